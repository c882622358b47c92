"""The default method's own time per evaluation, beside pycma's and SciPy's differential_evolution's.

All three get the same vectorized rotated Rastrigin function of 20 variables, whose time is subtracted. Each
figure is the least CPU time of several runs. Then the default method runs on 1,000 variables.

    python benchmarks/auto_time.py
"""

import sys
import time
from functools import partial

from bbob_solvers import SOLVERS, Array, Solver, pycma, scipy_de

import cpso
from cpso import functions

D = 20
RUNS = 3
# By name: the peer, its budget, and the share of its time that cpso may take.
PEERS = {
    "pycma": (pycma, 10_000, 1 / 10),
    "SciPy": (partial(scipy_de, popsize=15), 100_000, 1 / 3),  # its default, and faster than a small one
}


class Timed:
    """An objective that adds up its own time and its points."""

    def __init__(self) -> None:
        self.fun = functions.rotated(functions.rastrigin)
        self.seconds, self.points = 0.0, 0

    def __call__(self, points: Array) -> Array:
        began = time.process_time()
        values: Array = self.fun(points)
        self.points += len(points)
        self.seconds += time.process_time() - began
        return values


def own_time(solver: Solver, budget: int, seed: int) -> float:
    """Return microseconds per evaluation."""
    fun = Timed()
    began = time.process_time()
    solver(fun, D, budget, seed)
    return 1e6 * (time.process_time() - began - fun.seconds) / fun.points


def main() -> None:
    missed = []
    for name, (peer, budget, share) in PEERS.items():
        ours, theirs = (
            min(map(partial(own_time, solver, budget), range(RUNS))) for solver in (SOLVERS["cpso"], peer)
        )
        print(
            f"{budget:7,} evaluations: cpso {ours:.2f} us, {name} {theirs:.2f} us, ratio {ours / theirs:.3f}"
        )
        if ours > share * theirs:
            missed.append(name)

    fun = functions.shifted(functions.ackley)
    began = time.process_time()
    result = cpso.minimize(fun, fun.bounds(1000), max_evals=200_000, rng=0)
    print(f"1,000 variables, {result.nfev:,} evaluations: {time.process_time() - began:.1f} s")
    if missed:
        sys.exit(f"cpso missed its target beside {' and '.join(missed)}")


if __name__ == "__main__":
    main()
