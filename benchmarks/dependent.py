"""Long chains and cycles of dependent variables: the errors of each method, and the times to build a space.

python benchmarks/dependent.py [--methods auto spso2011 ...] [--seeds 3] [--evals 30000]
"""

import argparse
import math
import runpy
import time
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import cpso

Array = NDArray[np.float64]
Objective = Callable[[Array], Array]

cam_space = runpy.run_path(str(Path(__file__).parents[1] / "examples" / "cam.py"))["cam_space"]


def corridor(middle: Array) -> cpso.Space:
    """A path within 0.05 of `middle` that starts at rest and has a limit on its acceleration."""
    push = 30 / len(middle) ** 2
    x = ["0", "0", *(f"x{i}" for i in range(len(middle)))]
    coasting = [f"2 * {last} - {older}" for older, last in pairwise(x[:-1])]
    pairs = zip(middle.tolist(), coasting, strict=True)
    return cpso.Space(
        [(f"max({m - 0.05}, {c} - {push})", f"min({m + 0.05}, {c} + {push})") for m, c in pairs]
    )


def ring(n: int) -> cpso.Space:
    """Values on a circle, each within 0.02 of both neighbours."""
    near = [(f"x{(i - 1) % n}", f"x{(i + 1) % n}") for i in range(n)]
    return cpso.Space([(f"max(0, max({a}, {b}) - 0.02)", f"min(1, min({a}, {b}) + 0.02)") for a, b in near])


def misfit(space: cpso.Space, target: Array) -> tuple[cpso.Space, Objective, Callable[[float], float]]:
    """The problem of fitting a valid profile; its error is the root of the mean square."""
    if not np.allclose(space.confine(target), target, rtol=0, atol=1e-12):
        raise ValueError("the profile to fit is not in the space")
    return space, lambda x: ((x - target) ** 2).mean(axis=1), math.sqrt


def problems() -> dict[str, tuple[cpso.Space, Objective, Callable[[float], float]]]:
    """Each problem's space, its objective, and the error that a value stands for."""
    cam = cam_space(361)
    profile = np.ones(361)
    for i in range(361):  # A varying way under each upper limit.
        profile[i] = cam.limits(profile)[i, 1] - 1e-6 * (1 + math.sin(i / 30))
    t = np.arange(1, 201) / 200
    middle = 0.3 * (1 - np.cos(8 * t))
    names = [f"x{i}" for i in range(30)]
    return {
        "cam, 361: largest area": (cam, lambda r: -math.pi * r.mean(axis=1), lambda f: abs(f / 4.275990 + 1)),
        "cam, 361: fit": misfit(cam, profile),
        "corridor, 200: fit": misfit(corridor(middle), middle + 0.03 * t * np.sin(7 * t)),
        "ring, 60: fit": misfit(ring(60), 0.5 + 0.15 * np.sin(np.arange(60) * math.tau / 60)),
        "ordered, 25: fit": misfit(cpso.Space(cpso.ordered(names[:25], 0, 1)), np.linspace(0, 1, 25)),
        "simplex, 30: fit": misfit(cpso.Space(cpso.simplex(names)), np.arange(30) / 435),
    }


def main() -> None:
    """Print the worst error over the seeds, then the times to build."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--methods", nargs="*", default=["auto", "spso2011", "inertia", "refined_constriction"]
    )
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--evals", type=int, default=30_000)
    options = parser.parse_args()

    print(f"{'':24}" + "".join(f"{method:>22}" for method in options.methods))
    for name, (space, objective, error) in problems().items():
        print(f"{name:24}", end="")
        for method in options.methods:
            worst = max(
                cpso.minimize(
                    objective, space, method=method, vectorized=True, max_evals=options.evals, rng=seed
                ).fun
                for seed in range(options.seeds)
            )
            print(f"{error(worst):22.0e}", end="", flush=True)
        print()

    for name, bounds, repeats in [
        ("30 pairs", [(-5.0, 5.0)] * 30, 500),
        ("an array of 100,000 pairs", np.tile([-5.0, 5.0], (100_000, 1)), 5),
        ("a chain of 10,000", [(0, 1), *((f"x{i}", f"x{i} + 1") for i in range(9_999))], 1),
    ]:
        start = time.process_time()
        for _ in range(repeats):
            cpso.Space(bounds)
        print(f"building {name}: {1000 * (time.process_time() - start) / repeats:.3g} ms")


if __name__ == "__main__":
    main()
