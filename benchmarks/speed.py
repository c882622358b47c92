"""Time per evaluation of cpso and its peers: four kinds of objective at three sizes.

    python benchmarks/speed.py [--repeats 5] [--chart docs/images/speed.png]

Every library gets the same particles, variables and iterations, with history and logging off, and its own
fastest way to call each kind of objective. The runs alternate, and the median of the repeats counts.
Set CPSO_ISA to time another instruction set. The objective in C needs a compiler named cc.
"""

from __future__ import annotations

import argparse
import contextlib
import ctypes
import logging
import subprocess
import tempfile
import time
from collections.abc import Callable
from functools import cache, partial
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
BUILT_IN, USERS_C, VECTORIZED, PER_POINT = KINDS = (
    "Built-in Rastrigin",
    "Rastrigin in plain C",
    "Trivial vectorized",
    "Trivial per-point",
)
METHODS = ("spso2011", "constriction")
Run = Callable[[], int]  # returns its number of evaluations
SOURCE = """
#include <math.h>
double rastrigin(int d, const double *x) {
    double total = 10.0 * d;
    for (int j = 0; j < d; j++) total += x[j] * x[j] - 10 * cos(2 * M_PI * x[j]);
    return total;
}
"""


@cache
def users_c() -> Any:
    """Rastrigin as a user would compile it. The peers' built-in ones are the same scalar code."""
    with tempfile.TemporaryDirectory() as folder:
        command = ["cc", "-O3", "-shared", "-fPIC", "-x", "c", "-", "-lm", "-o", f"{folder}/rastrigin.so"]
        subprocess.run(command, input=SOURCE, text=True, check=True)
        fun = ctypes.CDLL(command[-1]).rastrigin
    fun.restype, fun.argtypes = ctypes.c_double, [ctypes.c_int, ctypes.POINTER(ctypes.c_double)]
    return fun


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
    fun = dict(zip(KINDS, (rastrigin, users_c(), first_column, first), strict=True))[kind]
    preset = getattr(cpso.methods, method)(particles=n)
    box = [(-REACH, REACH)] * d
    return cpso.minimize(fun, box, method=preset, max_iter=iterations, vectorized=fun is first_column).nfev


def run_pygmo(kind: str, n: int, d: int, iterations: int) -> int:
    population = pygmo.population(Problem(d) if kind == PER_POINT else pygmo.rastrigin(d), n)
    return pygmo.algorithm(pygmo.pso(gen=iterations, neighb_type=1)).evolve(population).problem.get_fevals()


def run_turboswarm(kind: str, n: int, d: int, iterations: int) -> int:
    fun = dict(zip(KINDS, ("rastrigin", "rastrigin", first_column, first), strict=True))[kind]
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


def contenders(kind: str, n: int, d: int) -> dict[str, Run]:
    """pyswarms has no compiled or per-point objectives, and pygmo's `pso` no vectorized ones."""
    runs = {method: partial(run_cpso, method) for method in METHODS} | {"turboswarm": run_turboswarm}
    runs |= {"pyswarms": run_pyswarms} if kind == VECTORIZED else {"pygmo": run_pygmo}
    iterations = SIZES[n, d] if kind == BUILT_IN else SIZES[n, d] // 4  # the others are slower
    return {name: partial(run, kind, n, d, iterations) for name, run in runs.items()}


def nanoseconds(runs: dict[str, Run], repeats: int) -> dict[str, float]:
    """The median time per evaluation of each run."""
    times: dict[str, list[float]] = {name: [] for name in runs}
    for _ in range(repeats):
        for name, run in runs.items():
            began = time.process_time_ns()
            evaluations = run()
            times[name].append((time.process_time_ns() - began) / evaluations)
    return {name: float(np.median(costs)) for name, costs in times.items()}


def draw(ratios: dict[tuple[str, str], list[float]], path: str) -> None:
    import matplotlib.pyplot as plt

    figure, panels = plt.subplots(1, len(KINDS), figsize=(11, 3.2), sharey=True, layout="constrained")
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
    run_cpso(METHODS[0], USERS_C, 8, 2, 1)  # so that neither compiling nor importing is timed
    print(f"{cpso.info()['isa']}; nanoseconds per evaluation, and the ratio to the fastest peer\n")
    print("| Objective | Size | `spso2011` | `constriction` | Peers |\n" + "| --- " * 5 + "|")
    ratios: dict[tuple[str, str], list[float]] = {}
    for kind in KINDS[:2] if options.compiled_only else KINDS:
        for n, d in SIZES:
            times = nanoseconds(contenders(kind, n, d), options.repeats)
            peers = sorted((times[name], name) for name in times.keys() - set(METHODS))
            cells = [kind, f"{n} × {d}"]
            for method in METHODS:
                ratios.setdefault((kind, method), []).append(peers[0][0] / times[method])
                cells.append(f"{times[method]:,.0f} ({ratios[kind, method][-1]:.1f}×)")
            cells.append(", ".join(f"{name} {cost:,.0f}" for cost, name in peers))
            print(f"| {' | '.join(cells)} |", flush=True)
    if options.chart and not options.compiled_only:
        draw(ratios, options.chart)


if __name__ == "__main__":
    main()
