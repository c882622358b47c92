"""pymoo's and pygmo's methods for several objectives. Each yields its front at each budget."""

from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from pareto_problems import Problem

SIZE = 100
BUDGETS = 5_000, 10_000, 20_000
PENALTY = 1e6  # pygmo's methods take no constraints, so an invalid point is made worse than all valid ones


@cache
def directions(k: int) -> Any:
    from pymoo.util.ref_dirs import get_reference_directions

    if k == 2:
        return get_reference_directions("das-dennis", 2, n_partitions=SIZE - 1)
    return get_reference_directions("energy", k, SIZE, seed=1)


def by_pymoo(name: str, problem: Problem, seed: int) -> Iterator[Any]:
    from pymoo.algorithms.moo import nsga2, nsga3, sms

    if name == "NSGA-III":
        algorithm = nsga3.NSGA3(directions(problem.source.n_obj), pop_size=SIZE)
    else:
        algorithm = {"NSGA-II": nsga2.NSGA2, "SMS-EMOA": sms.SMSEMOA}[name](pop_size=SIZE)
    algorithm.setup(problem.source, termination=("n_eval", BUDGETS[-1]), seed=seed)
    for budget in BUDGETS:
        while algorithm.has_next() and algorithm.evaluator.n_eval < budget:
            algorithm.next()
        yield algorithm.pop.get("F")[algorithm.pop.get("FEAS").ravel()]


class Penalized:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    def fitness(self, x: Any) -> Any:
        values, rules = self.problem.evaluate(x[None])
        excess = np.nan_to_num(rules, nan=1, posinf=PENALTY).clip(0).sum()
        return np.full(values.size, PENALTY * (1 + excess)) if excess else values[0]

    def get_bounds(self) -> Any:
        return tuple(self.problem.bounds.T)

    def get_nobj(self) -> int:
        return self.problem.source.n_obj


def pygmo_method(name: str, k: int, generations: int, seed: int) -> Any:
    """MOEA/D's grid of weights comes to 100 only for two objectives."""
    import pygmo

    if name == "MOEA/D":
        return pygmo.algorithm(pygmo.moead(generations, "grid" if k == 2 else "low discrepancy", seed=seed))
    return pygmo.algorithm(pygmo.nspso(generations, seed=seed))


def by_pygmo(name: str, problem: Problem, seed: int) -> Iterator[Any]:
    """Each budget gets a run of its own, since MOEA/D keeps nothing between calls."""
    import pygmo

    for budget in BUDGETS:
        population = pygmo.population(pygmo.problem(Penalized(problem)), SIZE, seed=seed)
        values = pygmo_method(name, problem.source.n_obj, budget // SIZE - 1, seed).evolve(population).get_f()
        yield values[values.min(axis=1) < PENALTY]


PEERS: dict[str, Callable[[Problem, int], Iterator[Any]]] = {
    **{name: partial(by_pymoo, name) for name in ("NSGA-II", "SMS-EMOA", "NSGA-III")},
    **{name: partial(by_pygmo, name) for name in ("MOEA/D", "NSPSO")},
}


def fronts(name: str, problem: Problem, seed: int, folder: Path) -> list[Any]:
    """Return the values of a peer's valid points at each budget. They are kept in `folder`."""
    if name == "SMS-EMOA" and problem.source.n_obj > 3:  # A run takes over ten minutes.
        return [np.empty((0, problem.source.n_obj))] * len(BUDGETS)
    path = folder / f"{problem.name}-{name.replace('/', '')}-{seed}.npz"
    if not path.exists():
        folder.mkdir(parents=True, exist_ok=True)
        np.savez(path, *PEERS[name](problem, seed))
    with np.load(path) as saved:
        return list(saved.values())
