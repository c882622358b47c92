"""Which variables matter, by a model of the calls.

An optimizer's calls crowd around its best points, where every variable settles, whether it matters or not.
So correlations mislead. A Gaussian process with a length for each variable (Rasmussen and Williams, "Gaussian
Processes for Machine Learning", 2006, chapter 5) is fitted to calls that lie apart. A variable's share is how
much that model changes when the variable alone takes its value from another call.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from cpso._report.calls import Calls, Variable, counted
from cpso._report.scales import Scale

_Array = NDArray[np.float64]

_LEAST_CALLS, _CALLS_PER_VARIABLE = 20, 5
_MOST_CALLS = 200  # in the model, whose cost grows with their cube
_APART = 0.01  # of a variable's range. Calls that are nearer than this count as one
_LEAST_FIT = 0.5  # the share of the variance that the model must predict, for each call from the others
_STEPS, _STEP = 80, 0.15  # of the fit, in the logarithms of its parameters
_PRIOR = 0.15  # draws those logarithms to their start, so that a few calls of pure noise are not explained
_SHUFFLES = 8


def importance(calls: Calls, objective: int) -> dict[str, float] | str:
    """Return the share of each variable that has varied, the largest first, or else the reason for none."""
    worked = np.isfinite(calls.values[:, objective])
    values, count = calls.values[worked, objective], len(calls.variables)
    needed = max(_LEAST_CALLS, _CALLS_PER_VARIABLE * count)
    if not count or needed > _MOST_CALLS:
        most = _MOST_CALLS // _CALLS_PER_VARIABLE
        return f"Importance is judged for 1 to {most} variables, and this run has {count:,}."
    if len(values) >= needed and values.min() == values.max():
        return "Every call gave the same value, so no variable has mattered."
    points = np.column_stack([_unit(variable, worked) for variable in calls.variables])
    labelled = np.array([bool(variable.labels) for variable in calls.variables])
    chosen = _spread_out(points, labelled)
    if len(chosen) < needed:
        return (
            f"There are too few calls to judge importance. With {counted(count, 'variable')} that takes "
            f"{needed} calls that worked and lie apart, and this run has {len(chosen)}."
        )
    points, values = points[chosen], Scale.around(values[chosen]).shares(values[chosen])
    if np.ptp(values) == 0:
        return "Nearly every call gave the same value, so importance cannot be judged."
    gaps = _gaps(points[:, None], points, labelled)
    weights, coefficients, fit = _fitted(gaps, (values - values.mean()) / values.std())
    if not fit >= _LEAST_FIT:
        return (
            "There are too few calls to judge importance for an objective as rough or as noisy as this one: "
            f"a model of them predicts only {max(fit, 0):.0%} of its variance."
        )
    effects, total, random = np.zeros(count), gaps @ weights, np.random.default_rng(0)
    predicted = _kernel(total) @ coefficients
    for _ in range(_SHUFFLES):
        order = random.permutation(len(points))
        for index, weight in enumerate(weights):
            moved = total + weight * (gaps[order, :, index] - gaps[:, :, index])
            effects[index] += np.mean((_kernel(moved) @ coefficients - predicted) ** 2)
    varied = [k for k in np.argsort(-effects) if np.ptp(points[:, k]) > 0]
    return {calls.variables[k].name: float(effects[k] / effects.sum()) for k in varied}


def _unit(variable: Variable, rows: NDArray[np.bool_]) -> _Array:
    """Return numbers from 0 to 1, or the places of labels. An inactive variable stands in the middle."""
    values = variable.values[rows]
    if variable.labels:
        return np.nan_to_num(values, nan=-1)
    return np.nan_to_num(Scale.over(values, variable.log).shares(values), nan=0.5)


def _gaps(first: _Array, second: _Array, labelled: NDArray[np.bool_]) -> _Array:
    """Return squared distances by variable. Two labels that differ are half a range apart."""
    return np.where(labelled, (first != second) / 4, (first - second) ** 2)


def _spread_out(points: _Array, labelled: NDArray[np.bool_]) -> list[int]:
    """Return rows, of which each is the farthest from those before it."""
    nearest, chosen = np.full(len(points), np.inf), list[int]()
    while len(chosen) < _MOST_CALLS and nearest.max(initial=0) > _APART**2:
        chosen.append(int(nearest.argmax()))
        nearest = np.minimum(nearest, _gaps(points, points[chosen[-1]], labelled).sum(axis=1))
    return chosen


def _kernel(squares: _Array) -> _Array:
    """Matérn's, of order 3/2."""
    distances = np.sqrt(np.maximum(squares, 0))
    return np.asarray((1 + distances) * np.exp(-distances))


def _fitted(gaps: _Array, values: _Array) -> tuple[_Array, _Array, float]:
    """Return each variable's weight, each call's coefficient, and the share of variance that is predicted."""
    n, _, d = gaps.shape
    start = np.log([*[4 / d] * d, 0.01])  # the weights, and the noise
    logs, mean, square = start.copy(), np.zeros(d + 1), np.zeros(d + 1)
    for step in range(1, _STEPS + 1):  # Adam's method, on the likelihood with the model's size profiled out
        weights, noise = np.exp(logs[:-1]), np.exp(logs[-1])
        total = gaps @ weights
        inverse = np.linalg.inv(_kernel(total) + noise * np.eye(n))
        coefficients = inverse @ values
        pull = (np.outer(coefficients, coefficients) * n / (values @ coefficients) - inverse) / 2
        by_weight = np.tensordot(pull * np.exp(-np.sqrt(total)), gaps) * weights / -2
        gradient = np.append(by_weight, noise * np.trace(pull)) - _PRIOR * (logs - start)
        mean, square = 0.8 * mean + 0.2 * gradient, 0.99 * square + 0.01 * gradient**2
        logs = np.clip(logs + _STEP * mean / (np.sqrt(square / (1 - 0.99**step)) + 1e-9), -14, 7)
    return weights, coefficients, float(1 - np.mean((coefficients / np.diag(inverse)) ** 2))
