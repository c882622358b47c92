"""`History`: a run's figures, iteration by iteration."""

from __future__ import annotations

import reprlib
from functools import cached_property
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from cpso._core.engine.history import Recorder

_Array = NDArray[np.float64]
Detail: TypeAlias = bool | Literal["positions"]
_COLUMNS = ("evaluations", "best", "mean", "diversity", "particles")


class History:
    """Read-only arrays with an entry for each iteration, from iteration 0 on, so `nit + 1` in all.

    evaluations: calls of the objective so far
    best:        the best value so far; NaN until there is a valid point
    mean:        the mean of the particles' latest values, over those that have one
    diversity:   their mean distance to their centroid, in the variables' units
    particles:   how many there are

    With `history="positions"` there are three more, which otherwise are None:

    positions:   `positions[t]` is `(n, d)`. It is one array, or a list if the number of particles changes
    values:      `values[t]` is `(n,)`, likewise. NaN marks a point that was invalid, or not evaluated
    x:           `x[t]` is the best point so far
    """

    def __init__(self, recorder: Recorder) -> None:
        """Take views of the record as it stands, which costs the same however long it is."""
        self._figures = recorder.figures.view()
        self._positions = recorder.positions.view() if recorder.detailed else None
        self._values = recorder.values.view()[:, 0] if recorder.detailed else None
        self.x = recorder.bests.view() if recorder.detailed else None

    @cached_property
    def evaluations(self) -> NDArray[np.int64]:
        """Calls of the objective so far."""
        return self._figures[:, 0].astype(np.int64)

    @property
    def best(self) -> _Array:
        """The best value so far."""
        return self._figures[:, 1]

    @property
    def mean(self) -> _Array:
        """The mean of the particles' values."""
        return self._figures[:, 2]

    @property
    def diversity(self) -> _Array:
        """The particles' mean distance to their centroid."""
        return self._figures[:, 3]

    @cached_property
    def particles(self) -> NDArray[np.int64]:
        """How many particles there are."""
        return self._figures[:, 4].astype(np.int64)

    @cached_property
    def positions(self) -> _Array | list[_Array] | None:
        """The particles, in the user's coordinates."""
        return self._by_iteration(self._positions)

    @cached_property
    def values(self) -> _Array | list[_Array] | None:
        """The objective's values there."""
        return self._by_iteration(self._values)

    def _by_iteration(self, rows: _Array | None) -> _Array | list[_Array] | None:
        if rows is None:
            return None
        counts = self.particles
        if (counts != counts[:1]).any():
            return np.split(rows, np.cumsum(counts)[:-1])
        return rows.reshape(len(counts), counts.max(initial=0), *rows.shape[1:])

    def records(self) -> list[dict[str, Any]]:
        """Return a dict of figures for each iteration, as `pandas.DataFrame` takes them."""
        columns = {"iteration": range(len(self))} | {name: getattr(self, name).tolist() for name in _COLUMNS}
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]

    def __len__(self) -> int:
        """Return the number of iterations recorded."""
        return len(self._figures)

    def __repr__(self) -> str:
        """Return its length and its fields."""
        fields = _COLUMNS + (() if self.x is None else ("positions", "values", "x"))
        return f"<History of {len(self):,} iterations: {', '.join(fields)}>"


def checked_detail(history: Any) -> Detail:
    """Return the argument `history` in its plain form."""
    if isinstance(history, str) and history == "positions":
        return "positions"
    if isinstance(history, int | np.bool_) and history in (0, 1):
        return bool(history)
    error = ValueError if isinstance(history, str) else TypeError
    raise error(f"history must be True, False or 'positions'; got {reprlib.repr(history)}")
