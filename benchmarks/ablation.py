"""Run `auto` without each of its turns and each rule of its plan, and print what that costs.

    python benchmarks/ablation.py [--without hopping ...] [--suites BBOB ...] [--repeats 2]

Each run gets a score from 0 to 100. A cell is the mean change in the score, with its standard error, over
pairs of runs that share their problem and seed. It is empty where no score changed. docs/auto.md describes
the suites, which need `ioh` and `fcmaes`. No problem that another benchmark sets aside is used.
"""

import argparse
import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from importlib import import_module
from typing import Any
from unittest.mock import patch

import answers
import constrained
import dependent
import ioh
import numpy as np
import rugged
from answer_jobs import JOBS, Job
from constrained_problems import PROBLEMS, Problem

import cpso
from cpso.methods import plan as planning
from cpso.methods.plan import Plan, Terms

Run = Callable[[int], float]  # from a seed to a score
Planner = Callable[..., Plan]

FIRST_SEED = 101  # and instance of BBOB, so that none is shared with the other benchmarks
# The best values in ESA's GTOP database.
TRAJECTORIES = {
    "Cassini1": 4.9307,
    "Cassini2": 8.383,
    "Gtoc1": -1_581_950,
    "Messenger": 8.630,
    "Rosetta": 1.343,
}


def score(figure: float, worst: float, best: float) -> float:
    """From 0 at `worst` to 100 at `best`, on a logarithmic scale."""
    return 100 * math.log(worst / min(max(figure, best), worst)) / math.log(worst / best)


def speed(calls: float, budget: int) -> float:
    """Of a run that needed so many calls for the answer. Half the calls are worth 10 points."""
    return score(calls, budget, budget / 1024)


def bbob(function: int, seed: int, d: int, calls: int, edge: float = 5, integers: int = 0) -> float:
    """The first `integers` variables take whole numbers, on a grid that is moved to hold the optimum."""
    problem = ioh.get_problem(function, seed, d)
    whole = np.arange(d) < integers
    shift = whole * (problem.optimum.x - problem.optimum.x.round())
    result = cpso.minimize(
        lambda points: problem((points + shift).tolist()),
        [(-edge, edge)] * d,
        integrality=whole,
        max_evals=calls * d,
        stop=cpso.stop.Target(problem.optimum.y + 1e-8),
        vectorized=True,
        rng=[function, seed],
    )
    return score(result.fun - problem.optimum.y, 1e2, 1e-8)


def design(problem: Problem, seed: int) -> float:
    options = argparse.Namespace(method="auto", evals=10_000, full=False)
    error, calls, _, _ = constrained.trial(problem, constrained.with_cpso, options, seed)
    return speed(calls if error <= constrained.TARGET else math.inf, options.evals)


def chain(space: cpso.Space, misfit: dependent.Objective, seed: int) -> float:
    budget, enough = 10_000, 1e-12
    stop = cpso.stop.Target(enough)
    result = cpso.minimize(misfit, space, max_evals=budget, stop=stop, vectorized=True, rng=seed)
    return speed(result.nfev if result.fun <= enough else math.inf, budget)


def job(task: Job, seed: int) -> float:
    budget = 50_000
    result = answers.solve(task, seed, 60, budget)
    return speed(
        result.nfev if result.success and result.fun <= answers.target_of(task) else math.inf, budget
    )


def trajectory(name: str, seed: int) -> float:
    return score(abs(rugged.auto(*rugged.trajectory(name), 25_000, seed) / TRAJECTORIES[name] - 1), 10, 0.01)


def cluster(seed: int) -> float:
    """A run with the usual budget, of which only the first part is made."""
    usual = rugged.CLUSTER_BUDGET

    def solver(fun: rugged.Function, bounds: rugged.Bounds, _: int, seed: int) -> float:
        return rugged.auto(fun, bounds, usual, seed)

    with patch.object(rugged, "CLUSTER_BUDGET", 60_000):
        return speed(rugged.calls_to_minimum(solver, "LJ13", seed), rugged.CLUSTER_BUDGET)


def bbob_runs(**options: Any) -> list[Run]:
    return [partial(bbob, function, **options) for function in range(1, 25)]


# The runs of each suite, and the seeds that each gets.
SUITES: dict[str, tuple[Callable[[], list[Run]], int]] = {
    "BBOB": (partial(bbob_runs, d=5, calls=2000), 4),
    "Few calls": (partial(bbob_runs, d=5, calls=50), 3),
    "Wide": (partial(bbob_runs, d=5, calls=1000, edge=1e6), 2),
    "Integers": (partial(bbob_runs, d=8, calls=500, integers=6), 2),
    "Designs": (lambda: [partial(design, problem) for problem in PROBLEMS], 3),
    "Chains": (
        lambda: [partial(chain, s, f) for s, f, _ in dependent.problems().values() if len(s) < 100],
        2,
    ),
    "Jobs": (lambda: [partial(job, j) for j in JOBS.values() if not j.aside and len(j.bounds) < 50], 2),
    "Trajectories": (lambda: [partial(trajectory, name) for name in TRAJECTORIES], 3),
    "Cluster": (lambda: [cluster], 4),
}


def without_turn(name: str, *args: Any) -> Plan:
    """A turn that opens the run still does so, and is never chosen again."""
    whole = planning.plan(*args)
    entries = [replace(entry, terms=Terms(1e-12)) if entry.name == name else entry for entry in whole.entries]
    kept = [entry for entry in entries if entry.name != name or name == whole.opener]
    return replace(whole, entries=tuple(kept), follower=None if whole.follower == name else whole.follower)


def without_term(name: str, default: float | None, *args: Any) -> Plan:
    whole = planning.plan(*args)
    change: dict[str, Any] = {name: default}
    return replace(whole, entries=tuple(replace(e, terms=replace(e.terms, **change)) for e in whole.entries))


def without_test(name: str, *args: Any) -> Plan:
    """The plan for a problem that fails one of its tests."""
    with patch.object(planning, name, return_value=False):
        return planning.plan(*args)


def without_gradients(problem: Any, budget: Any) -> Plan:
    if problem.constraints:
        return planning.plan(problem, budget)
    return without_test("_has_reals", problem, budget)


TURNS = "swarm coordinates multistart local global evolution hopping decades neighbours screening"
TERMS = {"rough_share": None, "wide_share": 0, "rugged_share": 0, "basins_share": 0, "early_share": 0}
PLANNERS: dict[str, Planner] = {
    **{name: partial(without_turn, name) for name in TURNS.split()},
    "models": partial(without_test, "_models_lead"),
    "searches": without_gradients,
    "sqp": partial(without_test, "_sqp_leads"),
    **{name: partial(without_term, name, default) for name, default in TERMS.items()},
    "stamina": partial(without_term, "stamina", math.inf),
}


class UnchangedError(Exception):
    """The plan is the usual one, so the run need not be made again."""


def changed(planner: Planner, *args: Any) -> Plan:
    chosen = planner(*args)
    if chosen == planning.plan(*args):
        raise UnchangedError
    return chosen


@cache
def usual_scores(suite: str, repeats: int) -> list[tuple[Run, int, float]]:
    runs, seeds = SUITES[suite]
    return [
        (run, seed, run(seed)) for run in runs() for seed in range(FIRST_SEED, FIRST_SEED + seeds * repeats)
    ]


def changes(planner: Planner, suite: str, repeats: int) -> Iterator[float]:
    auto = import_module("cpso.methods.auto")  # the function of that name hides the module
    for run, seed, usual in usual_scores(suite, repeats):
        other = usual
        with patch.object(auto, "plan", partial(changed, planner)), suppress(UnchangedError):
            other = run(seed)
        yield other - usual


def cell(differences: list[float]) -> str:
    error = np.std(differences, ddof=1) / math.sqrt(len(differences))
    return f"{np.mean(differences):+.1f} ± {error:.1f}" if any(differences) else ""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--without", nargs="*", choices=PLANNERS, default=list(PLANNERS))
    parser.add_argument("--suites", nargs="+", choices=SUITES, default=list(SUITES))
    parser.add_argument("--repeats", type=int, default=1, help="multiplies the seeds")
    options = parser.parse_args()
    warnings.simplefilter("ignore")  # poles of the formulas

    def row(title: str, cells: list[str]) -> None:
        print("|", " | ".join([title, *cells]), "|", flush=True)

    row("Without", options.suites)
    usual = [[points for _, _, points in usual_scores(suite, options.repeats)] for suite in options.suites]
    row("nothing", [f"{np.mean(points):.1f} in {len(points)} runs" for points in usual])
    for name in options.without:
        row(name, [cell(list(changes(PLANNERS[name], suite, options.repeats))) for suite in options.suites])


if __name__ == "__main__":
    main()
