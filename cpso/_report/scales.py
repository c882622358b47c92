"""`Scale`: where numbers lie along an axis, even if they are constant, span decades or have outliers."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

_Array = NDArray[np.float64]

_DECADES = 100  # Positive values get a logarithmic scale if most of them span this factor.
_TAIL = 0.15  # the share at each end that may be outliers
_GAP = 10  # Outliers lie beyond a gap of this many times the range of the others.
_BETTER_GAP = 1000  # the same on the side of the best value, which a reader wants to see
_LARGEST = 1e300  # so that no range overflows
_MOST_LABELS = 8


class Scale(NamedTuple):
    """From `low` to `high`, which are powers of ten if `log`."""

    low: float
    high: float
    log: bool = False
    labels: tuple[str, ...] = ()
    whole: bool = False  # only whole numbers get a tick

    @classmethod
    def over(cls, values: _Array, log: bool = False) -> Scale:
        """Return the scale that has room for all finite values."""
        values = np.clip(values[np.isfinite(values)], -_LARGEST, _LARGEST)
        if not len(values):
            return cls(0, 1)
        log = bool(log and values.min() > 0 and values.max() > 10 * values.min())
        low, high = (math.log10(end) if log else float(end) for end in (values.min(), values.max()))
        if high - low <= 1e-13 * abs(high) + 1e-300:
            low, high = low - (abs(low) / 10 or 1), high + (abs(high) / 10 or 1)
        return cls(low, high, log, whole=bool((values == values.round()).all()))

    @classmethod
    def around(cls, values: _Array, sign: float = 0) -> Scale:
        """Return a scale that leaves outliers out. `sign` is 1 if low values are good, and -1 if high are."""
        values = np.unique(np.clip(values[np.isfinite(values)], -_LARGEST, _LARGEST))
        if len(values) < 5:
            return cls.over(values)
        tail = math.ceil(_TAIL * len(values))
        log = bool(values[0] > 0 and values[-1 - tail] > _DECADES * values[tail])
        places = np.log10(values) if log else values
        first, last = tail, len(values) - 1 - tail
        below, above = (_BETTER_GAP if sign == side else _GAP for side in (1, -1))
        while last < len(values) - 1 and places[last + 1] - places[last] <= above * (
            places[last] - places[first]
        ):
            last += 1
        while first and places[first] - places[first - 1] <= below * (places[last] - places[first]):
            first -= 1
        return cls.over(values[first : last + 1], log)

    @classmethod
    def of_labels(cls, labels: Sequence[str]) -> Scale:
        """Return a scale with a place for each label."""
        return cls(-0.5, len(labels) - 0.5, labels=tuple(labels))

    def _unclipped(self, values: _Array) -> _Array:
        with np.errstate(all="ignore"):
            places = np.log10(values) if self.log else values
            return np.asarray((places - self.low) / (self.high - self.low))

    def shares(self, values: _Array) -> _Array:
        """Return places from 0 to 1. A value beyond the scale lies at its end."""
        return np.clip(self._unclipped(values), 0, 1)

    def beyond(self, values: _Array) -> NDArray[np.bool_]:
        """Tell which values have no place."""
        return np.asarray(np.abs(self._unclipped(values) - 0.5) > 0.5 + 1e-9)

    def ticks(self) -> list[tuple[float, str]]:
        """Return a few round values, each as its place and its text."""
        span = self.high - self.low
        if self.labels:
            every = math.ceil(len(self.labels) / _MOST_LABELS)
            return [((k + 0.5) / span, label) for k, label in enumerate(self.labels)][::every]
        power = 10.0 ** math.floor(math.log10(span / 4))
        step = next(factor * power for factor in (1, 2, 5, 10) if factor * power >= span / 5)
        step = max(step, 1) if self.log or self.whole else step
        marks = [k * step for k in range(math.ceil(self.low / step), math.floor(self.high / step) + 1)]
        digits = max(math.floor(math.log10(max(abs(self.low), abs(self.high), step) / step)) + 2, 5)
        return [((m - self.low) / span, f"{10.0**m if self.log else m:.{digits}g}") for m in marks]
