"""Read the points that a user gives, and say why one is outside the space."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpso._checks import show
from cpso._core.space.region import Region
from cpso.space.labels import is_labelled, labelled_points
from cpso.space.plan import Plan
from cpso.space.units import refuse_units
from cpso.space.variables import same_option

# A start point may miss a computed limit by this share of its size: 1 - 0.3 - 0.3 is not quite 0.4.
_ROUNDING = 1e-12


def read_points(plan: Plan, points: Any, name: str) -> tuple[NDArray[np.float64], bool]:
    """Return a new `(n, d)` array of user coordinates, and whether a single point was given."""
    refuse_units(name, points)
    size = len(plan.box)

    def ordered(point: Any) -> Any:
        if is_labelled(point):
            point = labelled_points(point, plan.declared.names, size, name)
            if isinstance(point, list):
                return list(map(ordered, point))
        return _row(plan, point, name) if isinstance(point, Mapping) else point

    rows = list(map(ordered, points)) if isinstance(points, list | tuple) else ordered(points)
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
    flat = array.reshape(-1, size)
    if plan.resting and np.isnan(flat).any():
        rest(plan, flat, np.isnan(flat))
    return flat, array.ndim < 2


def rest(plan: Plan, points: NDArray[np.float64], where: Any) -> None:
    """Give inactive variables their resting values, among the entries that `where` marks."""
    resting = np.zeros(len(plan.box))
    for index, value in plan.resting.items():
        resting[index] = plan.values[index][int(value)] if index in plan.values else value
    np.copyto(points, resting, where=where & ~plan.active(points))


def _row(plan: Plan, point: Mapping[Any, Any], name: str) -> list[Any]:
    names, point = plan.declared.all_names(), _by_element(plan, point, name)
    known = set(names)
    for key in point:
        if key not in known:
            from cpso.expressions.spelling import nearest

            keys = [entry.name for entry in plan.declared.all_entries()]
            meant = nearest(str(key), keys)
            advice = f"Did you mean {meant!r}?" if meant else f"The variables are {show(keys)}"
            raise ValueError(f"{name} has a value for {show(key)}, which is not a variable. {advice}")
    row = [point.get(variable, np.nan) for variable in names]
    for index, choice in plan.declared.choices.items():
        if index not in plan.values:
            row[index] = position(choice.options, row[index])
    missing = [index for index, variable in enumerate(names) if variable not in point]
    if missing and plan.resting:
        numbers = [value if isinstance(value, Real | np.bool_) else np.nan for value in row]
        active = plan.active(np.array([numbers], np.float64))[0]
        needed = [index for index in missing if index not in plan.resting]
        missing = needed or [index for index in missing if active[index]]
    if missing:
        lacking = show([names[index] for index in missing])[1:-1]
        which = "active variable" if plan.resting else "variable"
        raise ValueError(f"{name} must have a value for every {which}; it lacks {lacking}")
    return row


def _by_element(plan: Plan, point: Mapping[Any, Any], name: str) -> dict[Any, Any]:
    """Return a point in which each array is replaced by its elements. One number stands for all of them."""
    flat = dict(point)
    for entry in plan.declared.entries or ():
        if entry.shape and entry.name in flat:
            given = np.array(flat.pop(entry.name), object)
            if given.shape not in ((), entry.shape):
                raise ValueError(
                    f"{name} must have shape {entry.shape} for {entry.name!r}; got shape {given.shape}"
                )
            flat.update(zip(entry.element_names(), np.broadcast_to(given, entry.shape).flat, strict=True))
    return flat


def position(options: Sequence[Any], value: Any) -> float:
    """Return the index of an option, or NaN. One of the same type comes first, since 0 == False."""
    matches = [index for index, option in enumerate(options) if same_option(option, value)]
    return min(matches, key=lambda index: type(options[index]) is not type(value), default=np.nan)


def inside(region: Region, points: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Tell which points are in the space. `region` is its unscaled one, here and below."""
    indexed = region.encode(points)
    same = (region.decode(indexed) == points) & np.isfinite(points)
    return region.contains(indexed) & same.all(axis=1)  # type: ignore[no-any-return]


def start_points(plan: Plan, region: Region, given: Any, name: str) -> NDArray[np.float64]:
    """Return `(n, d)` valid points, or raise an error that names a variable that is outside.

    Whatever is given for an inactive variable is passed over.
    """
    points, single = read_points(plan, given, name)
    if plan.resting:
        rest(plan, points, True)
    for row in np.flatnonzero(~inside(region, points)):
        indexed = region.encode(points[row])
        limits = region.limits(indexed)
        slack = np.zeros(len(limits))
        dependent = [index for index, _ in plan.declared.texts]
        size = np.nan_to_num(np.abs(points[row]), posinf=0).max()
        slack[dependent] = _ROUNDING * np.abs(plan.box[dependent]).max(axis=1).clip(max=size)
        slack[plan.declared.whole] = slack[plan.declared.whole].clip(max=0.25)  # never another whole number
        for index in plan.declared.logs:
            slack[index] = min(slack[index], _ROUNDING * abs(points[row, index]))
        confined, gaps = region.confine(np.nan_to_num(indexed))
        nearest = region.decode(confined)[0]
        if gaps[0] == 0 and (np.abs(nearest - points[row]) <= slack).all():
            points[row] = nearest
            continue
        which = name if single else f"{name}[{row}]"
        raise ValueError(f"{which} is outside the space: {_fault(plan, points[row], limits, slack)}")
    return points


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
            elif np.isinf(value):
                return f"{name!r} must be finite; got {value!r}"
            elif index in declared.steps and (value - low) % declared.steps[index]:
                return f"{name!r} must be {low:.0f} plus a multiple of {declared.steps[index]}; got {value!r}"
    return f"got {show(point.tolist())}"
