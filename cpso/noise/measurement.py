"""The value of the recommended point, from calls that had no part in choosing it."""

from __future__ import annotations

from typing import Any

import numpy as np

from cpso.noise.calls import Array, Calls, Remembering
from cpso.problem.outputs import as_data, from_data


class Measurement(Remembering):
    """`x` is the point as it is proposed, and the first call shows where it is once repaired.

    values: of the calls there, as in `Calls`
    misses: calls that gave none
    sums:   of their outputs by name, with the count of each. An output that is no number keeps its last value
    """

    saved = ("x", "values", "misses", "sums")

    def __init__(self, x: Array | None = None) -> None:
        """Begin with no calls."""
        self.x, self.values, self.misses = x, np.zeros((0, 1)), 0
        self.sums: dict[str, tuple[Any, int]] = {}

    def learn(self, calls: Calls, outputs: list[Any]) -> None:
        """Take finished calls."""
        for x, values, fault, returned in zip(calls.x, calls.values, calls.fault, outputs, strict=True):
            if fault:
                self.misses += 1
            elif not len(self.values) or np.array_equal(x, np.asarray(self.x)):
                self.x, self.values = x, np.vstack([self.values.reshape(-1, len(values)), values])
                if isinstance(fields := as_data(returned), dict):
                    self.sums = self.sums | {name: self._added(name, value) for name, value in fields.items()}

    def _added(self, name: str, value: Any) -> tuple[Any, int]:
        try:
            numbers = np.asarray(value)
        except ValueError:  # a ragged list
            return value, 0
        if numbers.dtype.kind not in "biuf":
            return value, 0
        total, count = self.sums.get(name, (0, 0))
        fits = count and np.shape(total) == numbers.shape
        total = total + numbers if fits else numbers.astype(np.float64)
        return total if total.ndim else float(total), count + 1 if fits else 1

    @property
    def means(self) -> Array:
        """Of the objective and each row of the constraints. Where all calls agree, it is their very value."""
        with np.errstate(invalid="ignore"):
            same = (self.values == self.values[0]).all(axis=0)
            return np.asarray(np.where(same, self.values[0], self.values.mean(axis=0)))

    @property
    def errors(self) -> Array:
        """Their standard errors, which are NaN after a single call."""
        if len(self.values) < 2:
            return np.full(self.values.shape[1], np.nan)
        with np.errstate(invalid="ignore"):
            return np.asarray((self.values - self.values[0]).std(axis=0, ddof=1) / np.sqrt(len(self.values)))

    @property
    def outputs(self) -> Any:
        """The mean of each, or None if there are none."""
        means = {name: total / count if count else total for name, (total, count) in self.sums.items()}
        return from_data(means) if means else None
