"""Find valid points of a thin space from its limits alone. This runs once or twice in a run, if at all."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from cpso._core.space.projection import Projection
from cpso._core.space.region import Region

Rows = NDArray[np.float64]

_FAR_POINTS = 23
_SHARED_POINTS = 8
# The weight of the barrier: enough to pull a point well inside, and only enough to keep it inside.
_CENTRING, _GRAZING = (1.0, 1e-2, 1e-4, 1e-6), 1e-10


def explore(region: Region, known: Rows, rng: np.random.Generator) -> Rows:
    """Return valid points that lie far apart, an inner one first. `known` holds those at hand, if any."""
    found = np.vstack([known, _sharing_a_quantile(region, rng)])
    if (unscaled := region.unscaled) is not None and not region.unbounded_variables.any():
        explored = explore(unscaled, unscaled.encode(region.decode(found)), rng)
        return _valid(region, region.encode(unscaled.decode(explored))) if len(explored) else found
    projection = Projection(region)
    if not projection.usable:
        return found
    starts, _ = region.place(np.vstack([np.full(region.d, 0.5), rng.random((3, region.d))]))
    for start, barrier in zip([*found[:1], *starts], _CENTRING, strict=False):
        inner = projection.nearest(start, start, barrier)
        # Once more, for the limits that were not numbers at the start and so had no say.
        centre = _valid(region, np.array([projection.nearest(inner, inner, barrier), inner]))[:1]
        if len(centre):
            break
    else:
        return found
    count = min(_FAR_POINTS, max(2, 8_000 // region.d))
    steps = projection.directions(centre[0], rng.standard_normal((count, region.d)))
    sizes = np.abs(steps / np.where(projection.units > 0, projection.units, 1)).mean(axis=1, keepdims=True)
    steps *= rng.uniform(0.02, 0.2, sizes.shape) / np.where(sizes > 0, sizes, 1)
    far = [projection.nearest(centre[0] + step, centre[0], _GRAZING) for step in steps]
    return np.vstack([centre, _valid(region, np.array(far)), found[len(known) :], known])


def repair(region: Region, points: Rows) -> Rows:
    """Return a valid point near each of these, or if the space seems to have none, the points confined."""
    points = points.clip(*region.box.T)
    valid = explore(region, points[:0], np.random.default_rng(0))
    if not len(valid):
        return region.confine(points)[0]
    projection = Projection(region)
    points = np.array([projection.nearest(point, valid[0], _GRAZING**2) for point in points])
    repaired = np.tile(valid[0], (len(points), 1))
    missing = np.arange(len(points))
    for share in [0, *2.0 ** np.arange(-40, 0)]:  # Ever further toward the valid point.
        confined, gaps = region.confine(points[missing] + share * (valid[0] - points[missing]))
        repaired[missing[gaps == 0]] = confined[gaps == 0]
        missing = missing[gaps > 0]
    return repaired


def _sharing_a_quantile(region: Region, rng: np.random.Generator) -> Rows:
    """Return valid draws in which every variable takes the same quantile, at or ever nearer to either end."""
    near = np.append(0, rng.uniform(0.5, 1, 23) * 0.5 ** np.arange(23))
    points, gaps = region.place(np.concatenate([near, 1 - near]).repeat(region.d).reshape(-1, region.d))
    return points.compress(gaps == 0, axis=0)[:_SHARED_POINTS]


def _valid(region: Region, points: Rows) -> Rows:
    confined, gaps = region.confine(points)
    return confined.compress(gaps == 0, axis=0)
