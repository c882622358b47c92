"""Intervals by profile likelihood: how far a parameter can go before the best fit is significantly worse.

See Bates and Watts, "Nonlinear Regression Analysis and Its Applications" (1988), chapter 6. A stiff spring
holds the parameter, so each point of the profile respects dependent limits and constraints as the fit did.
"""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cpso._notes import depth_of_user
from cpso.fitting.run import Nearby

_Array = NDArray[np.float64]

_STIFFNESS = 1000  # The spring then gives way by a millionth of its pull.
_LEAST_PULL = 0.1  # of the model's values. With nearly exact data, less would not follow a curved valley.
_ON_LIMIT = 1e-5  # of the pull
_ACCURACY = 1e-4  # of the distance from the result
_GROWTH = 3  # of that distance, in one step at most
_MOST_STEPS = 80
_BETTER = 0.05  # of the allowed rise: a point that is this much lower shows that the fit is not the best


@dataclass(frozen=True)
class Profile:
    """Of one variable, in search coordinates, from the result with its value up to `value + rise`."""

    nearby: Nearby
    position: _Array
    value: float
    rise: float
    variable: int
    size: float  # of the model's values

    def end(self, side: int, guess: float) -> _Array:
        """Return the point at the lower (-1) or upper (1) end. `guess` is how far that may be."""
        j, origin = self.variable, self.position[self.variable]
        limit = self.nearby.problem.space.region.box[j, int(side > 0)]
        room, inner, point = abs(limit - origin), (0.0, 0.0), self.position
        outer: tuple[float, float] | None = None  # Each is a distance, and the root of the share of the rise.
        distance = min(guess, room)
        for step in range(_MOST_STEPS if distance else 0):
            stiffness = _STIFFNESS * math.sqrt(self.rise) / distance
            stiffness = max(stiffness, _LEAST_PULL * self.size / max(abs(origin), distance))
            reached, value = self.nearby.descend(point, j, origin + side * distance, stiffness)
            height = self._height(value)
            if height <= 1 + _ACCURACY:
                inner, point = (distance, height), reached
            else:
                outer = (distance, height)
            if abs(height - 1) <= _ACCURACY or inner[0] >= room:
                break
            if outer is None:
                distance = min(distance * max(1 / max(height, 1 / _GROWTH), 1 + 1e-3 * 2**step), room)
            elif outer[0] - inner[0] <= _ACCURACY * inner[0]:
                break
            else:
                share = (1 - inner[1]) / (outer[1] - inner[1]) if step % 3 < 2 else 0.5
                distance = inner[0] + max(share, 1e-3) * (outer[0] - inner[0])
        point = point.copy()
        if inner[0] >= room and abs(point[j] - limit) <= _ON_LIMIT * room:
            point[j] = limit
        return point

    def whole_end(self, side: int) -> _Array:
        """The same for a discrete variable, whose steps double and then halve."""
        region, j = self.nearby.problem.space.region, self.variable
        point, stride, growing = self.position, 1.0, True
        while stride >= 1:
            wanted = region.decode(point[None]).copy()
            wanted[0, j] += side * stride
            start = region.encode(self.nearby.problem.space.confine(wanted))[0]
            reached, value = self.nearby.descend(start) if start[j] != point[j] else (point, math.inf)
            if self._height(value) <= 1 and reached[j] != point[j]:
                point, stride = reached, 2 * stride if growing else stride / 2
            else:
                stride, growing = stride / 2, False
        return point

    def _height(self, value: float) -> float:
        if value < self.value - _BETTER * self.rise:
            warnings.warn(
                "the profile has found a better fit than this one, so the interval may be wrong. Fit "
                "again with a larger max_evals",
                RuntimeWarning,
                stacklevel=depth_of_user(),
            )
        return math.sqrt(max(value - self.value, 0) / self.rise) if value < math.inf else math.inf
