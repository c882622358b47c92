"""`Front`: the best trade-offs that a run has found."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cpso._checks import show
from cpso._core.engine.front import FrontArchive
from cpso.problem.objectives import Objectives, positional_names
from cpso.problem.returns import fields_of
from cpso.run.active import active_limits
from cpso.run.pareto.history import FrontHistory
from cpso.run.pareto.hypervolume import choose, hypervolume
from cpso.run.pareto.reference import by_objective, reference_point
from cpso.run.result import Result
from cpso.space import Space
from cpso.storage.columns import Columns

_Array = NDArray[np.float64]

_BULGE = 0.05  # in sums of shares of the ranges: a front that bulges less past its ends has no knee


@dataclass(frozen=True, eq=False, repr=False)
class Front:
    """Valid points, none of which dominates another, from the best in the first objective to the worst.

    x:       the points, as an (n, d) array
    fun:     their objectives, as an (n, k) array in your own signs
    outputs: what the function returned at each, or None for each if that was a plain sequence
    names:   of the objectives
    senses:  "min" or "max" for each
    success: whether a valid point with finite values was found
    history: how the front grew, if the run had `history=True`

    `nfev`, `nit`, `nfailed`, `calls_by_solver` and `message` are as in a `Result`.
    """

    x: _Array
    fun: _Array
    outputs: list[Any]
    names: tuple[str, ...]
    senses: tuple[str, ...]
    nfev: int
    nit: int
    nfailed: int
    success: bool
    message: str
    space: Space = field(kw_only=True)
    calls_by_solver: dict[str, int] = field(default_factory=dict, kw_only=True)
    history: FrontHistory | None = field(default=None, kw_only=True)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickle of an earlier release lacks the newer fields."""
        vars(self).update({"calls_by_solver": {}, "history": None} | state)

    @cached_property
    def params(self) -> list[dict[str, Any]]:
        """The points by name."""
        return [self.space.params(x) for x in self.x]

    def __len__(self) -> int:
        """Return the number of points."""
        return len(self.x)

    def pick(self, weights: Any = None) -> Result:
        """Return one point. Its `fun` is an array.

        With each objective scaled from 0 at its best to 1 at its worst, that is the one whose largest
        weighted value is least. `weights` has one for each objective, in order or by name. Without them it is
        the knee: the least sum, or where the front does not bulge, the point of equal weights.
        """
        row = self._picked(weights)
        return Result(
            x=self.x[row].copy(),
            fun=self.fun[row].copy(),
            params=self.params[row],
            nfev=self.nfev,
            nit=self.nit,
            success=True,
            message=self.message,
            outputs=self.outputs[row],
            nfailed=self.nfailed,
            active=active_limits(self.space, self.x[row]),
            calls_by_solver=self.calls_by_solver,
        )

    def _picked(self, weights: Any) -> int:
        if not len(self):
            raise ValueError(f"the front has no point to pick. {self.message}")
        shares = self._shares()
        sums = shares.sum(axis=1)
        if weights is None and sums.min() < sums[shares.argmin(axis=0)].min() - _BULGE:
            return int(sums.argmin())
        given = (
            np.ones(len(self.names)) if weights is None else by_objective(self.names, "weights", weights, 0)
        )
        if not (np.isfinite(given).all() and given.min() >= 0 and given.max() > 0):
            raise ValueError(f"weights must be finite, at least 0, and not all 0; got {show(weights)}")
        return int(np.lexsort([sums, (shares * given).max(axis=1)])[0])

    def _shares(self) -> _Array:
        """Return each value from 0 at the best to 1 at the worst."""
        values = self._signs * self.fun / 2  # so that no range overflows
        spans = np.ptp(values, axis=0)
        return np.asarray((values - values.min(axis=0)) / np.where(spans > 0, spans, 1))

    def hypervolume(self, reference: ArrayLike | dict[str, float]) -> float:
        """Return the volume that the points dominate, up to a worst value for each objective.

        With over four objectives, install moocore, which is far quicker. With over eight it estimates.
        """
        if not len(self):
            return 0.0
        point = reference_point(self.names, reference)
        return hypervolume(self._signs * (point - self.fun))

    def to_frame(self) -> Any:
        """Return a DataFrame of the variables, the objectives and the other outputs. `known=` reads it."""
        import pandas  # type: ignore[import-untyped]

        columns, rows = Columns(self.space), []
        for x, values, outputs in zip(self.x, self.fun.tolist(), self.outputs, strict=True):
            row = columns.of_point(x) | dict(zip(self.names, values, strict=True))
            rows.append(row | dict(columns.of_outputs(outputs, ())) if fields_of(outputs) else row)
        return pandas.DataFrame(rows, columns=None if rows else [*self.space.names, *self.names])

    @property
    def _signs(self) -> _Array:
        return np.where(np.equal(self.senses, "max"), -1.0, 1.0)

    def __repr__(self) -> str:
        """Return why the run ended, and the range of each objective."""
        lines = [f"message: {self.message}", f"success: {self.success}", f" points: {len(self)}"]
        for name, sense, values in zip(
            self.names, self.senses, self.fun.T if len(self) else (), strict=False
        ):
            lines.append(f"{sense:>7}: {name}, from {values.min():.6g} to {values.max():.6g}")
        return "\n".join(
            [*lines, f"   nfev: {self.nfev}", *[f"nfailed: {self.nfailed}"] * bool(self.nfailed)]
        )


def front_of(
    archive: FrontArchive,
    objectives: Objectives,
    space: Space,
    result: Result,
    outputs_at: Callable[[_Array], list[Any]] | None,
    recorder: Any = None,
) -> Front:
    """Return the front so far. `result` is the run's, as if it had one objective.

    `outputs_at` gives the outputs of a formula, which the archive does not hold.
    """
    table, k = archive.table(), archive.k or len(archive.names or objectives.signs or ())
    signs, rows = np.array(objectives.signs or [1.0] * k), np.empty(0, np.intp)
    x, fun = np.empty((0, len(space))), np.empty((0, k))
    if archive.count:
        rows = choose(table[:, :k], archive.count, archive.former_values(), objectives.size)
        x, fun = table[rows, k:-1], signs * table[rows, :k]
    outputs, message = archive.held_outputs(), result.message
    if result.success and not len(rows):
        message = f"At every valid point, some objective was infinite. {message}"
    names = archive.names or positional_names(k)
    return Front(
        x=x,
        fun=fun,
        outputs=outputs_at(x) if outputs_at and len(x) else [outputs[row] for row in rows],
        names=names,
        senses=tuple("min" if sign > 0 else "max" for sign in signs),
        nfev=result.nfev,
        nit=result.nit,
        nfailed=result.nfailed,
        success=bool(len(rows)),
        message=message,
        space=space,
        calls_by_solver=result.calls_by_solver,
        history=None if recorder is None else FrontHistory(recorder, names, signs),
    )
