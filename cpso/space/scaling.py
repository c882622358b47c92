"""Search coordinates for log-scaled, stepped and unbounded variables. kernels/scales.pxd has the forms."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from cpso._core.kernels.scales import Spacing
from cpso._core.space.region import Region, stretch

if TYPE_CHECKING:
    from cpso.space.plan import Plan

_Array = NDArray[np.float64]

# An open side ends at this many times the size of x0. A whole number must also stay well below 2**53.
_REACH, _FARTHEST, _FARTHEST_WHOLE = 1e20, 1e300, 1e15
_NEAR = 1.0  # Draws go this far past the start points, in search coordinates.

_SCALE = np.dtype(
    [("step", "f8"), ("unit", "f8"), ("near", "f8", 2)]
    + [(name, "i4") for name in ("spacing", "opened", "first", "count")]
)


def unscaled_region(plan: Plan) -> Region:
    """Return the region whose coordinates are values, for a space in which some have a step."""
    return plan.region(plan.box, (_even_scales(plan), np.zeros(0), plan.box, None))


def search_region(plan: Plan, unscaled: Region, starts: _Array | None) -> Region:
    """Return the region that solvers search. It gives back `starts` exactly, and is scaled by them."""
    declared, scales, ranges = plan.declared, _even_scales(plan), plan.box.copy()
    logs, open_sides = list(declared.logs), plan.open_sides()
    opened = open_sides.any(axis=1)
    if starts is None or not len(starts):
        starts = np.empty((0, len(ranges)))
        if opened.any():
            name = declared.name(int(np.isinf(declared.limits).any(axis=1).argmax()))
            raise ValueError(
                f"{name!r} has a limit that is None or infinite, so the search needs an x0, which gives it a "
                "place and a scale. Pass x0, or make the limits finite"
            )
    # In a cycle the lower limit, from which steps are counted, is not known until the variable itself is.
    scales["spacing"][(scales["step"] > 0) & ~plan.in_cycles()] = Spacing.COUNTED
    scales["spacing"][opened] = Spacing.UNBOUNDED
    scales["spacing"][logs] = Spacing.LOGARITHMIC
    scales["opened"] = opened
    if opened.any():
        scales["unit"], ranges = _units_and_ranges(plan, open_sides, starts)

    box, counted = ranges.copy(), scales["spacing"] == Spacing.COUNTED
    box[counted, 1] = np.diff(ranges[counted])[:, 0] // scales["step"][counted]
    box[counted, 0] = 0
    curved = scales["spacing"] >= Spacing.LOGARITHMIC
    scales["step"][curved] = np.maximum(scales["step"], declared.whole)[curved]
    anchors = _anchors(scales[curved], np.hstack([ranges, starts.T])[curved])
    scales["count"], scales["first"] = anchors.shape[1], (curved.cumsum() - 1) * anchors.shape[1]
    box[curved] = anchors[:, [0, -1], 1]
    if opened.any():
        ends = [stretch(scales, starts.min(axis=0)) - _NEAR, stretch(scales, starts.max(axis=0)) + _NEAR]
        scales["near"][opened] = np.transpose(ends)[opened]
    return plan.region(box, (scales, anchors, ranges, unscaled))


def _even_scales(plan: Plan) -> NDArray[Any]:
    scales = np.zeros(len(plan.box), _SCALE)
    scales["step"][list(plan.declared.steps)] = list(plan.declared.steps.values())
    scales["unit"], scales["near"] = 1, (-np.inf, np.inf)
    return scales


def _units_and_ranges(plan: Plan, open_sides: NDArray[np.bool_], starts: _Array) -> tuple[_Array, _Array]:
    """Return each variable's size at the start points, and the maximal box with its open sides closed."""
    whole, logs = plan.declared.whole, list(plan.declared.logs)
    limit = np.abs(np.where(open_sides, 0, plan.box)).max(axis=1)
    size = np.abs(starts).max(axis=0)
    units = np.where(size > 0, np.maximum(size, limit / _FARTHEST), np.where(limit > 0, limit, 1))
    high = units.clip(max=_FARTHEST / _REACH) * _REACH
    high = np.where(whole, np.minimum(high, _FARTHEST_WHOLE), high)
    low = -high
    low[logs] = starts.min(axis=0)[logs].clip(_REACH / _FARTHEST) / _REACH
    low, high = np.minimum(low, starts.min(axis=0)), np.maximum(high, starts.max(axis=0))
    for index, value in plan.resting.items():
        low[index], high[index] = min(low[index], value), max(high[index], value)
    for index, step in plan.declared.steps.items():
        if (index, 0) not in plan.declared.texts:
            high[index] += (plan.box[index, 0] - high[index]) % step  # up to a value that it can take
    return units, np.where(open_sides, np.stack([low, high], axis=1), plan.box)


def _anchors(scales: NDArray[Any], values: _Array) -> _Array:
    """Return rising values for each variable, with coordinates that differ wherever the values do."""
    values = np.sort(values, axis=1)
    coordinates = stretch(scales.repeat(values.shape[1]), values.ravel()).reshape(values.shape)
    for k in range(1, values.shape[1]):
        before = coordinates[:, k - 1]
        above = np.maximum(coordinates[:, k], np.nextafter(before, np.inf))
        coordinates[:, k] = np.where(values[:, k] == values[:, k - 1], before, above)
    return np.ascontiguousarray(np.stack([values, coordinates], axis=2))
