"""Choosing a pool, of which the simplest is the caller's own thread."""

from __future__ import annotations

from cpso.workers import Workers
from cpso.workers.feed import Feed, Pool
from cpso.workers.job import Job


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
