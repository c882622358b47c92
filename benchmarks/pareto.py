"""`pareto` beside pymoo's and pygmo's methods: the hypervolume of 100 points, and the time for an evaluation.

The volume is taken with each objective scaled to the true front's range, up to 1.1. Where that range is not
known, it is that of the peers' best points. The peers' runs take hours, and are kept in build/pareto.

    python benchmarks/pareto.py volumes [--suite others]
    python benchmarks/pareto.py time
"""

import argparse
import time
import tracemalloc
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import moocore
import numpy as np
from pareto_peers import BUDGETS, PEERS, SIZE, fronts, pygmo_method
from pareto_problems import Problem, suite, zdt
from scipy.stats import rankdata

import cpso

CACHE = Path(__file__).resolve().parents[1] / "build" / "pareto"


def by_cpso(problem: Problem, budget: int, seed: int, method: Any = "auto") -> Any:
    """Constraints are outputs, so an invalid point costs an evaluation, as it does the peers."""
    options = {"vectorized": True, "max_evals": budget, "rng": seed, "size": SIZE, "method": method}
    if not problem.source.n_ieq_constr:
        return cpso.pareto(lambda x: problem.evaluate(x)[0], problem.bounds, **options).fun
    objectives = [f"f[{j}]" for j in range(problem.source.n_obj)]
    options |= {"objectives": objectives, "constraints": cpso.Constraint("g", upper=0)}
    return cpso.pareto(
        lambda x: dict(zip("fg", problem.evaluate(x), strict=True)), problem.bounds, **options
    ).fun


def measure(problem: Problem, seeds: range) -> tuple[Callable[[Any], float], Any]:
    """Return the function that gives a front's volume, and the peers' median volumes by budget."""
    runs = [[fronts(name, problem, seed, CACHE) for seed in seeds] for name in PEERS]
    best = moocore.filter_dominated(np.vstack([run[-1] for peer in runs[:3] for run in peer]))
    low, high = np.array(problem.box or [best.min(axis=0), best.max(axis=0)], float)

    def volume(values: Any) -> float:
        return moocore.hypervolume((values - low) / (high - low), ref=1.1) if len(values) else 0.0

    return volume, np.median([[list(map(volume, run)) for run in peer] for peer in runs], axis=1)


def volumes(name: str, seeds: range) -> None:
    print("| Problem |", " | ".join(f"{budget:,}" for budget in BUDGETS), "|\n|" + " --- |" * 4)
    tables = []
    for problem in suite(name):
        volume, peers = measure(problem, seeds)
        ours = [np.median([volume(by_cpso(problem, n, seed)) for seed in seeds]) for n in BUDGETS]
        tables.append(np.vstack([ours, peers]))
        cells = [f"{a:.4f} / {b:.4f}" for a, b in zip(ours, peers.max(axis=0), strict=True)]
        print(f"| {problem.name} |", " | ".join(cells), "|", flush=True)
    table = np.array(tables)
    level = table[:, 0] >= 0.995 * table[:, 1:].max(axis=1)
    print("\nWithin 0.5% of the best peer, or above it:", *(f"{share:.0%}" for share in level.mean(axis=0)))
    table = table[[problem.source.n_obj <= 3 for problem in suite(name)]]  # on which all have run
    for label, rank in zip(["cpso", *PEERS], rankdata(-table, axis=1).mean(axis=(0, 2)), strict=True):
        print(f"Mean rank of {label}: {rank:.2f}")


def timed(run: Callable[[], object], evaluations: int) -> float:
    """Return the least microseconds for an evaluation."""
    seconds = []
    for _ in range(3):
        began = time.process_time()
        run()
        seconds.append(time.process_time() - began)
    return 1e6 * min(seconds) / evaluations


def own_time() -> None:
    """On ZDT1, whose own time is included: in NumPy for cpso and pymoo, and compiled for pygmo."""
    import pygmo
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.optimize import minimize

    problem, n = zdt(1), BUDGETS[-1]

    def zdt1(x: Any) -> Any:
        g = 1 + 9 * x[..., 1:].mean(axis=-1)
        return np.stack([x[..., 0], g - np.sqrt(x[..., 0] * g)], axis=-1)

    def evolve(name: str) -> object:
        return pygmo_method(name, 2, n // SIZE - 1, 1).evolve(pygmo.population(pygmo.zdt(1), SIZE, seed=1))

    compiled = cpso.formula(zdt1)
    runs = {
        "cpso, as a formula": lambda: cpso.pareto(compiled, problem.bounds, max_evals=n, rng=1),
        "cpso, vectorized": lambda: cpso.pareto(zdt1, problem.bounds, max_evals=n, rng=1, vectorized=True),
        "pygmo MOEA/D": lambda: evolve("MOEA/D"),
        "pygmo NSPSO": lambda: evolve("NSPSO"),
        "pymoo NSGA-II": lambda: minimize(problem.source, NSGA2(SIZE), ("n_eval", n), seed=1),
    }
    for label, run in runs.items():
        print(f"| {label} | {timed(run, n):.1f} µs |")
    for n in 10**5, 10**6:
        each = timed(runs["cpso, as a formula"], n)
        tracemalloc.start()
        runs["cpso, as a formula"]()
        print(
            f"| cpso, {n:,} evaluations | {each:.1f} µs, {tracemalloc.get_traced_memory()[1] / 1e6:.1f} MB |"
        )
        tracemalloc.stop()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("table", choices=["volumes", "time"])
    parser.add_argument("--suite", choices=["main", "others"], default="main")
    parser.add_argument("--seeds", type=int, default=3)
    given = parser.parse_args()
    warnings.simplefilter("ignore")
    volumes(given.suite, range(1, given.seeds + 1)) if given.table == "volumes" else own_time()


if __name__ == "__main__":
    main()
