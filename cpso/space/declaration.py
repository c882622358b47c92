"""The variables of a space in one checked form, with each element of an array as a variable of its own."""

from __future__ import annotations

import math
import sys
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpso._checks import show
from cpso.expressions.listing import Listing
from cpso.space.variables import Choice, Integer, Real

SIDES = ("lower", "upper")
USE_BOX = "If you have an array of lower and one of upper limits, use cpso.Space.box(lower, upper)"


class Entry(NamedTuple):
    """A variable as `params` has it: a single one, or an array that starts at some index of `x`."""

    name: str
    start: int
    shape: tuple[int, ...] | None = None

    @property
    def indices(self) -> range:
        """Where it lies in `x`."""
        return range(self.start, self.start + math.prod(self.shape or ()))

    def element_names(self) -> list[str]:
        """Return a name for each number, such as "w[1, 2]"."""
        if not self.shape:
            return [self.name]
        return [f"{self.name}{list(position)}" for position in np.ndindex(self.shape)]


@dataclass(eq=False, slots=True)
class Declaration:
    """The variables by their index in `x`. What is plain stays in arrays, so a large box is cheap."""

    names: tuple[str, ...] | None  # None stands for x0, x1, ...
    limits: NDArray[np.float64]  # (d, 2), with 0 in place of an expression; indices for a Choice
    whole: NDArray[np.bool_]
    texts: dict[tuple[int, int], str | Listing] = field(default_factory=dict)  # By variable and side
    choices: dict[int, Choice] = field(default_factory=dict)
    logs: set[int] = field(default_factory=set)
    steps: dict[int, int] = field(default_factory=dict)  # Those other than 1
    conditions: dict[int, str | Listing] = field(default_factory=dict)
    entries: tuple[Entry, ...] | None = None  # None unless there is an array

    def name(self, index: int) -> str:
        """Return the name of one variable."""
        return f"x{index}" if self.names is None else self.names[index]

    def all_names(self) -> tuple[str, ...]:
        """Return the names of all variables."""
        return self.names or tuple(map(self.name, range(len(self.limits))))

    def all_entries(self) -> tuple[Entry, ...]:
        """Return the variables with each array as one."""
        return self.entries or tuple(map(Entry, self.all_names(), range(len(self.limits))))

    def is_box(self) -> bool:
        """Tell whether every variable is just a pair of finite numbers."""
        extras = self.texts or self.logs or self.conditions or self.entries
        return not extras and not self.whole.any() and bool(np.isfinite(self.limits).all())

    def variable(self, entry: Entry) -> Any:
        """Return a variable as it would be declared."""
        index = entry.start
        if index in self.choices:
            return Choice(self.choices[index].options, when=self.conditions.get(index))
        low, high = self._limits(entry, 0), self._limits(entry, 1)
        settings: dict[str, Any] = {
            "log": index in self.logs,
            "shape": entry.shape,
            "when": self.conditions.get(index),
        }
        if self.whole[index]:
            return Integer(low, high, step=self.steps.get(index, 1), **settings)
        return Real(low, high, **settings) if any(settings.values()) else (low, high)

    def _limits(self, entry: Entry, side: int) -> Any:
        indices = entry.indices
        numbers = self.limits[indices.start : indices.stop, side].tolist()
        limits = [
            self.texts.get((index, side), _plainest(number))
            for index, number in zip(indices, numbers, strict=True)
        ]
        return limits[0] if len(set(limits)) == 1 else np.array(limits, object).reshape(entry.shape)

    def with_integrality(self, integrality: Any) -> Declaration:
        """Return the same variables with those marked in `integrality` made whole."""
        try:
            marks = np.broadcast_to(integrality, self.whole.shape)
        except ValueError:
            marks = None
        if marks is None or marks.dtype.kind not in "biuf" or not ((marks == 0) | (marks == 1)).all():
            raise ValueError(
                f"integrality must be True or False for each of the {len(self.whole)} variables; "
                f"got {show(integrality)}"
            )
        whole = self.whole | marks.astype(bool)
        for entry in self.entries or ():
            if len(set(whole[entry.indices].tolist())) > 1:
                raise ValueError(f"integrality must be the same for all of the array {entry.name!r}")
        return replace(self, whole=whole)

    def constant_limits(self) -> NDArray[np.float64]:
        """Return a copy of `limits`, with the least positive value as the open lower limit of a log scale."""
        limits = self.limits.copy()
        for index in self.logs:
            if limits[index, 0] == -math.inf:
                limits[index, 0] = 1 if self.whole[index] else sys.float_info.min
        return limits


def _plainest(limit: float) -> float | None:
    return None if math.isinf(limit) else int(limit) if limit.is_integer() and abs(limit) < 1e15 else limit


def constant_box(declared: Declaration, swap: bool) -> NDArray[np.float64]:
    """Return the checked limits of the variables that have two constant ones, and zeros for the others."""
    box = declared.constant_limits()
    if swap:
        box.sort(axis=1)
    if declared.texts:
        box[[index for index, _ in declared.texts]] = 0.0
    low, high = box[:, 0], box[:, 1]

    def refuse(faulty: NDArray[np.bool_], fault: str, advice: str = "") -> None:
        if np.count_nonzero(faulty):
            index = int(faulty.argmax())
            got = tuple(declared.limits[index].tolist())
            raise ValueError(f"the limits of {declared.name(index)!r} {fault}; got {got}{advice}")

    two_arrays = f". {USE_BOX}" if len(box) == 2 and declared.names is None else ""
    refuse(low > high, "must be (low, high) with low <= high", two_arrays)
    if np.count_nonzero(np.abs(box) > 2**53):
        finite = np.where(np.isinf(box), 0, box)
        refuse(
            finite[:, 1] / 2 - finite[:, 0] / 2 > np.finfo(float).max / 2, "must differ by a finite number"
        )
        refuse(
            declared.whole & (np.abs(finite).max(axis=1) > 2**53), "must lie within ±2**53 to count exactly"
        )
    if np.count_nonzero(declared.whole):
        low[declared.whole], high[declared.whole] = (
            np.ceil(low[declared.whole]) + 0.0,
            np.floor(high[declared.whole]),
        )
        refuse(low > high, "must have a whole number between them")
    for index, step in declared.steps.items():
        if declared.limits[index, 0] == -math.inf and index not in declared.logs:
            raise ValueError(
                f"the steps of {declared.name(index)!r} count from its lower limit, so it needs one"
            )
        if 2**53 <= high[index] - low[index] < math.inf:
            raise ValueError(
                f"the limits of {declared.name(index)!r} must differ by under 2**53 to count steps"
            )
        if high[index] < math.inf:
            high[index] -= (high[index] - low[index]) % step
    return box
