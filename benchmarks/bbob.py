"""Compare cpso with its peers on the 24 noiseless BBOB functions of the `ioh` package.

The score is the share reached of 51 targets, spaced logarithmically from 1e2 to 1e-8 above the minimum.
The peers' runs are kept in build/bbob and made only once, which takes about an hour;
cpso's are made anew each time.

    python benchmarks/bbob.py --plot docs/images/bbob.png
    python benchmarks/bbob.py --solvers cpso --dimensions 3 10 --instances 7 8 --budgets 1000
"""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import Any, Self

import ioh
import numpy as np
from bbob_solvers import FRUGAL_SOLVERS, SOLVERS, Array, Solver

TARGETS = np.logspace(2, -8, 51)
GROUPS = {
    "separable": slice(0, 5),
    "moderate": slice(5, 9),
    "ill-conditioned": slice(9, 14),
    "multimodal": slice(14, 19),
    "weak structure": slice(19, 24),
    "all": slice(0, 24),
}
CACHE = Path(__file__).parent.parent / "build" / "bbob"


class FinishedError(Exception):
    """The budget is spent or the last target is reached."""


class Trial:
    """One problem, which notes the evaluation at which each target is first reached."""

    def __init__(self, problem: Callable[[Any], Any], minimum: float, budget: int) -> None:
        self.problem = problem
        self.minimum = minimum
        self.budget = budget
        self.used = 0
        self.reached = 0
        self.times = np.full(len(TARGETS), np.inf)

    @classmethod
    def of_bbob(cls, function: int, instance: int, d: int, budget: int) -> Self:
        problem = ioh.get_problem(function, instance, d)
        return cls(problem, problem.optimum.y, budget)

    @property
    def finished(self) -> bool:
        return self.used >= self.budget or self.reached == len(TARGETS)

    def __call__(self, points: Array) -> Array:
        if self.finished:
            raise FinishedError
        values = np.array(self.problem(points.tolist()))
        errors = values[: self.budget - self.used] - self.minimum
        while self.reached < len(TARGETS) and errors.min() <= TARGETS[self.reached]:
            self.times[self.reached] = self.used + 1 + np.argmax(errors <= TARGETS[self.reached])
            self.reached += 1
        self.used += len(points)
        return values


def hitting_times(solver: Solver, function: int, instance: int, d: int, budget: int) -> Array:
    return run_until_finished(
        solver, Trial.of_bbob(function, instance, d, budget), d, [function, instance, d]
    )


def run_until_finished(solver: Solver, trial: Trial, d: int, seed: list[int]) -> Array:
    """Evaluations needed for each target, infinite where it is missed."""
    seeds = np.random.default_rng(seed)
    while not trial.finished:
        try:
            solver(trial, d, trial.budget - trial.used, int(seeds.integers(2**30)))
        except Exception:  # Some peers wrap a FinishedError in a class of their own.
            if not trial.finished:
                raise
    return trial.times


def run_suite(name: str, instance: int, d: int, budget: int) -> Array:
    """Hitting times by function and target."""
    path = CACHE / f"{name}-d{d}-n{budget}-i{instance}.npy"
    if not path.exists() or name.startswith("cpso"):
        solver = (SOLVERS | FRUGAL_SOLVERS)[name]
        times = [hitting_times(solver, function, instance, d, budget) for function in range(1, 25)]
        CACHE.mkdir(parents=True, exist_ok=True)
        np.save(path, times)
    return np.asarray(np.load(path))


def score(times: Array) -> float:
    return float(np.isfinite(times).mean())


def compare(names: list[str], instances: list[int], d: int, budget: int) -> dict[str, Array]:
    """Print a table, and return each solver's hitting times by instance, function and target."""
    print(f"\nd = {d}, {budget} evaluations\n{'':16}" + "".join(f"{group:>16}" for group in GROUPS))
    results = {}
    for name in names:
        results[name] = np.array([run_suite(name, instance, d, budget) for instance in instances])
        scores = "".join(f"{score(results[name][:, group]):16.3f}" for group in GROUPS.values())
        print(f"{name:16}{scores}", flush=True)
    return results


def draw(results: dict[int, dict[str, Array]], budget: int, path: Path) -> None:
    """Draw the share of targets reached against evaluations: a row per dimension, a column per group."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(15, 2.8 * len(results) + 0.6), layout="constrained")
    grid = figure.subplots(len(results), len(GROUPS), sharex=True, sharey=True, squeeze=False)
    steps = np.geomspace(1, budget, 200)
    for row, (d, solvers) in zip(grid, results.items(), strict=True):
        row[0].set_ylabel(f"share of targets, d = {d}")
        for axes, (title, group) in zip(row, GROUPS.items(), strict=True):
            for name, times in solvers.items():
                shares = [(times[:, group] <= step * d).mean() for step in steps]
                if name == "cpso":
                    axes.semilogx(steps, shares, label="cpso auto", color="black", linewidth=2.2, zorder=3)
                else:
                    axes.semilogx(steps, shares, label=name, linewidth=1.1)
            axes.set(title=title, xlim=(1, budget), ylim=(0, 1.02))
            axes.grid(alpha=0.3)
    for axes in grid[-1]:
        axes.set_xlabel("evaluations / d")
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=len(SOLVERS))
    figure.savefig(path, dpi=90)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--solvers", nargs="+", choices=SOLVERS, default=list(SOLVERS))
    parser.add_argument("--dimensions", nargs="+", type=int, default=[5, 20])
    parser.add_argument("--instances", nargs="+", type=int, default=[1, 2, 3])
    parser.add_argument("--budgets", nargs="+", type=int, default=[200, 5000], help="in evaluations / d")
    parser.add_argument("--plot", type=Path, help="where to draw the curves of the largest budget")
    options = parser.parse_args()
    for budget in sorted(options.budgets):
        results = {d: compare(options.solvers, options.instances, d, budget * d) for d in options.dimensions}
    if options.plot:
        draw(results, budget, options.plot)


if __name__ == "__main__":
    main()
