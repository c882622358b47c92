"""The space as a Gaussian process sees it, and the search for a point of it that a model rates highest."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from cpso._core.solvers.snapshot import Array
from cpso._core.space.region import Region
from cpso._core.support.random import Random

_MOST_OPTIONS = 32  # columns for one Choice. Further options share them
_DRAWS = 200  # random points that a search begins with, beside as many near the best evaluations
_PARENTS, _CHILDREN = 6, 80  # in each later round
_REACHES = 0.2, 0.1, 0.05, 0.02, 0.006  # the typical step of each round, in shares of the ranges


class Domain:
    """Features are shares of the ranges. A Choice without an order has a column for each option.

    A variable that its `when` has switched off is pinned, so it parts no two points of the same branch.
    """

    def __init__(self, region: Region, categorical: NDArray[np.bool_], random: Random) -> None:
        """Lay out the columns."""
        self._region, self._random, self._categorical = region, random, categorical
        self._low, self._width = region.box[:, 0], np.where(region.width > 0, region.width, 1)
        self._least_step = np.where(region.whole_variables, 0.5, 0)
        self.columns = np.where(categorical, np.minimum(region.width + 1, _MOST_OPTIONS), 1).astype(np.intp)
        self.owners = np.repeat(np.arange(region.d), self.columns)
        self._options = np.concatenate([np.arange(count) for count in self.columns])

    def features(self, points: Array) -> Array:
        """Return a row for each point. Two options are as far apart as the ends of a range."""
        offsets = (points - self._low)[:, self.owners]
        shares: Array = offsets / self._width[self.owners] - 0.5
        if not self._categorical.any():
            return shares
        chosen = offsets % _MOST_OPTIONS == self._options
        return np.where(self._categorical[self.owners], chosen * 0.5**0.5, shares)

    def _uniforms(self, *shape: int) -> Array:
        return self._random.uniforms(int(np.prod(shape))).reshape(shape)

    def draw(self, count: int) -> Array:
        """Return up to that many random points of the space; or one outside it, if none was inside."""
        points, gaps = self._region.place(self._uniforms(count, self._region.d))
        return points[gaps == 0] if (gaps == 0).any() else points[:1]

    def _near(self, parents: Array, count: int, reach: float, donors: Array) -> Array:
        """Return changed copies of points. Some variables take a step, and a few take a donor's value."""
        d = self._region.d
        points = parents[np.arange(count) % len(parents)]
        sizes = reach * self._width * 4 ** (self._uniforms(count, 1) - 0.5)
        steps = self._random.normals(count * d).reshape(count, d) * np.maximum(sizes, self._least_step)
        chances = self._uniforms(count, d)
        moves = (chances < np.maximum(self._uniforms(count, 1), 1.5 / d)) & ~self._categorical
        jumps = chances > 1 - np.where(self._categorical, 0.6, 0.2) / max(d, 2)
        given = donors[(self._uniforms(count) * len(donors)).astype(np.intp) % len(donors)]
        points, gaps = self._region.confine(np.where(jumps, given, points + moves * steps))
        return np.asarray(points[gaps == 0])

    def maximize(self, merit: Callable[[Array], Array], leads: Array) -> Array:
        """Return the best point that a short evolution finds. `merit` takes features."""
        donors = self.draw(_DRAWS)
        points = np.vstack([donors, self._near(leads, _DRAWS, _REACHES[1], donors)])
        merits = merit(self.features(points))
        for reach in _REACHES:
            kept = np.argsort(-merits, kind="stable")[:_PARENTS]
            children = self._near(points[kept], _CHILDREN, reach, donors)
            points = np.vstack([points[kept], children])
            merits = np.append(merits[kept], merit(self.features(children)))
        best: Array = points[np.argsort(-merits, kind="stable")[0]]
        return best
