"""The volume that points dominate, and the choice of a few that keep most of it."""

from __future__ import annotations

from functools import cache

import numpy as np
from numpy.typing import NDArray

from cpso._core.solvers.pareto.subset import thin, undominated

_Array = NDArray[np.float64]

_MARGIN = 0.1  # of each range: the reference point lies so far beyond the front, as is customary
_RAYS = 10  # for each objective and each point that is chosen
_MOST_WORK = 300  # members. A larger front is dense enough without the spares
_MOST_EXACT = 8  # objectives. Past these, moocore's exact method takes minutes


def hypervolume(depths: _Array) -> float:
    """Return the volume of the union of boxes that reach from 0 to each row."""
    depths = depths[(depths > 0).all(axis=1)]
    if depths.shape[1] <= 3 or len(depths) < 2:
        return _exact(depths)
    try:
        import moocore  # type: ignore[import-untyped]
    except ImportError:
        return _exact(depths)
    scale = depths.max(axis=0)
    measure = moocore.hypervolume if depths.shape[1] <= _MOST_EXACT else moocore.hv_approx
    return float(measure(-depths / scale, ref=np.zeros(len(scale))) * scale.prod())


def _exact(depths: _Array) -> float:
    """While, Bradstreet and Barone, "A Fast Way of Calculating Exact Hypervolumes" (2012)."""
    if len(depths) < 2:
        return float(depths.prod(axis=1).sum())
    depths = depths[np.argsort(-depths[:, -1], kind="stable")]
    if depths.shape[1] == 2:
        return float(depths[:, 1] @ np.diff(np.maximum.accumulate(depths[:, 0]), prepend=0))
    total = 0.0
    for i, row in enumerate(depths):
        shared = np.minimum(depths[:i, :-1], row[:-1])
        if i and depths.shape[1] > 3:
            shared = np.unique(shared[undominated(-shared, -shared)], axis=0)
        total += row[-1] * (row[:-1].prod() - _exact(shared))
    return float(total)


def choose(values: _Array, members: int, former: _Array, size: int) -> NDArray[np.intp]:
    """Return the rows of at most `size` points, in order, that none of `values` or `former` dominates.

    The first `members` are the archive's, and the rest spares. The best in each objective is among them.
    """
    if members > _MOST_WORK:
        values = values[:members]
    rows = np.flatnonzero(undominated(values, np.vstack([values, former])))
    rows = rows[np.unique(values[rows], axis=0, return_index=True)[1]]
    if len(rows) <= size:
        return rows
    k, values = values.shape[1], values[rows] / 2  # so that no range overflows
    ends = values.argmin(axis=0)
    inner = np.delete(values, ends, axis=0) if k > 2 and len(values) > 4 * k else values
    low, high = values.min(axis=0), inner.max(axis=0)
    depths = 1 + _MARGIN - (values - low) / np.where(high > low, high - low, 1)
    keep = np.isin(np.arange(len(rows)), ends)
    return rows[np.sort(thin(np.maximum(depths, 0), _directions(_RAYS * k * max(size, 50), k), keep, size))]


@cache
def _directions(count: int, k: int) -> _Array:
    """Return points that fill the simplex evenly, by Kronecker's sequence on a generalized golden ratio."""
    ratio = 2.0
    for _ in range(60):
        ratio = (1 + ratio) ** (1 / k)
    steps = np.append(1 / count, (ratio ** -np.arange(1.0, k - 1)).round(12))
    cuts = np.sort((np.arange(count)[:, None] + 0.5) * steps % 1, axis=1)
    return np.maximum(np.diff(cuts, axis=1, prepend=0, append=1), 1e-9)
