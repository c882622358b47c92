"""Constraints that come out of a simulation: CEC 2006 with 100 d calls, beside SciPy's COBYQA and SLSQP.

    python benchmarks/simulations.py [--seeds 2] [--only 1 7 13] [--solvers cpso SLSQP] [--designs]

One call gives the objective and all constraints, and a point that is asked for again costs nothing. The
peers work in the unit box, and restart from random points until the budget is spent. A run scores the share
that it reaches of 13 relative errors from 1 to 1e-6, at a point that misses no inequality by more than
1e-8, and no equality by more than the suite's 1e-4. g20 is left out, since it has no known valid point.

With --designs, the table has the median and the most calls that four engineering designs take to come
within 1e-4 of their optima, and how many runs do within 400.

The peers' runs are kept in build/simulations/. The first time, COBYQA takes about three minutes for each
seed.
"""

import argparse
import contextlib
import json
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from constrained_problems import PROBLEMS

CACHE = Path(__file__).parent.parent / "build" / "simulations"
TARGETS = np.logspace(0, -6, 13)
SLACK, BAND = 1e-8, 1e-4  # of an inequality, and of an equality
DESIGN_CALLS, DESIGN_TARGET = 400, 1e-4


@dataclass(frozen=True)
class Problem:
    name: str
    simulate: Callable[[Any], Any]  # the objective, the equalities, and what must be at most 0
    bounds: Any
    equalities: int
    best: float
    budget: int


def cec2006(number: int) -> Problem:
    import pygmo

    source = pygmo.cec2006(number)
    problem = pygmo.problem(source)
    best, bounds = problem.fitness(source.best_known())[0], np.transpose(problem.get_bounds())
    return Problem(f"g{number:02}", problem.fitness, bounds, problem.get_nec(), best, 100 * len(bounds))


def designs() -> list[Problem]:
    """All their variables are real here, as the peers need, so the vessel's best is not the stepped one's."""
    beam, vessel, spring = PROBLEMS[:3]

    def cantilever(x: Any) -> Any:
        """Of Svanberg, "The Method of Moving Asymptotes" (1987)."""
        return [0.0624 * x.sum(), np.dot([61, 37, 19, 7, 1], x**-3.0) - 1]

    return [
        Problem(
            source.name,
            lambda x, source=source: [source.cost(x), *source.limits(x)],  # type: ignore[misc]
            np.array(source.bounds, float),
            0,
            best,
            DESIGN_CALLS,
        )
        for source, best in [(beam, beam.best), (vessel, 5885.3328), (spring, spring.best)]
    ] + [Problem("cantilever", cantilever, np.array([(0.01, 100)] * 5), 0, 1.339956, DESIGN_CALLS)]


class SpentError(Exception):
    """The budget is."""


class Simulator:
    """Counts the calls, and keeps the least error after each."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.seconds = problem, 0.0
        self.errors: list[float] = []
        self.seen: dict[bytes, Any] = {}

    def __call__(self, x: Any) -> Any:
        problem, began = self.problem, time.process_time()
        if x.tobytes() not in self.seen:
            if len(self.errors) == problem.budget:
                raise SpentError
            outputs = self.seen[x.tobytes()] = np.asarray(problem.simulate(x))
            equalities, inequalities = np.split(outputs[1:], [problem.equalities])
            valid = (np.abs(equalities) <= BAND).all() and (inequalities <= SLACK).all()
            error = (outputs[0] - problem.best) / abs(problem.best) if valid else np.inf
            self.errors.append(min(self.errors[-1] if self.errors else np.inf, error))
        self.seconds += time.process_time() - began
        return self.seen[x.tobytes()]


def with_cpso(simulator: Simulator, seed: int) -> None:
    import cpso

    problem = simulator.problem
    names = [f"c{k}" for k in range(len(problem.simulate(problem.bounds.mean(axis=1))) - 1)]
    cpso.minimize(
        lambda x: dict(zip(["cost", *names], simulator(x).tolist(), strict=True)),
        problem.bounds,
        objective="cost",
        constraints=[cpso.Constraint(name, 0, 0, tol=BAND) for name in names[: problem.equalities]]
        + [cpso.Constraint(name, upper=0) for name in names[problem.equalities :]],
        max_evals=problem.budget,
        rng=seed,
    )


def with_scipy(method: str, options: dict[str, float], simulator: Simulator, seed: int) -> None:
    """An equality is given as its band, since the best known values lie on the band's edge."""
    from scipy.optimize import minimize

    problem, rng = simulator.problem, np.random.default_rng(seed)
    low, high = problem.bounds.T

    def outputs(u: Any) -> Any:
        return simulator(np.clip(low + u * (high - low), low, high))

    def room(u: Any) -> Any:
        equalities, inequalities = np.split(outputs(u)[1:], [problem.equalities])
        return np.concatenate([0.9999 * BAND - equalities, 0.9999 * BAND + equalities, -inequalities])

    while True:
        start = rng.random(len(low))
        size = max(abs(outputs(start)[0]), 1) if method == "SLSQP" else 1  # its first step is the gradient
        with contextlib.suppress(ValueError, np.linalg.LinAlgError):
            minimize(
                lambda u, size=size: outputs(u)[0] / size,
                start,
                method=method,
                bounds=[(0, 1)] * len(low),
                constraints={"type": "ineq", "fun": room},
                options=options,
            )


SOLVERS: dict[str, Callable[[Simulator, int], None]] = {
    "cpso": with_cpso,
    "SLSQP": partial(with_scipy, "SLSQP", {"ftol": 1e-12, "maxiter": 1000}),
    "COBYQA": partial(with_scipy, "COBYQA", {"initial_tr_radius": 0.2, "final_tr_radius": 1e-8}),
}


def run(solver: str, problem: Problem, seed: int) -> dict[str, Any]:
    """Return the least error after each call, and the solver's own seconds for a call."""
    path = CACHE / f"{solver}-{problem.name}-{seed}.json"
    if solver != "cpso" and path.exists():
        return dict(json.loads(path.read_text()))
    simulator, began = Simulator(problem), time.process_time()
    with contextlib.suppress(SpentError):
        SOLVERS[solver](simulator, seed)
    own = (time.process_time() - began - simulator.seconds) / len(simulator.errors)
    record = {"errors": simulator.errors, "own": own}
    if solver != "cpso":
        CACHE.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(record))
    return record


def score(record: dict[str, Any]) -> float:
    return float(np.mean(record["errors"][-1] <= TARGETS))


def compare_scores(problems: list[Problem], solvers: list[str], seeds: range) -> None:
    print(f"{'':20}" + "".join(f" | {name:>7} {'ms/call':>7}" for name in solvers))
    groups: dict[str, list[Any]] = {"inequalities only": [], "with equalities": [], "all": []}
    for problem in problems:
        runs = [[run(solver, problem, seed) for seed in seeds] for solver in solvers]
        row = np.mean([[(score(record), 1e3 * record["own"]) for record in own] for own in runs], axis=1)
        groups["with equalities" if problem.equalities else "inequalities only"].append(row)
        groups["all"].append(row)
        label = f"{problem.name}, d = {len(problem.bounds)}" + (", ==" if problem.equalities else "")
        print(f"{label:20}" + "".join(f" | {share:7.2f} {own:7.3f}" for share, own in row), flush=True)
    for label, rows in groups.items():
        if rows:
            means = np.mean(rows, axis=0)
            print(f"{label:20}" + "".join(f" | {share:7.3f} {own:7.3f}" for share, own in means))


def compare_calls(solvers: list[str], seeds: range) -> None:
    print(f"{'':20}" + "".join(f" | {name:>7} {'most':>5} {'hits':>5}" for name in solvers))
    for problem in designs():
        line = f"{problem.name:20}"
        for solver in solvers:
            runs = [np.less_equal(run(solver, problem, seed)["errors"], DESIGN_TARGET) for seed in seeds]
            calls = np.array([1 + hits.argmax() if hits.any() else np.inf for hits in runs])
            line += f" | {np.median(calls):7.0f} {calls.max():5.0f} {np.isfinite(calls).sum():5}"
        print(line, flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seeds", type=int, default=2)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--only", type=int, nargs="+", default=[k for k in range(1, 25) if k != 20])
    parser.add_argument("--solvers", nargs="+", choices=SOLVERS, default=list(SOLVERS))
    parser.add_argument("--designs", action="store_true")
    options = parser.parse_args()
    warnings.simplefilter("ignore")  # poles of the formulas, and the peers' remarks on them
    seeds = range(options.first_seed, options.first_seed + options.seeds)
    if options.designs:
        compare_calls(options.solvers, seeds)
    else:
        compare_scores([cec2006(number) for number in options.only], options.solvers, seeds)


if __name__ == "__main__":
    main()
