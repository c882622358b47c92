"""Draw the pictures in this folder: the README's swarm, and those that the pages' own code makes."""

import contextlib
import re
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from PIL import Image

import cpso

HERE = Path(__file__).resolve().parent


def hills(points: np.ndarray) -> np.ndarray:
    """A bowl with dimples."""
    a, b = points.T
    return (
        0.06 * (a - 7.4) ** 2
        + 0.1 * (b - 6.4) ** 2
        - 0.45 * np.cos(1.7 * (a - 7.3)) * np.cos(1.7 * (b - 5.6))
    )


def draw_swarm() -> None:
    """Show one swarm at three iterations."""
    low, high = "a**2 / 25", "4 + a / 3 + sin(a) * 1.5"
    bounds = {"a": (0, 10), "b": (low, high)}
    result = cpso.minimize(
        hills, bounds, method="constriction", vectorized=True, max_iter=40, rng=3, history="positions"
    )
    figure, panels = plt.subplots(1, 3, figsize=(10, 3.4), sharey=True, layout="constrained")
    for ax, iteration in zip(panels, (0, 5, 30), strict=True):
        cpso.plot.swarm(result, hills, bounds, iteration=iteration, vectorized=True, resolution=250, ax=ax)
        figure.axes[-1].remove()  # the colour bar
        ax.set_title(f"iteration {iteration}", size=11)
        ax.spines[["top", "right"]].set_visible(False)
        ax.label_outer()
    figure.suptitle(f'{{"a": (0, 10), "b": ("{low}", "{high}")}}', family="monospace", size=11)
    figure.savefig(HERE / "swarm.png", dpi=130)


def draw_gallery() -> None:
    """Run the pages' examples here, since each saves its picture."""
    for page in ("plots.md", "simulations.md", "fits.md"):
        blocks = re.findall(r"```python\n(.*?)```", (HERE.parent / page).read_text("utf-8"), re.DOTALL)
        with contextlib.chdir(HERE):
            exec("\n".join(blocks), {})
    (HERE / "reactor.csv").unlink()


if __name__ == "__main__":
    draw_swarm()
    draw_gallery()
    for name in (
        "swarm",
        "convergence",
        "particles",
        "dependencies",
        "comparison",
        "reactor",
        "epidemic",
        "impedance",
    ):
        with Image.open(HERE / f"{name}.png") as picture:  # a palette makes it a third of the size
            small = picture.convert("RGB").quantize(255, Image.Quantize.MEDIANCUT, dither=Image.Dither.NONE)
        small.save(HERE / f"{name}.png", optimize=True)
