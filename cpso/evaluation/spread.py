"""An objective whose calls are spread over a pool."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpso._core.objectives.python import DelegatedObjective
from cpso.workers import Workers
from cpso.workers.failure import Failure
from cpso.workers.feed import Feed, Listed, Pool
from cpso.workers.idle import IdleWatch
from cpso.workers.job import Job, Outcome, Piece

Report = Callable[..., None]  # takes a trial's id and value, and perhaps its measures and outputs


class Spread(DelegatedObjective):
    """Cuts each batch into pieces, and puts each value in its place, whatever order they come back in."""

    sparing = False  # no call is to begin after an error, even at the price of an idle worker
    singly = False  # even a vectorized call gets one point

    def __init__(
        self, job: Job, workers: Workers, blame: Callable[[BaseException, NDArray[np.float64]], None]
    ) -> None:
        """`blame(error, points)` adds a note to an exception."""
        self.job, self.blame, self.pool = job, blame, pool_for(job, workers)
        self._idle = IdleWatch()

    def close(self) -> None:
        """End the processes, if they are cpso's own."""
        self.pool.close()

    def evaluate(self, points: NDArray[np.float64], ids: list[int]) -> None:
        """Find the values of these trials. Of several exceptions, raise that of the first row."""
        self.begin()
        if self.job.outlives_workers:  # A simulation's calls are slow enough for idle workers to matter.
            self._idle.see(len(ids), self.pool.count() if hasattr(self.pool, "count") else self.pool.size)
        _Batch(self, points, ids).run(self.pool)

    def finish(self, id: int, value: float, measures: Any = None, outputs: Any = None) -> None:
        """Give a trial of the batch its result."""
        if measures is not None or outputs is not None:
            self.trials.annotate(id, measures, outputs)
        self.report(id, value)

    def begin(self) -> None:
        """Hear that calls are about to be made."""

    def take(self, id: int, point: NDArray[np.float64], answer: Any, report: Report) -> Exception | None:
        """Report a trial by the job's answer, or return what is wrong with that."""
        report(id, answer)
        return None

    def settle(self) -> None:
        """Hear that all answers so far have been taken."""

    def note_error(self, points: NDArray[np.float64], error: BaseException) -> None:
        """Hear of a call that raised."""


class _Batch(Listed):
    """The pending trials of a synchronous run, under its stop rule."""

    def __init__(self, spread: Spread, points: NDArray[np.float64], ids: list[int]) -> None:
        size, cutoff = spread.pool.size, spread.cutoff
        self._rows = [[row] for row in range(len(ids))]  # of each call
        if spread.job.vectorized and not spread.singly and size and size < len(ids):
            self._rows = [share.tolist() for share in np.array_split(np.arange(len(ids)), size)]
        super().__init__([points[rows] for rows in self._rows], self._report)
        self._spread, self._ids, self._unsaved = spread, ids, True
        self.eager = not (spread.sparing or (cutoff is not None and cutoff.slow()))

    def next(self) -> tuple[int, Piece] | None:
        index, cutoff = len(self._rows) - self.left, self._spread.cutoff
        asked = self.left and not (self.eager and index)
        if asked and cutoff is not None and not cutoff.wants(self._rows[index][0], index):
            self.left = 0
        return super().next()

    def finish(self, key: int, outcome: Outcome | None) -> None:
        self._spread.calls += len(self._rows[key])
        if isinstance(outcome, Failure):
            self._spread.note_error(self._pieces[key], outcome.error)
        super().finish(key, outcome)

    def _report(self, key: int, outcome: list[Any]) -> None:
        spread, rows, self._unsaved = self._spread, self._rows[key], True
        seconds = outcome.pop() if spread.job.timed else 0.0
        answers = outcome if len(outcome) > 1 else outcome * len(rows)  # A worker's death is one for all.
        for row, point, answer in zip(rows, self._pieces[key], answers, strict=True):
            if (error := spread.take(self._ids[row], point, answer, spread.finish)) is not None:
                super().finish(key, Failure(self._errors.get(key, error)))
            elif spread.cutoff is not None and not spread.job.vectorized:
                spread.cutoff.finished(row, seconds)
        spread.settle()
        spread.job.generators.check(outcome)

    def rest(self) -> None:
        if self._unsaved and self._spread.pause is not None:
            self._unsaved = not self._spread.pause(False)

    def raise_first(self) -> None:
        if self._errors:
            self._spread.blame(self._errors[min(self._errors)], self._pieces[min(self._errors)])
        super().raise_first()


class Inline:
    """The caller's own thread, as a pool."""

    size: int | None = 1

    def __init__(self, job: Job) -> None:
        """Keep the job."""
        self._job = job

    def run(self, feed: Feed) -> None:
        """Make the calls in order."""
        feed.rest()
        while (given := feed.next()) is not None:
            outcome = None
            try:
                outcome = self._job(given[1])
            finally:
                feed.finish(given[0], outcome)
            feed.rest()

    def close(self) -> None:
        """Nothing was started."""


def pool_for(job: Job, workers: Workers) -> Pool:
    """Return the pool that `workers` stands for."""
    if workers == 1 and job.timeout is None:
        return Inline(job)
    if isinstance(workers, int):
        from cpso.workers.processes import Processes

        return Processes(job, workers)
    from cpso.workers.borrowed import OnExecutor, OnMap

    if job.timeout is not None:
        from cpso.workers.processes import Isolated

        job = Isolated(job, job.vectorized, timed=job.timed, outlives_workers=job.outlives_workers)
    if any(kind.__module__ == "distributed.cfexecutor" for kind in type(workers).__mro__):
        from cpso.workers.cluster import OnDask

        return OnDask(job, workers)
    return OnExecutor(job, workers) if hasattr(workers, "submit") else OnMap(job, workers)
