"""Known points whose last digits have changed: a spreadsheet keeps 15, and pandas may keep 16 decimals."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from cpso.space import Space
from cpso.space.plan import Plan
from cpso.space.points import inside, rest

_Array = NDArray[np.float64]

_RELATIVE = 1e-14  # a unit in the 15th digit
_ABSOLUTE, _SMALLEST_DECIMAL = 2e-16, 1e-4  # A smaller number is written with an exponent.
_COMPUTED = 1e-12  # of its terms, for a limit or a constraint that adds up many rounded numbers
_ANCHORS = 8  # valid points toward which a point that just violates a constraint is moved


def _error(values: _Array) -> _Array:
    """Return how far rounding may have moved each value."""
    size = np.abs(values)
    return _RELATIVE * size + _ABSOLUTE * np.minimum(size / _SMALLEST_DECIMAL, 1)


def _slack(plan: Plan, points: _Array, share: float) -> _Array:
    """Return the same for points. A variable on a computed limit may move by a `share` of its terms."""
    slack, size = _error(points), np.abs(points)
    dependent = [index for index, _ in plan.declared.texts]
    terms = np.minimum(np.abs(plan.box[dependent]).max(axis=1), size.max(axis=1)[:, None])
    logs = np.isin(dependent, list(plan.declared.logs))
    slack[:, dependent] += share * np.where(logs, size[:, dependent], terms)
    slack[:, plan.declared.whole] = 0
    return slack


def move_inside(space: Space, points: _Array) -> NDArray[np.bool_]:
    """Move points that rounding has taken out of the space back in, and return which are in it."""
    plan, region = space._plan, space._unscaled
    for index, options in plan.values.items():  # first, since a `when` may depend on the option
        column = points[:, index]
        nearest = options[
            np.searchsorted(options[:-1] / 2 + options[1:] / 2, column).clip(max=len(options) - 1)
        ]
        np.copyto(column, nearest, where=np.abs(column - nearest) <= _error(nearest))
    rest(plan, points, True)
    finite = np.asarray(np.isfinite(points).all(axis=1))
    if not finite.any():
        return finite
    given = points[finite]
    slack = _slack(plan, given, _COMPUTED)
    nearest = region.decode(region.confine(region.encode(given))[0])
    close = (np.abs(nearest - given) <= slack).all(axis=1, keepdims=True)
    points[finite] = np.where(close, nearest, given)
    finite[finite] = inside(region, points[finite])
    return finite


def move_to_feasible(
    space: Space, points: _Array, feasible: Callable[[_Array], NDArray[np.bool_]]
) -> NDArray[np.bool_]:
    """Move points that rounding has made infeasible toward feasible ones, and return which are feasible."""
    met = feasible(points)
    others = points[met]
    if not len(others):
        return met
    for anchor in (others.mean(axis=0), *others[:: -(-len(others) // _ANCHORS)]):
        rows = np.flatnonzero(~met)
        step = np.clip(anchor - points[rows], -np.abs(points[rows]), np.abs(points[rows]))
        moved = points[rows] + _COMPUTED * step * ~space._plan.declared.whole
        valid = move_inside(space, moved)
        if valid.any():
            valid[valid] = feasible(moved[valid])
        points[rows[valid]], met[rows[valid]] = moved[valid], True
    return met


def coordinate_slack(space: Space, points: _Array, coordinates: _Array) -> _Array:
    """Return how far the search coordinates of points may lie from those at which they were evaluated."""
    plan, slack = space._plan, _slack(space._plan, points, _RELATIVE)
    curved = np.asarray(plan.open_sides().any(axis=1))
    curved[list(plan.declared.logs)] = True
    curved &= ~plan.declared.whole
    # A logarithm or an asinh changes by no more than its argument's relative change.
    relative = _error(points) / np.where(points == 0, 1, np.abs(points)) + _RELATIVE
    slack[:, curved] = (relative + 4 * np.spacing(np.abs(coordinates)))[:, curved]
    return slack
