"""Measures of runs and swarms. Wherever one takes values, it takes `Result`s too."""

from __future__ import annotations

import math
import reprlib
from collections.abc import Iterable
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cpso._checks import one_of, real_number
from cpso.run.history import History
from cpso.run.result import Result

__all__ = [
    "accuracy",
    "diversity",
    "efficiency",
    "normalized_diversity",
    "rank_test",
    "reliability",
    "stability",
]

_Array = NDArray[np.float64]
Values: TypeAlias = ArrayLike | Result | Iterable[Result]

TOLERANCE = 1e-4  # the default distance from the optimum that counts as having found it


class Stability(NamedTuple):
    """Most runs end within `mean` ± `deviation`."""

    mean: float
    deviation: float


class RankTest(NamedTuple):
    """`lower` is the chance that a value of the first sample is below one of the second; ties count half."""

    p: float
    lower: float


def accuracy(values: Values, optimum: float | None = None) -> Any:
    """Return |value - optimum| for one value or for each. With no optimum, return the values themselves."""
    numbers = _numbers(values)
    return (numbers if optimum is None else np.abs(numbers - real_number("optimum", optimum)))[()]


def reliability(values: Values, optimum: float, tolerance: float = TOLERANCE) -> float:
    """Return the share of the runs that ended within `tolerance` of the optimum."""
    errors = accuracy(values, real_number("optimum", optimum))
    return float(np.mean(errors <= real_number("tolerance", tolerance, 0)))


def stability(values: Values) -> Stability:
    """Return the mean of the runs and their sample standard deviation, which is NaN for a single run."""
    numbers = _numbers(values)
    if not np.isfinite(numbers).all() or numbers.size == 1:
        return Stability(sum(numbers.ravel().tolist()) / numbers.size, math.nan)
    unit = math.ldexp(0.5, math.frexp(np.abs(numbers).max())[1])  # squares of 1e-200 would vanish
    return Stability(unit * float(np.mean(numbers / unit)), unit * float(np.std(numbers / unit, ddof=1)))


def efficiency(
    run: Result | History,
    optimum: float,
    tolerance: float = TOLERANCE,
    unit: Literal["evaluations", "iterations"] = "evaluations",
) -> float:
    """Return how long a run with a history took to come within `tolerance`; infinity if it never did."""
    history = run.history if isinstance(run, Result) else run
    if not isinstance(history, History):
        raise TypeError(
            f"efficiency needs the Result of a run with history=True; got {reprlib.repr(history)}"
        )
    by_iteration = one_of("unit", unit, ["evaluations", "iterations"]) == "iterations"
    errors = np.abs(history.best - real_number("optimum", optimum))
    within = np.flatnonzero(errors <= real_number("tolerance", tolerance, 0))
    if not within.size:
        return math.inf
    return float(within[0] if by_iteration else history.evaluations[within[0]])


def diversity(positions: ArrayLike) -> Any:
    """Return the mean distance of `(n, d)` particles to their centroid, or one for each of several swarms."""
    return _each(positions, normalized=False)


def normalized_diversity(positions: ArrayLike) -> Any:
    """Return the diversity over the largest distance between two particles; 0 if they all coincide."""
    return _each(positions, normalized=True)


def rank_test(values: Values, others: Values) -> RankTest:
    """Return the two-sided Mann-Whitney test, by the normal approximation with ties. NaN ranks last."""
    first, second = _numbers(values).ravel(), _numbers(others).ravel()
    pairs, total = first.size * second.size, first.size + second.size
    _, which, ties = np.unique(np.concatenate([first, second]), return_inverse=True, return_counts=True)
    ranks = (np.cumsum(ties) - (ties - 1) / 2)[which]
    higher = float(ranks[: first.size].sum()) - first.size * (first.size + 1) / 2
    variance = pairs / 12 * (total + 1 - float((ties**3.0 - ties).sum()) / (total * (total - 1)))
    excess = abs(higher - pairs / 2) - 0.5
    return RankTest(math.erfc(excess / math.sqrt(2 * variance)) if excess > 0 else 1.0, 1 - higher / pairs)


def _numbers(values: Any) -> _Array:
    if isinstance(values, Result):
        values = values.fun
    elif isinstance(values, Iterable) and not isinstance(values, np.ndarray | str):
        values = [value.fun if isinstance(value, Result) else value for value in values]
    numbers = np.asarray(values)
    if numbers.dtype.kind not in "fiu" or not numbers.size:
        raise ValueError(f"values must be at least one number or Result; got {reprlib.repr(values)}")
    return numbers.astype(np.float64)


def _each(positions: Any, normalized: bool) -> Any:
    if np.iterable(positions) and np.ndim(next(iter(positions), 0)) == 2:
        return np.array([_each(swarm, normalized) for swarm in positions])
    points = np.asarray(positions, float)
    if points.ndim != 2 or not points.size:
        raise ValueError(
            "positions must be an (n, d) array, or several as history='positions' keeps them; "
            f"got {reprlib.repr(positions)}"
        )
    points = points - points[0]
    unit = np.abs(points).max()
    if unit == 0:
        return 0.0
    points /= unit
    spread = np.linalg.norm(points - points.mean(axis=0), axis=1).mean()
    if not normalized:
        return float(spread * unit)
    return float(spread / max(np.linalg.norm(points[i:] - x, axis=1).max() for i, x in enumerate(points)))
