"""From what a call returns to several objectives."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpso._checks import show
from cpso._core.engine.front import FrontArchive
from cpso.problem.constraint import Constraint
from cpso.problem.returns import as_numbers, fields_of
from cpso.problem.objectives import Objectives, check_count, positional_names
from cpso.problem.outputs import as_array
from cpso.evaluation.reader import FAILED, Reader, Reading
from cpso.space import Space

_SMALLEST_ARCHIVE = 100  # A search from fewer points is the worse for it, however few are wanted.


class FrontReader(Reader):
    """The first call settles the objectives' names, unless they were given. The archive saves them."""

    def __init__(self, space: Space, objectives: Objectives, constraints: Sequence[Constraint]) -> None:
        """Check what can be checked before a call."""
        super().__init__(space, objectives.expressions or (), constraints)
        self.front = FrontArchive(len(space), max(objectives.size, _SMALLEST_ARCHIVE), objectives.signs)
        self.front.names = objectives.expressions or ()
        self._count = len(objectives.signs or ())

    def read(self, x: NDArray[np.float64], returned: Any) -> Reading:
        """Return the reading of outputs by name, or of the objectives in a sequence."""
        if (fields := fields_of(returned)) is None:
            return super().read(x, returned) if self.constrained else self.plain(returned)
        if self.expressions:
            return super().read(x, returned)
        numbers = dict(_entries(fields))
        blank = any(fields.get(name, 0) is None for name in self.front.names or fields)
        if np.isnan([*numbers.values()]).any() or (blank and (self.front.names or len(numbers) < 2)):
            return Reading(np.nan, None, returned)
        measures = super().read(x, returned).measures if self.constrained else np.empty(0)
        if measures is None:
            return Reading(np.nan, None, returned)
        self.expect(tuple(numbers))
        return Reading(np.array([numbers[name] for name in self.front.names]), measures, returned)

    def plain(self, returned: Any) -> Reading:
        """Return the reading of a sequence. A failed call may give one NaN in its place."""
        if returned is None:
            return FAILED
        values = as_numbers(returned, "the function must return its objectives, in a sequence or by name")
        if values.size == 1 and np.isnan(values).all():
            return FAILED
        if values.size != max(values.shape, default=1):
            raise ValueError(
                f"the objectives of one point must be in a flat sequence; got shape {values.shape}"
            )
        self.expect(
            self.front.names if values.size == len(self.front.names) else positional_names(values.size)
        )
        return Reading(np.array(values).ravel(), None, None)

    def expect(self, names: tuple[str, ...]) -> None:
        """Refuse objectives that are not those of earlier calls."""
        known = self.front.names
        if names == known:
            return
        if (count := len(known) or self._count) not in (0, len(names)):
            raise ValueError(
                f"the function must return the same objectives each time: the run has {count}, "
                f"and this call has {len(names)}" + f", {show(names)} for {show(known)}" * bool(known)
            )
        if known and set(names) != set(known):
            raise ValueError(f"the objectives were {show(known)}, and are now {show(names)}")
        check_count(len(names))
        self.front.names = known or names


def _entries(fields: dict[str, Any]) -> list[tuple[str, float]]:
    """Return each number among outputs, under its name in a log. Truth values are not objectives."""
    arrays = {name: as_array(v) for name, v in fields.items() if not isinstance(v, bool | np.bool_)}
    return [
        (f"{name}[{', '.join(map(str, index))}]" if index else str(name), float(value))
        for name, array in arrays.items()
        if array is not None
        for index, value in np.ndenumerate(array)
    ]
