"""The picture of a Pareto front."""

from __future__ import annotations

import reprlib
from typing import TYPE_CHECKING, Any

import numpy as np

from cpso.plot.canvas import BLUE, GREY, INK, ORANGE, axes
from cpso.run.pareto.front import Front

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LARGEST_SCATTER = 3  # objectives


def front(result: Front, ax: Axes | None = None, *, weights: Any = None) -> Axes:
    """Draw a front, and mark the point that `result.pick(weights)` gives.

    Two objectives make a scatter. A third is its colour, or its height if `ax` has three dimensions. More
    are parallel coordinates, each with its best value at the bottom.
    """
    if not isinstance(result, Front):
        raise TypeError(f"this picture needs the Front from cpso.pareto; got {reprlib.repr(result)}")
    picked = result._picked(weights)
    labels = [
        f"{name} ({sense})".replace("$", r"\$")
        for name, sense in zip(result.names, result.senses, strict=True)
    ]
    ax = axes(ax)
    (_scatter if len(labels) <= _LARGEST_SCATTER else _parallel)(ax, result, picked, labels)
    return ax


def _scatter(ax: Any, result: Front, picked: int, labels: list[str]) -> None:
    shown = 3 if ax.name == "3d" and len(labels) == 3 else 2
    colour = {"c": result.fun[:, 2]} if len(labels) > shown else {"color": BLUE}
    dots = ax.scatter(*result.fun[:, :shown].T, s=16, **colour)
    if len(labels) > shown:
        ax.figure.colorbar(dots, ax=ax, label=labels[2])
    ring = {"s": 130, "facecolors": "none", "edgecolors": ORANGE, "linewidths": 2}
    ax.scatter(*result.fun[picked, :shown], label="picked", **ring)
    ax.set(**{f"{axis}label": label for axis, label in zip("xyz"[:shown], labels, strict=False)})
    ax.legend(frameon=False)


def _parallel(ax: Axes, result: Front, picked: int, labels: list[str]) -> None:
    shares, places = result._shares(), np.arange(len(labels))
    ax.plot(places, shares.T, color=BLUE, alpha=0.3, linewidth=0.8)
    ax.plot(places, shares[picked], "o-", color=ORANGE, linewidth=2, label="picked")
    ax.vlines(places, 0, 1, color=GREY, linewidth=0.8)
    for j in places.tolist():
        for row, height in ((shares[:, j].argmin(), -0.05), (shares[:, j].argmax(), 1.04)):
            ax.text(j, height, f"{result.fun[row, j]:.3g}", color=INK, ha="center", va="center", size="small")
    ax.set_xticks(
        places, ["\n(".join(label.rsplit(" (", 1)) for label in labels], rotation=30 * (len(labels) > 5)
    )
    ax.set(yticks=[0, 1], yticklabels=["best", "worst"], ylim=(-0.1, 1.2), xlim=(-0.3, len(labels) - 0.7))
    ax.legend(frameon=False, loc="upper right", borderaxespad=0)
