"""Pools that belong to the user, and are left open: an executor, or a function like `map`."""

from __future__ import annotations

import itertools
import queue
import reprlib
import time
import uuid
import warnings
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor
from contextlib import nullcontext
from functools import cached_property
from typing import Any, TypeAlias

from cpso._notes import add_note
from cpso.workers.capacity import Capacity, stated_size
from cpso.workers.failure import Failure
from cpso.workers.feed import POLL_SECONDS, Feed, Pool, Refilled
from cpso.workers.interrupts import held_back
from cpso.workers.job import Job, Outcome, Piece

Ticket: TypeAlias = tuple[int, int, Piece]  # a serial number, lest Dask merge equal calls; a key; points
Answer: TypeAlias = "tuple[int, Outcome | None]"  # None: the job was not run

_PROBE_SECONDS = 0.005  # for a task to begin, on an executor of unknown size
_MOST_KEPT = 4
_kept: dict[str, Job] = {}  # in a worker process: the jobs of the latest runs


class _Consignment:
    """A job under a name. Threads use it as it is; a process unpickles it once, then needs only the name."""

    def __init__(self, job: Job | None, name: str) -> None:
        self.job, self.name, self.failed = job, name, False

    @cached_property
    def pickled(self) -> bytes | None:
        return None if self.job is None else self.job.pickled()


class Parcel:
    """What a pool is given to call. It travels with the `whole` job, or else with its name."""

    def __init__(self, contents: _Consignment, whole: bool) -> None:
        self.contents, self._whole = contents, whole

    def __call__(self, ticket: Ticket) -> Answer:
        contents, (_, key, points) = self.contents, ticket
        if contents.job is None or contents.failed:
            return key, None
        with contents.job.caller.lent():
            outcome = contents.job(points)
        contents.failed |= isinstance(outcome, Failure)
        return key, outcome

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpack, (self.contents.name, self.contents.pickled if self._whole else None)


def _unpack(name: str, pickled: bytes | None) -> Parcel:
    job = _kept.get(name)
    if job is None and pickled is not None:
        job = _kept[name] = Job.unpickled(pickled)
        for old in list(_kept)[:-_MOST_KEPT]:
            _kept.pop(old, None)
    return Parcel(_Consignment(job, name), pickled is not None)  # Dask's scheduler pickles it again


def _evaluate(parcel: Parcel, ticket: Ticket) -> Answer:
    """Run a task. Dask keeps a task's function from one call to the next, and shows its name."""
    return parcel(ticket)


class _Borrowed:
    """Sends the job itself until the first answer, and after that only to a worker that lacks it."""

    def __init__(self, job: Job, workers: Any) -> None:
        self._job, self._workers, self._contents = job, workers, _Consignment(job, uuid.uuid4().hex)
        self._serial = itertools.count()
        self._answered = False
        self.size = 1 if workers is map else stated_size(workers)

    def _finish(self, feed: Feed, key: int, outcome: Outcome) -> None:
        self._answered = True
        self._contents.failed |= isinstance(outcome, Failure)
        feed.finish(key, outcome)

    def close(self) -> None:
        """Have threads skip whatever they still hold."""
        self._contents.failed = True


class OnExecutor(_Borrowed):
    """Submits each piece as a task."""

    def __init__(self, job: Job, workers: Any) -> None:
        """Submit nothing yet."""
        super().__init__(job, workers)
        self._capacity = Capacity(workers)
        self._out: dict[Future[Answer], tuple[int, Piece, float]] = {}  # with the time that it went out
        self._finished: queue.SimpleQueue[Future[Answer]] = queue.SimpleQueue()
        self._relief: Pool | None = None  # takes over from a broken executor

    def run(self, feed: Feed) -> None:
        """A dead worker breaks a `ProcessPoolExecutor` for good, so a simulation moves to our own pool."""
        feed = Refilled(feed)
        try:
            if self._relief is None:
                self._run(feed)
        except BrokenExecutor as error:
            if not self._may_relieve():
                add_note(error, "cpso: with a count for workers and a Simulation, a dead worker is replaced")
                raise
            self._relieve(feed)
        finally:
            self._abandon(feed)
        if self._relief is not None:
            self._relief.run(feed)

    def _run(self, feed: Refilled) -> None:
        limited = feed.endless or not (feed.eager or self._capacity.guessed)
        patience = _PROBE_SECONDS if limited and self._capacity.guessed else POLL_SECONDS
        while True:
            while (not limited or self._capacity.has_room(self._out)) and (given := feed.next()) is not None:
                self._submit(feed, *given, whole=not self._answered)
            if not self._out:
                return
            feed.rest()
            try:
                self._collect(feed, self._finished.get(timeout=patience))
                while True:
                    self._collect(feed, self._finished.get_nowait())
            except queue.Empty:
                self._hear_nothing()

    def _hear_nothing(self) -> None:
        """Hear that no task has finished for the moment."""

    def _send(self, parcel: Parcel, ticket: Ticket) -> Future[Answer]:
        forks = isinstance(self._workers, ProcessPoolExecutor)
        with held_back(in_children=False) if forks else nullcontext():
            return self._workers.submit(_evaluate, parcel, ticket)  # type: ignore[no-any-return]

    def _outcome(self, future: Future[Answer], key: int, seconds: float) -> Outcome | None:
        """Return what a finished task gave, or None if it must be sent again."""
        return future.result()[1]

    def _submit(self, feed: Refilled, key: int, piece: Piece, whole: bool) -> None:
        try:
            future = self._send(Parcel(self._contents, whole), (next(self._serial), key, piece))
        except BrokenExecutor:
            feed.put_back(key, piece)
            raise
        self._out[future] = key, piece, time.monotonic()
        future.add_done_callback(self._finished.put)

    def _collect(self, feed: Refilled, future: Future[Answer]) -> None:
        if future not in self._out:
            return
        key, piece, began = self._out[future]
        outcome = self._outcome(future, key, time.monotonic() - began)
        del self._out[future]
        if outcome is not None:
            self._finish(feed, key, outcome)
        elif not self._contents.failed:
            self._submit(feed, key, piece, whole=True)
        # Dask's futures can be cancelled while they run, which would hide calls from the count.
        if isinstance(outcome, Failure) and self.size:
            self._out = {other: task for other, task in self._out.items() if not other.cancel()}

    def count(self) -> int | None:
        """Return how many calls it could run at once just now, if that is known."""
        return self._capacity.size()

    def _may_relieve(self) -> bool:
        plain = isinstance(self._workers, ProcessPoolExecutor) and not vars(self._workers).get("_initializer")
        return plain and self._job.outlives_workers and self._answered

    def _relieve(self, feed: Refilled) -> None:
        from cpso.workers.processes import Processes

        for future in [future for future in self._out if future.exception() is not None]:
            feed.put_back(*self._out.pop(future)[:2])
        self._relief = Processes(self._job, self.size or 1)
        message = "a worker died and broke the executor; the run goes on in processes of cpso's own"
        warnings.warn(message, RuntimeWarning, stacklevel=2)

    def _abandon(self, feed: Feed) -> None:
        out, self._out = self._out, {}
        for future, (key, _, _) in out.items():
            if future.cancel():
                continue
            if not future.done():
                feed.finish(key, None)
            elif future.exception() is None and future.result()[1] is not None:
                feed.finish(*future.result())

    def close(self) -> None:
        """End our own processes too."""
        super().close()
        if self._relief is not None:
            self._relief.close()


class OnMap(_Borrowed):
    """Calls `workers(function, items)`, whose results may come in any order."""

    def run(self, feed: Feed) -> None:
        """Map all that the feed has, or else as much as the pool runs at once."""
        most = None if feed.eager else self.size or (1 if feed.endless else None)
        while share := dict(itertools.islice(iter(feed.next, None), most)):
            count = len(share)
            for whole in (False, True) if self._answered else (True,):
                if share and not self._contents.failed:
                    self._map(feed, share, whole)
            if share and not self._contents.failed:
                raise ValueError(
                    f"workers must return a result for each item; {len(share)} of {count} had none"
                )

    def _map(self, feed: Feed, share: dict[int, Piece], whole: bool) -> None:
        """Take from the share each piece that is finished."""
        feed.rest()
        tickets = [(next(self._serial), key, piece) for key, piece in share.items()]
        for answer in self._workers(Parcel(self._contents, whole), tickets):
            match answer:
                case (int(), None):
                    pass
                case (int() as key, list() | Failure() as outcome):
                    if share.pop(key, None) is None:
                        raise ValueError("workers must call the function once for each item; it repeated one")
                    self._finish(feed, key, outcome)
                    feed.rest()
                case _:
                    raise TypeError(
                        "workers(function, items) must return what the function returns for each item, "
                        f"as map does; got {reprlib.repr(answer)}. For Dask, pass client.get_executor()"
                    )
