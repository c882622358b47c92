"""The derivatives at a fit's result, with an estimate of their error; and those of its equalities."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from cpso.fitting.run import Nearby
from cpso.problem import Problem

_Array = NDArray[np.float64]
_Indices = NDArray[np.intp]

# By whether the function is expensive, and so seldom has many good digits:
_FIRST_STEP = {False: 2e-6, True: 1e-3}  # of a variable's size
_GOOD = {False: 1e-5, True: 2e-2}  # the relative error of a column that needs no other step
_OTHER_STEPS = (30, 1e3, 1 / 100, 1e5, 1e9)  # times the first
_LONGEST = 0.02  # of a range
_UNEXPLORED = 1e-3  # Probes that reach less far than this in a direction, in steps, say nothing about it.


def _sizes(problem: Problem, x: _Array) -> tuple[_Array, _Array]:
    """Return the size of each variable, and its range."""
    widths = np.ptp(problem.space.maximal(), axis=1)
    widths = np.where(np.isfinite(widths), widths, 100 * np.maximum(np.abs(x), 1))
    return np.minimum(np.where(x != 0, np.abs(x), 0.01 * widths), widths), widths


def _probes(problem: Problem, x: _Array, free: _Indices, steps: _Array) -> _Array:
    moves = np.eye(len(x))[free] * steps[:, None]
    points = np.unique(problem.space.confine(np.vstack([x + moves, x - moves])), axis=0)
    return np.asarray(points[(points != x).any(axis=1)])


def _regression(shifts: _Array, changes: _Array, steps: _Array) -> _Array:
    """Limits and repairs may have moved the probes off their axes. Opposite ones give central differences."""
    return np.asarray(np.linalg.pinv(shifts / steps, _UNEXPLORED) @ changes / steps[:, None])


def by_differences(nearby: Nearby, x: _Array, residuals: _Array, free: _Indices) -> tuple[_Array, _Array]:
    """Return the Jacobian, with a row for each free variable, and how it differs at twice the step."""
    problem = nearby.problem
    sizes, widths = (each[free] for each in _sizes(problem, x))

    def at(steps: _Array) -> _Array:
        points = _probes(problem, x, free, steps)
        calls = nearby.residuals(points) if len(points) else []
        if not calls:
            return np.zeros((len(free), len(residuals)))
        shifts = np.array([point - x for point, _ in calls])[:, free]
        return _regression(shifts, np.array([row - residuals for _, row in calls]), steps)

    first = np.maximum(_FIRST_STEP[problem.expensive] * sizes, 100 * np.spacing(np.abs(x[free])))
    best, least = first, np.full(len(free), np.inf)
    tried: dict[bytes, tuple[_Array, _Array] | None] = {}  # by steps. Only the last result is kept.
    for factor in (1, *_OTHER_STEPS):
        wanted = np.minimum(factor * first, _LONGEST * widths)
        steps = np.where(least <= _GOOD[problem.expensive], best, wanted)
        if steps.tobytes() in tried:
            continue
        jacobian = at(steps)
        error = at(2 * steps) - jacobian
        tried = dict.fromkeys(tried) | {steps.tobytes(): (jacobian, error)}
        with np.errstate(all="ignore"):
            shares = np.linalg.norm(error, axis=1) / np.linalg.norm(jacobian, axis=1)
        best, least = np.where(shares < least, steps, best), np.fmin(shares, least)
    if (found := tried.get(best.tobytes())) is not None:
        return found
    jacobian = at(best)
    return jacobian, at(2 * best) - jacobian


def equalities(problem: Problem, x: _Array, free: _Indices) -> _Array:
    """Return a gradient for each equality among the constraints, and each variable that its limits pin."""
    space, rows = problem.space, [np.zeros((0, len(free)))]
    if not (len(free) and (space.region.dependent or problem.constraints)):
        return rows[0]
    steps = _FIRST_STEP[False] * _sizes(problem, x)[0][free]
    points = _probes(problem, x, free, steps)
    shifts = (points - x)[:, free]
    if space.region.dependent and len(points):
        limits = np.array([space.limits(point) for point in (x, *points)])[:, free]
        if pinned := np.count_nonzero((limits[..., 0] == limits[..., 1]).all(axis=0)):
            rows.append(np.linalg.svd(shifts / steps)[2][len(free) - pinned :] / steps)
    if problem.constraints and len(points):
        from cpso.evaluation.constraints import Source

        source = Source(problem)
        values = source.measure(np.vstack([x, points]))
        lower, upper, *_ = source.feasibility.rows(False)
        rows.append(_regression(shifts, (values[1:] - values[0])[:, lower == upper], steps).T)
    return np.nan_to_num(np.vstack(rows))
