"""Twelve constrained problems, beside SciPy's differential_evolution.

    python benchmarks/constrained.py [--method auto] [--seeds 10] [--only g07 spring] [--full] [--no-scipy]

Each run may evaluate the objective 100,000 times, and ends when it is within 1e-4 of the best known value,
unless --full is given. The table has medians over the seeds: of the relative error, the evaluations, the
points given to the constraints, and the CPU seconds.
"""

import argparse
import sys
import time
import warnings
from typing import Any

import numpy as np
from constrained_problems import PROBLEMS, Problem

import cpso

TARGET = 1e-4
EQUALITY_TOLERANCE = 1e-6  # for both solvers; cpso is left at its default, which is tighter


class Counted:
    """A problem's functions for (d, n) points, and how many points each has seen."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.evaluations, self.calls = problem, 0, 0

    def cost(self, x: Any) -> Any:
        self.evaluations += x[0].size
        return self.problem.cost(x)

    def limits(self, x: Any) -> Any:
        self.calls += x[0].size
        return np.array(self.problem.limits(x))


def with_cpso(counted: Counted, options: argparse.Namespace, seed: int, enough: float) -> Any:
    problem = counted.problem
    return cpso.minimize(
        lambda points: counted.cost(points.T),
        problem.bounds,
        constraints=cpso.Constraint(
            lambda points: counted.limits(points.T).T, lower=0 if problem.equality else None, upper=0
        ),
        integrality=problem.integrality,
        method=options.method,
        max_evals=options.evals,
        stop=() if options.full else cpso.stop.Target(enough),
        vectorized=True,
        rng=seed,
    ).x


def with_scipy(counted: Counted, options: argparse.Namespace, seed: int, enough: float) -> Any:
    """Its tolerance is so tight that it stops early only when its population is one point."""
    from scipy.optimize import NonlinearConstraint, differential_evolution

    problem = counted.problem

    def done(intermediate_result: Any) -> bool:
        return intermediate_result.fun <= enough or counted.evaluations >= options.evals

    band = (-EQUALITY_TOLERANCE, EQUALITY_TOLERANCE) if problem.equality else (-np.inf, 0)
    return differential_evolution(
        counted.cost,
        problem.bounds,
        constraints=NonlinearConstraint(counted.limits, *band),
        integrality=problem.integrality,
        maxiter=options.evals // 10,
        tol=1e-10,
        callback=done,
        polish=options.full,
        vectorized=True,
        updating="deferred",
        seed=seed,
    ).x


def error_at(problem: Problem, x: Any) -> float:
    """Return the relative error of a point, which is infinite unless the point is valid."""
    values = np.array(problem.limits(x[:, None]))
    valid = np.abs(values).max() <= EQUALITY_TOLERANCE if problem.equality else values.max() <= 0
    return float(abs(problem.cost(x) / problem.best - 1)) if valid else np.inf


def trial(problem: Problem, solve: Any, options: argparse.Namespace, seed: int) -> list[float]:
    """Return one run's error, evaluations, calls of the constraints and seconds."""
    counted, began = Counted(problem), time.process_time()
    enough = -np.inf if options.full else problem.best + TARGET * abs(problem.best)
    x = solve(counted, options, seed, enough)
    return [error_at(problem, x), counted.evaluations, counted.calls, time.process_time() - began]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--method", default="auto")
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--evals", type=int, default=100_000)
    parser.add_argument("--only", nargs="+", choices=[problem.name for problem in PROBLEMS])
    parser.add_argument("--full", action="store_true", help="go on past the target, to the end of the budget")
    parser.add_argument("--no-scipy", action="store_true")
    options = parser.parse_args()
    warnings.simplefilter("ignore")  # poles of the formulas, and SciPy's polish

    solvers = {f"cpso {options.method}": with_cpso} | ({} if options.no_scipy else {"SciPy": with_scipy})
    print(" " * 16 + "".join(f" | {name:37}" for name in solvers))
    print(
        f"{'problem':16}" + f" | {'error':>7} {'hits':>5} {'evals':>7} {'calls':>8} {'s':>6}" * len(solvers)
    )
    missed = []
    for problem in PROBLEMS:
        if options.only and problem.name not in options.only:
            continue
        line = f"{problem.name:16}"
        for solve in solvers.values():
            runs = np.array(
                [trial(problem, solve, options, options.first_seed + k) for k in range(options.seeds)]
            )
            error, evaluations, calls, seconds = np.median(runs, axis=0)
            hits = f"{(runs[:, 0] <= TARGET).sum()}/{options.seeds}"
            line += f" | {error:7.1e} {hits:>5} {evaluations:7,.0f} {calls:8,.0f} {seconds:6.2f}"
            if solve is with_cpso and not error <= TARGET:
                missed.append(problem.name)
        print(line, flush=True)
    if missed:
        sys.exit(f"cpso missed the target of {TARGET:g} on {', '.join(missed)}")


if __name__ == "__main__":
    main()
