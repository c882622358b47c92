"""`FrontHistory`: how a front grew, iteration by iteration."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cpso._core.solvers.pareto.subset import undominated
from cpso.run.pareto.hypervolume import hypervolume
from cpso.run.pareto.reference import reference_point

if TYPE_CHECKING:
    from cpso._core.engine.front_history import FrontRecorder

_Array = NDArray[np.float64]


class FrontHistory:
    """An entry for each iteration, from iteration 0 on, so `nit + 1` in all.

    evaluations: calls of the function so far
    best:        `best[t]` has the best value so far of each objective; NaN until there is a valid point
    """

    def __init__(self, recorder: FrontRecorder, names: tuple[str, ...], signs: _Array) -> None:
        """Take views of the record as it stands."""
        self._figures, self._names, self._signs = recorder.figures.view(), names, signs
        self._values = recorder.values.view().reshape(-1, max(len(names), 1))

    @cached_property
    def evaluations(self) -> NDArray[np.int64]:
        """Calls of the function so far."""
        return self._figures[:, 0].astype(np.int64)

    @cached_property
    def _counts(self) -> NDArray[np.int64]:
        return self._figures[:, 1].astype(np.int64) // self._values.shape[1]

    @cached_property
    def best(self) -> _Array:
        """The best value so far of each objective."""
        rows = np.vstack([np.full(self._values.shape[1], np.nan), np.minimum.accumulate(self._values)])
        return np.asarray(self._signs * rows[self._counts])

    def fun(self, iteration: int) -> _Array:
        """Return the objectives of the points that nothing had dominated by the end of an iteration."""
        values = self._values[: self._counts[iteration]].copy()
        if not len(values):
            return values
        return np.asarray(self._signs * np.unique(values[undominated(values, values)], axis=0))

    def hypervolume(self, reference: ArrayLike | dict[str, float], iteration: int = -1) -> float:
        """Return the volume that those points dominate. `Front.hypervolume` explains the reference."""
        values = self.fun(iteration)
        if not len(values):
            return 0.0
        return hypervolume(self._signs * (reference_point(self._names, reference) - values))

    def __len__(self) -> int:
        """Return the number of iterations recorded."""
        return len(self._figures)

    def __repr__(self) -> str:
        """Return its length and its fields."""
        return f"<FrontHistory of {len(self):,} iterations: evaluations, best, fun, hypervolume>"
