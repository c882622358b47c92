"""Read the points that a user gives, and say why one is outside the space."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpso._checks import show
from cpso._core.space.region import Region
from cpso.space.plan import Plan
from cpso.space.variables import same_option

# A start point may miss a computed limit by this share of its size: 1 - 0.3 - 0.3 is not quite 0.4.
_ROUNDING = 1e-12


def read_points(plan: Plan, points: Any, name: str) -> tuple[NDArray[np.float64], bool]:
    """Return a new `(n, d)` array of user coordinates, and whether a single point was given."""
    size = len(plan.box)
    rows = points
    if isinstance(points, Mapping):
        rows = _row(plan, points, name)
    elif isinstance(points, list | tuple):
        rows = [_row(plan, point, name) if isinstance(point, Mapping) else point for point in points]
    try:
        array = None if rows is None or np.iscomplexobj(rows) else np.array(rows, np.float64, order="C")
    except (TypeError, ValueError, OverflowError):
        array = None
    if array is None or array.ndim > 2 or (array.shape or (1,))[-1] != size:
        got = show(points) if array is None else f"shape {array.shape}"
        raise ValueError(
            f"{name} must be a point of {size} numbers, a dict by name, or several of either with shape "
            f"(n, {size}); got {got}"
        )
    return array.reshape(-1, size), array.ndim < 2


def _row(plan: Plan, point: Mapping[Any, Any], name: str) -> list[Any]:
    names = plan.declared.all_names()
    known = set(names)
    for key in point:
        if key not in known:
            from cpso.expressions.spelling import nearest

            meant = nearest(str(key), names)
            advice = f"Did you mean {meant!r}?" if meant else f"The variables are {show(list(names))}"
            raise ValueError(f"{name} has a value for {show(key)}, which is not a variable. {advice}")
    if missing := [variable for variable in names if variable not in point]:
        raise ValueError(f"{name} must have a value for every variable; it lacks {show(missing)[1:-1]}")
    row = [point[variable] for variable in names]
    for index, choice in plan.declared.choices.items():
        if index not in plan.values:
            row[index] = _position(choice.options, row[index])
    return row


def _position(options: Sequence[Any], value: Any) -> float:
    """Return the index of an option, or NaN. One of the same type comes first, since 0 == False."""
    matches = [index for index, option in enumerate(options) if same_option(option, value)]
    return min(matches, key=lambda index: type(options[index]) is not type(value), default=np.nan)


def to_search(plan: Plan, points: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return search coordinates, in which a numeric Choice is the index of its nearest option."""
    search = points.copy()
    for index, values in plan.values.items():
        column = points[:, index]
        above = np.searchsorted(values, column).clip(max=len(values) - 1)
        below = (above - 1).clip(min=0)
        search[:, index] = np.where(column - values[below] < values[above] - column, below, above)
    return search


def encode(plan: Plan, region: Region, given: Any, name: str) -> NDArray[np.float64]:
    """Return the search coordinates of points, or raise an error that names a variable that is outside."""
    points, single = read_points(plan, given, name)
    search = to_search(plan, points)
    inside = region.contains(search) & (region.decode(search) == points).all(axis=1)
    for row in np.flatnonzero(~inside):
        limits = region.limits(search[row])
        slack = np.zeros(len(limits))
        dependent = [index for index, _ in plan.declared.texts]
        slack[dependent] = _ROUNDING * np.abs(plan.box[dependent]).max(axis=1).clip(
            max=np.abs(points[row]).max()
        )
        slack[plan.declared.whole] = slack[plan.declared.whole].clip(max=0.25)  # never another whole number
        confined, gaps = region.confine(np.nan_to_num(search[row : row + 1]))
        if gaps[0] == 0 and (np.abs(region.decode(confined)[0] - points[row]) <= slack).all():
            search[row] = confined[0]
            continue
        which = name if single else f"{name}[{row}]"
        raise ValueError(f"{which} is outside the space: {_fault(plan, points[row], limits, slack)}")
    return search


def _fault(
    plan: Plan, point: NDArray[np.float64], limits: NDArray[np.float64], slack: NDArray[np.float64]
) -> str:
    """Describe the first variable, in dependency order, whose value is not allowed."""
    declared = plan.declared
    for allowance in (np.nan_to_num(slack), np.zeros_like(slack)):
        for index in plan.steps[:, 0].tolist():
            name, value, (low, high) = declared.name(index), float(point[index]), limits[index].tolist()
            if index in declared.choices:
                options = declared.choices[index].options
                if value not in plan.values.get(index, range(len(options))):
                    by_index = "" if index in plan.values else " (in an array, its index)"
                    got = "" if np.isnan(value) else f"; got {value!r}"
                    return f"{name!r} must be one of {show(list(options))}{by_index}{got}"
            elif declared.whole[index] and not value.is_integer():
                return f"{name!r} must be a whole number; got {value!r}"
            elif not low <= high + allowance[index]:
                return f"{name!r} has no valid value at that point, where its limits are {low!r} and {high!r}"
            elif not low - allowance[index] <= value <= high + allowance[index]:
                return f"{name!r} must be between {low!r} and {high!r}; got {value!r}"
    return f"got {show(point.tolist())}"
