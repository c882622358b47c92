"""The problems of expensive.py. Each mixed one has the least value 0, at a place that a generator draws."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from pareto_problems import Problem
from pymoo.problems import get_problem

import cpso

Mixed = tuple[dict[str, Any], Callable[..., float]]
LETTERS = list("abcde")


def reals(count: int) -> dict[str, Any]:
    return {f"x{j}": (-5.0, 5.0) for j in range(count)}


def offsets(rng: Any, count: int, step: float) -> dict[str, float]:
    return dict(zip(LETTERS, (step * rng.permutation(count)).tolist(), strict=False))


def added(rng: Any) -> Mixed:
    """The choice only adds a constant."""
    centre, whole, cost = rng.uniform(-4, 4, 2), rng.integers(1, 10), offsets(rng, 4, 1)

    def fun(n: int, c: str, **x: float) -> float:
        return float(((list(x.values()) - centre) ** 2).sum() + 0.3 * (n - whole) ** 2 + cost[c])

    return reals(2) | {"n": cpso.Integer(0, 10), "c": cpso.Choice(list(cost))}, fun


def moved(rng: Any) -> Mixed:
    """Each option has its own optimum."""
    cost = offsets(rng, 3, 2)
    centres = {option: rng.uniform(-4, 4, 3) for option in cost}

    def fun(c: str, **x: float) -> float:
        return float(((list(x.values()) - centres[c]) ** 2).sum() + cost[c])

    return reals(3) | {"c": cpso.Choice(list(cost))}, fun


def rippled(rng: Any) -> Mixed:
    """Ackley's function, and two choices."""
    centre, first, second = rng.uniform(-4, 4, 3), offsets(rng, 3, 1), offsets(rng, 5, 0.5)

    def fun(c: str, e: str, **x: float) -> float:
        return float(cpso.functions.ackley(list(x.values()) - centre) + first[c] + second[e])

    return reals(3) | {"c": cpso.Choice(list(first)), "e": cpso.Choice(list(second))}, fun


def branches(rng: Any) -> Mixed:
    """Each option has a variable of its own."""
    cost, centre = offsets(rng, 3, 1), rng.uniform(-4, 4, 3)
    own = {f"y{option}": cpso.Real(-5, 5, when=f"c == '{option}'") for option in cost}

    def fun(c: str, x0: float, x1: float, **y: float) -> float:
        return float((([x0, x1, y[f"y{c}"]] - centre) ** 2 * [1, 0.2, 0.5]).sum() + cost[c])

    return reals(2) | {"c": cpso.Choice(list(cost))} | own, fun


def valley(rng: Any) -> Mixed:
    """Rosenbrock's function, scaled and raised by a choice."""
    centre, cost, whole = rng.uniform(-3, 3, 2), offsets(rng, 4, 2), rng.integers(2, 19)

    def fun(c: str, n: int, **x: float) -> float:
        value = cpso.functions.rosenbrock((list(x.values()) - centre) / 2.5 + 1)
        return float(value * (1 + cost[c] / 4) + cost[c] + abs(n - whole) / 2)

    return reals(2) | {"n": cpso.Integer(0, 20), "c": cpso.Choice(list(cost))}, fun


def wide(rng: Any) -> Mixed:
    """An ellipsoid of five reals and two integers, and a choice."""
    centre, cost = np.append(rng.uniform(-4, 4, 5), rng.integers(-4, 5, 2)), offsets(rng, 5, 2)

    def fun(c: str, **x: float) -> float:
        return float(((list(x.values()) - centre) ** 2 * np.geomspace(3, 0.1, 7)).sum() + cost[c])

    return reals(5) | {"m": cpso.Integer(-5, 5), "n": cpso.Integer(-5, 5), "c": cpso.Choice(list(cost))}, fun


def wells(rng: Any) -> Mixed:
    """Three wells of different depths on a plateau, and a choice that scales them."""
    centres, cost = rng.uniform(-4, 4, (3, 3)), offsets(rng, 4, 0.15)

    def fun(c: str, **x: float) -> float:
        depths = [1, 0.7, 0.5] * np.exp(-((list(x.values()) - centres) ** 2).sum(axis=1) / 12)
        return float(1 - depths.max() * (1 - cost[c]))

    return reals(3) | {"c": cpso.Choice(list(cost))}, fun


MIXED = {make.__name__: ("main", make) for make in (added, moved, rippled, branches)}
MIXED |= {make.__name__: ("aside", make) for make in (valley, wide, wells)}
FRONTS = dict.fromkeys(["zdt1", "dtlz2", "bnh", "tnk", "kursawe"], "main")
FRONTS |= dict.fromkeys(["zdt3", "dtlz7", "srn", "osy", "truss2d", "welded_beam"], "aside")
_SIZES = {"zdt1": (4, 2), "zdt3": (4, 2), "dtlz2": (5, 3), "dtlz7": (4, 3)}


class Shifted:
    """A problem whose distance variables are best at 0.3 of their range, not at its middle or its end."""

    def __init__(self, name: str) -> None:
        d, self.k = _SIZES[name]
        self.source = get_problem(name, n_var=d, **({"n_obj": 3} if self.k == 3 else {}))
        self.xl, self.xu, self.best = self.source.xl, self.source.xu, 0.5 if name == "dtlz2" else 0.0

    def _evaluate(self, points: Any, out: dict[str, Any]) -> None:
        points, gaps = points.copy(), points[:, self.k - 1 :] - 0.3
        points[:, self.k - 1 :] = self.best + (gaps if self.best else (gaps / 0.7) ** 2)
        self.source._evaluate(points, out)


@cache
def front_problem(name: str) -> tuple[Problem, Any]:
    """Return a problem, and the front of a long run."""
    problem = Problem(name, Shifted(name) if name in _SIZES else get_problem(name))
    k = problem.evaluate(problem.bounds.T)[0].shape[1]

    def outputs(points: Any) -> dict[str, Any]:
        values, limits = problem.evaluate(points)
        return {f"f{j}": values[:, j] for j in range(k)} | {"g": limits.max(axis=1, initial=-1)}

    settings: dict[str, Any] = {"objectives": {f"f{j}": "min" for j in range(k)}, "constraints": "g <= 0"}
    front = cpso.pareto(
        outputs, problem.bounds, vectorized=True, max_evals=60_000, size=500, rng=0, **settings
    )
    return problem, front.fun
