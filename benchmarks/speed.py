"""Time per evaluation of cpso and its peers: three kinds of objective at three sizes.

    python benchmarks/speed.py [--repeats 5] [--chart docs/images/speed.png]

Every library gets the same particles, variables and iterations, with history and logging off, and its own
fastest way to call each kind of objective. The runs alternate, and the median of the repeats counts.
Set CPSO_ISA to time another instruction set.
"""

from __future__ import annotations

import argparse
import contextlib
import logging
import tempfile
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pygmo
import turboswarm

import cpso
from cpso.functions import rastrigin

with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):  # it writes a log on import
    from pyswarms.single import GlobalBestPSO

logging.disable()

REACH = 5.12
SIZES = {(40, 2): 10_000, (40, 30): 2000, (1000, 100): 200}  # particles and variables: iterations
KINDS = ("compiled Rastrigin", "trivial vectorized", "trivial per-point")
METHODS = ("spso2011", "constriction")
Run = Callable[[], int]  # returns its number of evaluations


def first(x: Any) -> Any:
    """The trivial function of a point."""
    return x[0]


def first_column(points: Any) -> Any:
    """The same, of all points at once."""
    return points[:, 0]


class Problem:
    """The trivial function as pygmo wants it."""

    def __init__(self, d: int) -> None:
        self.d = d

    def fitness(self, x: Any) -> Any:
        return (x[0],)

    def get_bounds(self) -> Any:
        return [-REACH] * self.d, [REACH] * self.d


def run_cpso(method: str, kind: str, n: int, d: int, iterations: int) -> int:
    fun = dict(zip(KINDS, (rastrigin, first_column, first), strict=True))[kind]
    preset = getattr(cpso.methods, method)(particles=n)
    box = [(-REACH, REACH)] * d
    return cpso.minimize(fun, box, method=preset, max_iter=iterations, vectorized=fun is first_column).nfev


def run_pygmo(kind: str, n: int, d: int, iterations: int) -> int:
    population = pygmo.population(pygmo.rastrigin(d) if kind == KINDS[0] else Problem(d), n)
    return pygmo.algorithm(pygmo.pso(gen=iterations, neighb_type=1)).evolve(population).problem.get_fevals()


def run_turboswarm(kind: str, n: int, d: int, iterations: int) -> int:
    fun = dict(zip(KINDS, ("rastrigin", first_column, first), strict=True))[kind]
    turboswarm.minimize(
        fun,
        [(-REACH, REACH)] * d,
        n_particles=n,
        max_iter=iterations,
        record_history=False,
        vectorized=fun is first_column,
    )
    return n * (iterations + 1)


def run_pyswarms(kind: str, n: int, d: int, iterations: int) -> int:
    options, limits = {"c1": 1.49618, "c2": 1.49618, "w": 0.72984}, (np.full(d, -REACH), np.full(d, REACH))
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        swarm = GlobalBestPSO(n, d, options, limits, bh_strategy="nearest")
        swarm.optimize(first_column, iterations + 1, verbose=False)
    return n * (iterations + 1)


def run_floor(kind: str, points: Any, iterations: int) -> int:
    """The bare calls of the objective."""
    for _ in range(iterations):
        if kind == KINDS[2]:
            for x in points:
                first(x)
        else:
            (rastrigin if kind == KINDS[0] else first_column)(points)
    return len(points) * iterations


def contenders(kind: str, n: int, d: int) -> dict[str, Run]:
    """pyswarms has no compiled or per-point objectives, and pygmo's `pso` no vectorized ones."""
    runs = {method: partial(run_cpso, method) for method in METHODS} | {"turboswarm": run_turboswarm}
    runs |= {"pyswarms": run_pyswarms} if kind == KINDS[1] else {"pygmo": run_pygmo}
    points = np.random.default_rng(0).uniform(-REACH, REACH, (n, d))
    if kind == KINDS[0]:  # one large call, so that the way in from Python does not count
        floor = partial(run_floor, kind, np.tile(points, (max(1, 40_000 // (n * d)), 1)), 10)
    else:
        floor = partial(run_floor, kind, points, SIZES[n, d] // 4)
    iterations = SIZES[n, d] if kind == KINDS[0] else SIZES[n, d] // 4  # Python objectives are slower
    return {name: partial(run, kind, n, d, iterations) for name, run in runs.items()} | {"floor": floor}


def nanoseconds(runs: dict[str, Run], repeats: int) -> dict[str, float]:
    """The median time per evaluation of each run."""
    times: dict[str, list[float]] = {name: [] for name in runs}
    for _ in range(repeats):
        for name, run in runs.items():
            began = time.perf_counter_ns()
            evaluations = run()
            times[name].append((time.perf_counter_ns() - began) / evaluations)
    return {name: float(np.median(costs)) for name, costs in times.items()}


def draw(ratios: dict[tuple[str, str], list[float]], path: str) -> None:
    import matplotlib.pyplot as plt

    figure, panels = plt.subplots(1, len(KINDS), figsize=(9, 3.2), sharey=True, layout="constrained")
    for kind, axes in zip(KINDS, panels, strict=True):
        for shift, method in zip((-0.2, 0.2), METHODS, strict=True):
            bars = axes.bar(np.arange(len(SIZES)) + shift, ratios[kind, method], 0.38, label=method)
            axes.bar_label(bars, fmt="%.1f", fontsize=8)
        axes.axhline(1, color="0.3", linewidth=1, linestyle="--", label="fastest peer")
        axes.set_xticks(range(len(SIZES)), [f"{n} × {d}" for n, d in SIZES])
        axes.set(title=kind, xlabel="particles × variables")
        axes.spines[["top", "right"]].set_visible(False)
    panels[0].set_ylabel("times as fast as the fastest peer")
    panels[-1].legend(frameon=False, loc="upper left")
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--compiled-only", action="store_true", help="leave out the Python objectives")
    parser.add_argument("--chart", help="draw the ratios in this file")
    options = parser.parse_args()
    print(f"{cpso.info()['isa']}; nanoseconds per evaluation, and the ratio to the fastest peer\n")
    print("| Objective | Size | `spso2011` | `constriction` | Peers | Floor |\n" + "| --- " * 6 + "|")
    ratios: dict[tuple[str, str], list[float]] = {}
    for kind in KINDS[:1] if options.compiled_only else KINDS:
        for n, d in SIZES:
            times = nanoseconds(contenders(kind, n, d), options.repeats)
            peers = sorted((times[name], name) for name in times.keys() - {*METHODS, "floor"})
            cells = [kind, f"{n} × {d}"]
            for method in METHODS:
                ratios.setdefault((kind, method), []).append(peers[0][0] / times[method])
                cells.append(f"{times[method]:,.0f} ({ratios[kind, method][-1]:.1f}×)")
            cells += [", ".join(f"{name} {cost:,.0f}" for cost, name in peers), f"{times['floor']:,.0f}"]
            print(f"| {' | '.join(cells)} |", flush=True)
    if options.chart and not options.compiled_only:
        draw(ratios, options.chart)


if __name__ == "__main__":
    main()
