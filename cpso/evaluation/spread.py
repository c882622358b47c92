"""An evaluator whose calls are spread over a pool."""

from __future__ import annotations

from collections.abc import Callable
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpso._core.engine.trials import Trials
from cpso._core.objectives.python import PythonEvaluator
from cpso.evaluation.stopping import StopRequest
from cpso.workers import Workers
from cpso.workers.failure import Failure
from cpso.workers.feed import Listed
from cpso.workers.idle import IdleWatch
from cpso.workers.job import Job, Outcome, Piece
from cpso.workers.pools import pool_for

Report = Callable[..., None]  # takes a trial's id and its answer, and perhaps its outputs and its Jacobian


class Spread(PythonEvaluator):
    """Cuts each batch into pieces, and gives each trial its answer, whatever order they come back in."""

    expensive = False  # no call is to begin after an error, and idle workers are worth a warning
    untried = False  # its results may yet turn out to be unreadable, so calls are not queued ahead
    singly = False  # even a vectorized call gets one point
    stop: StopRequest | None = None
    seeds: Callable[[list[int]], list[int]] | None = None  # of trials, if the function takes one

    def __init__(
        self, job: Job, workers: Workers, blame: Callable[[BaseException, NDArray[np.float64]], None]
    ) -> None:
        """`blame(error, points)` adds a note to an exception."""
        self.job, self.blame, self.pool = job, blame, pool_for(job, workers)
        self._idle = IdleWatch()

    def close(self) -> None:
        """End the processes, if they are cpso's own."""
        self.pool.close()

    def evaluate(self, trials: Trials) -> None:
        """Answer the pending trials. Of several exceptions, raise that of the first."""
        self.begin()
        if self.expensive:
            self._idle.see(
                trials.pending, self.pool.count() if hasattr(self.pool, "count") else self.pool.size
            )
        _Batch(self, trials).run(self.pool)
        if self.stop is not None:
            self.stop.check()

    def with_seeds(self, ids: list[int], points: Piece) -> Piece:
        """Return the points as the job takes them."""
        return points if self.seeds is None else np.column_stack([points, self.seeds(ids)])

    def is_stopped(self) -> bool:
        """Whether the caller has asked for no more calls."""
        return self.stop is not None and self.stop.is_set()

    def begin(self) -> None:
        """Hear that calls are about to be made."""

    def take(self, id: int, point: NDArray[np.float64], result: Any, report: Report) -> Exception | None:
        """Report a trial by the job's result, or return what is wrong with that."""
        report(id, result)
        return None

    def settle(self) -> None:
        """Hear that all results so far have been taken."""

    def note_error(self, points: NDArray[np.float64], error: BaseException) -> None:
        """Hear of a call that raised."""


class _Batch(Listed):
    """The pending trials of a synchronous run, under its stop rule."""

    def __init__(self, spread: Spread, trials: Trials) -> None:
        size, cutoff = spread.pool.size, spread.cutoff
        self._ids, self._points = trials.points()
        self._rows = [[row] for row in range(len(self._ids))]  # of each call
        if spread.job.vectorized and not spread.singly and size and size < len(self._ids):
            self._rows = [share.tolist() for share in np.array_split(np.arange(len(self._ids)), size)]
        points = spread.job.asking_for_derivatives(self._points) if trials.derived else self._points
        points = spread.with_seeds(self._ids, points)
        if spread.seeds is not None:  # A call has one seed.
            self._rows = [[*run] for rows in self._rows for _, run in groupby(rows, points[:, -1].item)]
        super().__init__([points[rows] for rows in self._rows], self._report)
        self._spread, self._answer, self._unsaved = spread, trials.answer, True
        self.eager = not (spread.expensive or spread.untried or (cutoff is not None and cutoff.slow()))

    def next(self) -> tuple[int, Piece] | None:
        index, cutoff = len(self._rows) - self.left, self._spread.cutoff
        asked = self.left and not (self.eager and index)
        if asked and cutoff is not None and not cutoff.wants(self._ids[self._rows[index][0]], index):
            self.left = 0
        if self._spread.is_stopped():
            self.left = 0
        return super().next()

    def finish(self, key: int, outcome: Outcome | None) -> None:
        self._spread.calls += len(self._rows[key])
        if isinstance(outcome, Failure):
            self._spread.note_error(self._points[self._rows[key]], outcome.error)
        super().finish(key, outcome)

    def _report(self, key: int, outcome: list[Any]) -> None:
        spread, rows, self._unsaved = self._spread, self._rows[key], True
        seconds = outcome.pop() if spread.job.timed else 0.0
        results = outcome if len(outcome) > 1 else outcome * len(rows)  # A worker's death is one for all.
        for row, result in zip(rows, results, strict=True):
            if (error := spread.take(self._ids[row], self._points[row], result, self._answer)) is not None:
                super().finish(key, Failure(self._errors.get(key, error)))
            elif spread.cutoff is not None and not spread.job.vectorized:
                spread.cutoff.finished(self._ids[row], seconds)
        spread.settle()
        spread.job.generators.check(outcome)

    def rest(self) -> None:
        if self._unsaved and self._spread.pause is not None:
            self._unsaved = not self._spread.pause(False)

    def raise_first(self) -> None:
        if self._errors:
            self._spread.blame(self._errors[min(self._errors)], self._points[self._rows[min(self._errors)]])
        super().raise_first()
