"""Dask's executor, whose workers may die or leave.

When a worker dies, Dask sends all of its tasks elsewhere: the one that killed it, those that waited behind
it, and those whose results it still held. After a few deaths it fails them all alike. So each call of a
simulation keeps a record on the scheduler, from which a task that runs again can tell which of those it is.
"""

from __future__ import annotations

import pickle
import time
import warnings
from collections import Counter
from concurrent.futures import Future
from contextlib import suppress
from typing import Any

from cpso._notes import depth_of_user
from cpso.workers.borrowed import Answer, OnExecutor, Parcel, Ticket
from cpso.workers.feed import Feed
from cpso.workers.job import Job, Outcome, Piece

_DIED = "its Dask worker died"
_ALONE, _AMONG_OTHERS = "begun alone", "begun among others"  # in its process; later the record is the outcome
_MOST_GIVEN_UP = 5  # times that Dask may fail a task, before the task counts as the cause
_DESERTED_SECONDS = 30.0  # for a worker to return; a nanny takes a few
_TIMEOUT_SETTING = "distributed.scheduler.no-workers-timeout"


class OnDask(OnExecutor):
    """Makes a worker's death one failed call of a simulation, and does not wait for ever for a worker."""

    def __init__(self, job: Job, workers: Any) -> None:
        """Submit nothing yet."""
        import dask.config
        from dask.utils import parse_timedelta

        super().__init__(job, workers)
        self._client = workers._client
        self._records: dict[int, list[str]] = {}  # by key, the path among the scheduler's metadata
        self._root = f"cpso-{self._contents.name}"
        self._given_up = Counter[int]()
        self._limit = float(parse_timedelta(dask.config.get(_TIMEOUT_SETTING, None)) or _DESERTED_SECONDS)
        self._deserted_since: float | None = None
        self._had_workers, self._warned = bool(self._capacity.size()), False

    def _send(self, parcel: Parcel, ticket: Ticket) -> Future[Answer]:
        if not self._job.outlives_workers:
            return super()._send(parcel, ticket)
        record = self._records.setdefault(ticket[1], [self._root, str(ticket[0])])
        return self._workers.submit(_evaluate_once, parcel, ticket, record)  # type: ignore[no-any-return]

    def _outcome(self, future: Future[Answer], key: int, seconds: float) -> Outcome | None:
        from distributed import KilledWorker

        if not (self._job.outlives_workers and isinstance(future.exception(), KilledWorker)):
            return super()._outcome(future, key, seconds)
        self._given_up[key] += 1
        return self._job.died(_DIED, seconds) if self._given_up[key] >= _MOST_GIVEN_UP else None

    def _finish(self, feed: Feed, key: int, outcome: Outcome) -> None:
        self._had_workers, self._deserted_since = True, None
        self._given_up.pop(key, None)
        super()._finish(feed, key, outcome)
        if key in self._records:
            self._client.set_metadata(self._records.pop(key), None)

    def _hear_nothing(self) -> None:
        """A cluster that has yet to start, or that scales itself, is waited for."""
        if self._capacity.size():
            self._had_workers, self._deserted_since = True, None
            return
        self._deserted_since = self._deserted_since or time.monotonic()
        seconds = time.monotonic() - self._deserted_since
        if (
            seconds >= self._limit
            and self._had_workers
            and not getattr(self._client.cluster, "_adaptive", None)
        ):
            raise RuntimeError(
                f"the Dask cluster has no worker left, and none has joined in {self._limit:g} s. Start "
                "workers with a nanny, which replaces one that dies. To wait longer, use "
                f"dask.config.set({{{_TIMEOUT_SETTING!r}: '2h'}})"
            )
        if seconds >= self._limit / 3 and not self._warned:
            self._warned = True
            message = "the Dask cluster has no worker, so the run is waiting for one to join"
            warnings.warn(message, RuntimeWarning, stacklevel=depth_of_user())

    def close(self) -> None:
        """Drop the records."""
        super().close()
        if self._job.outlives_workers and self._client.status == "running":
            with suppress(OSError):
                self._client.set_metadata([self._root], None)


def _evaluate_once(parcel: Parcel, ticket: Ticket, path: list[str]) -> Answer:
    """Run a task on a worker, unless its record shows that it has been run."""
    from distributed import get_client, get_worker

    job, key = parcel.contents.job, ticket[1]
    if job is None or parcel.contents.failed:
        return key, None
    client: Any = get_client()
    record = client.get_metadata(path, None)
    if isinstance(record, bytes):
        return key, pickle.loads(record)
    if record is not None and record[0] == _ALONE:
        return key, job.died(_DIED, max(time.time() - record[1], 0.0))
    alone = record is not None or get_worker().state.nthreads == 1
    client.set_metadata(path, [_ALONE if alone else _AMONG_OTHERS, time.time()])
    # Any of a worker's threads may have killed it. In a process of its own, only the guilty call fails.
    outcome = parcel(ticket)[1] if record is None else _isolated(job, ticket[2])
    client.set_metadata(path, None if outcome is None else pickle.dumps(outcome))
    return key, outcome


def _isolated(job: Job, points: Piece) -> Outcome:
    from cpso.workers.processes import Isolated

    return (job if isinstance(job, Isolated) else Isolated(job, job.vectorized))(points)
