"""Points by name, as `params` and keywords have them."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpso.space.declaration import Entry
from cpso.space.plan import Plan


class Namer:
    """Gives an int for an Integer, the option itself for a Choice, and an array for a shape."""

    def __init__(self, plan: Plan, names: tuple[str, ...]) -> None:
        """Prepare the conversions."""
        self._declared, self._names, self._numeric = plan.declared, names, plan.values.keys()
        self._converters: dict[int, Callable[[float], Any]]
        self._converters = dict.fromkeys(plan.declared.whole.nonzero()[0].tolist(), _whole_number)
        for index, choice in plan.declared.choices.items():
            keys = plan.values.get(index, np.arange(len(choice.options))).tolist()
            self._converters[index] = dict(zip(keys, choice.options, strict=True)).get

    def point(self, x: NDArray[np.float64]) -> dict[str, Any]:
        """Return one point with all of its variables."""
        if self._declared.entries:
            x = np.asarray(x, np.float64)
            return {entry.name: self._value(entry, x) for entry in self._declared.entries}
        values = x.tolist() if isinstance(x, np.ndarray) else list(x)
        for index, convert in self._converters.items():
            values[index] = convert(values[index])
        return dict(zip(self._names, values, strict=True))

    def columns(self, points: NDArray[np.float64], entries: Iterable[Entry]) -> dict[str, Any]:
        """Return some variables of `(n, d)` points, each as an array whose first axis has length n."""
        columns = {}
        for entry in entries:
            if entry.start not in self._declared.choices:
                columns[entry.name] = self._numbers(entry, points)
                continue
            options = map(self._converters[entry.start], points[:, entry.start].tolist())
            numeric = entry.start in self._numeric
            columns[entry.name] = np.array(list(options)) if numeric else np.fromiter(options, object)
        return columns

    def _value(self, entry: Entry, x: NDArray[np.float64]) -> Any:
        if entry.shape:
            return self._numbers(entry, x)
        return self._converters.get(entry.start, float)(float(x[entry.start]))

    def _numbers(self, entry: Entry, points: NDArray[np.float64]) -> NDArray[Any]:
        numbers = points[..., entry.start : entry.indices.stop].reshape(
            points.shape[:-1] + (entry.shape or ())
        )
        whole = self._declared.whole[entry.start] and not np.isnan(numbers).any()
        return numbers.astype(np.int64 if whole else np.float64, order="C")


def _whole_number(value: float) -> float:
    """Return an int, except for the NaN of a run that found no valid point."""
    return int(value) if value - value == 0 else value
