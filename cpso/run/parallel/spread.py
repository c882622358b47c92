"""An objective whose calls are spread over a pool."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpso._core.objectives.python import DelegatedObjective
from cpso.run.parallel import Workers
from cpso.run.parallel.failure import Failure
from cpso.run.parallel.job import Event, Job, Piece, Pool, Wanted


class Spread(DelegatedObjective):
    """Cuts each batch into pieces, and puts each value in its place, whatever order they come back in."""

    sparing = False  # no call is to begin after an error, even at the price of an idle worker
    singly = False  # even a vectorized call gets one point

    def __init__(
        self, job: Job, workers: Workers, blame: Callable[[BaseException, NDArray[np.float64]], None]
    ) -> None:
        """`blame(error, points)` adds a note to an exception."""
        self._job, self._blame, self._pool = job, blame, pool_for(job, workers)

    def close(self) -> None:
        """End the processes, if they are cpso's own."""
        self._pool.close()

    def evaluate(self, points: NDArray[np.float64], ids: list[int]) -> None:
        """Find the values of these trials. Of several exceptions, raise that of the first row."""
        rows, cutoff = self._shares(len(ids)), self.cutoff
        errors: dict[int, BaseException] = {}
        unsaved, begun = True, 0

        def wanted(index: int) -> bool:
            nonlocal begun
            begun += 1
            return not errors and (cutoff is None or cutoff.wants(rows[index][0], begun - 1))

        def report(event: Event) -> None:
            nonlocal unsaved
            if event is None:
                if unsaved and self.pause is not None:
                    unsaved = not self.pause(False)
                return
            index, outcome = event
            self.calls += len(rows[index])
            if isinstance(outcome, Failure):
                errors[index] = outcome.error
                self.note_error(points[rows[index]], outcome.error)
            elif outcome is not None:
                unsaved = True
                seconds = outcome.pop() if self._job.timed else 0.0
                for row, answer in zip(rows[index], outcome, strict=True):
                    if (error := self.take(ids[row], points[row], answer)) is not None:
                        errors.setdefault(index, error)
                    elif cutoff is not None and not self._job.vectorized:
                        cutoff.finished(row, seconds)
                self.settle()
                self._job.generators.check(outcome)

        careful = self.sparing or (cutoff is not None and cutoff.slow())
        if careful or cutoff is None or cutoff.wants(0, 0):
            self._pool.run([points[share] for share in rows], report, wanted if careful else None)
        if errors:
            first = min(errors)
            self._blame(errors[first], points[rows[first]])
            raise errors[first]

    def _shares(self, count: int) -> list[list[int]]:
        """Return the rows of each call."""
        if self._job.vectorized and not self.singly and self._pool.size and self._pool.size < count:
            return [share.tolist() for share in np.array_split(np.arange(count), self._pool.size)]
        return [[row] for row in range(count)]

    def take(self, id: int, point: NDArray[np.float64], answer: Any) -> Exception | None:
        """Finish a trial with the job's answer, or return what is wrong with that."""
        self.report(id, answer)
        return None

    def settle(self) -> None:
        """Hear that all answers of a call have been taken."""

    def note_error(self, points: NDArray[np.float64], error: BaseException) -> None:
        """Hear of a call that raised."""


class Inline:
    """The caller's own thread, as a pool."""

    size: int | None = 1

    def __init__(self, job: Job) -> None:
        """Keep the job."""
        self._job = job

    def run(self, pieces: Sequence[Piece], report: Callable[[Event], None], wanted: Wanted = None) -> None:
        """Make the calls in order."""
        for index, piece in enumerate(pieces):
            report(None)
            if wanted is not None and not wanted(index):
                return
            outcome = None
            try:
                outcome = self._job(piece)
            finally:
                report((index, outcome))
            if isinstance(outcome, Failure):
                return

    def close(self) -> None:
        """Nothing was started."""


def pool_for(job: Job, workers: Workers) -> Pool:
    """Return the pool that `workers` stands for."""
    if workers == 1 and job.timeout is None:
        return Inline(job)
    if isinstance(workers, int):
        from cpso.run.parallel.processes import Processes

        return Processes(job, workers)
    from cpso.run.parallel.borrowed import OnExecutor, OnMap

    if job.timeout is not None:
        from cpso.run.parallel.processes import Isolated

        job = Isolated(job, job.vectorized)
    return OnExecutor(job, workers) if hasattr(workers, "submit") else OnMap(job, workers)
