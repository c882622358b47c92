"""An objective whose calls are spread over a pool."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from cpso._core.objectives.python import DelegatedObjective
from cpso.run.parallel import Workers
from cpso.run.parallel.failure import Failure
from cpso.run.parallel.job import Event, Job, Pool


class Spread(DelegatedObjective):
    """Cuts each batch into pieces, and puts each value in its place, whatever order they come back in."""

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
        rows = [[row] for row in range(len(ids))]
        if self._job.vectorized and self._pool.size and self._pool.size < len(ids):
            rows = [share.tolist() for share in np.array_split(np.arange(len(ids)), self._pool.size)]
        errors: dict[int, BaseException] = {}
        unsaved = True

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
            elif outcome is not None:
                unsaved = True
                for row, value in zip(rows[index], outcome, strict=True):
                    self.report(ids[row], value)
                self._job.generators.check(outcome)

        self._pool.run([points[share] for share in rows], report)
        if errors:
            first = min(errors)
            self._blame(errors[first], points[rows[first]])
            raise errors[first]


def pool_for(job: Job, workers: Workers) -> Pool:
    """Return the pool that `workers` stands for."""
    if isinstance(workers, int):
        from cpso.run.parallel.processes import Processes

        return Processes(job, workers)
    from cpso.run.parallel.borrowed import OnExecutor, OnMap

    return OnExecutor(job, workers) if hasattr(workers, "submit") else OnMap(job, workers)
