"""Pools that belong to the user, and are left open: an executor, or a function like `map`."""

from __future__ import annotations

import itertools
import queue
import reprlib
import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from functools import cached_property
from typing import Any, TypeAlias

from cpso.run.parallel.failure import Failure
from cpso.run.parallel.job import POLL_SECONDS, Event, Job, Outcome, Piece, Wanted

_Ticket: TypeAlias = tuple[int, int, Piece]  # a serial number, lest Dask merge equal calls; an index; points
_Answer: TypeAlias = "tuple[int, Outcome | None]"  # None: the job was not run

_MOST_KEPT = 4
_kept: dict[str, Job] = {}  # in a worker process: the jobs of the latest runs


class _Parcel:
    """A job under a name. Threads use it as it is; a process unpickles it once, then needs only the name."""

    def __init__(self, job: Job | None, name: str) -> None:
        self.job, self.name = job, name
        self.by_name = self.failed = False

    def __call__(self, ticket: _Ticket) -> _Answer:
        _, index, points = ticket
        if self.job is None or self.failed:
            return index, None
        with self.job.caller.lent():
            outcome = self.job(points)
        self.failed |= isinstance(outcome, Failure)
        return index, outcome

    @cached_property
    def pickled(self) -> bytes | None:
        return None if self.job is None else self.job.pickled()

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpack, (self.name, None if self.by_name else self.pickled)


def _unpack(name: str, pickled: bytes | None) -> _Parcel:
    job = _kept.get(name)
    if job is None and pickled is not None:
        job = _kept[name] = Job.unpickled(pickled)
        for old in list(_kept)[:-_MOST_KEPT]:
            _kept.pop(old, None)
    return _Parcel(job, name)


class _Borrowed:
    """Sends the job itself with the first batch, and after that only to a worker that lacks it."""

    def __init__(self, job: Job, workers: Any) -> None:
        self._workers, self._parcel = workers, _Parcel(job, uuid.uuid4().hex)
        self._serial = itertools.count()
        owner = getattr(workers, "__self__", workers)
        size = getattr(owner, "_max_workers", None) or getattr(owner, "_processes", None)
        self.size = size if isinstance(size, int) else None

    def run(self, pieces: Sequence[Piece], report: Callable[[Event], None], wanted: Wanted = None) -> None:
        left = dict(enumerate(pieces))
        most = None if wanted is None else 1 if self._workers is map else self.size

        def tickets() -> Iterator[_Ticket]:
            for index, piece in list(left.items()):
                if wanted is None or wanted(index):
                    yield next(self._serial), index, piece
                else:
                    del left[index]

        def take(event: Event) -> None:
            if event is not None:
                if left.pop(event[0], None) is None:
                    raise ValueError("workers must call the function once for each item; it repeated one")
                self._parcel.failed |= isinstance(event[1], Failure)
            report(event)

        for by_name in (True, False) if self._parcel.by_name else (False,):
            self._parcel.by_name = by_name
            self._round(tickets(), take, most)
            if not left or self._parcel.failed:
                self._parcel.by_name = True
                return
        raise ValueError(f"workers must return a result for each item; {len(left)} of {len(pieces)} had none")

    def _round(self, tickets: Iterator[_Ticket], report: Callable[[Event], None], most: int | None) -> None:
        """Have at `most` that many out at a time."""
        raise NotImplementedError

    def close(self) -> None:
        """Have threads skip whatever they still hold."""
        self._parcel.failed = True


class OnExecutor(_Borrowed):
    """Submits each piece as a task."""

    def _round(self, tickets: Iterator[_Ticket], report: Callable[[Event], None], most: int | None) -> None:
        futures: dict[Future[_Answer], int] = {}
        finished: queue.SimpleQueue[Future[_Answer]] = queue.SimpleQueue()
        try:
            while True:
                for ticket in itertools.islice(tickets, most and most - len(futures)):
                    future = self._workers.submit(_evaluate, self._parcel, ticket)
                    futures[future] = ticket[1]
                    future.add_done_callback(finished.put)
                if not futures:
                    break
                report(None)
                try:
                    future = finished.get(timeout=POLL_SECONDS)
                except queue.Empty:
                    continue
                if futures.pop(future, None) is not None and (answer := future.result())[1] is not None:
                    report(answer)
                    # Dask's futures can be cancelled while they run, which would hide calls from the count.
                    if isinstance(answer[1], Failure) and self.size:
                        futures = {other: index for other, index in futures.items() if not other.cancel()}
        finally:
            for future, index in futures.items():
                if future.cancel():
                    continue
                if not future.done():
                    report((index, None))
                elif future.exception() is None and future.result()[1] is not None:
                    report(future.result())


class OnMap(_Borrowed):
    """Calls `workers(function, items)`, whose results may come in any order."""

    def _round(self, tickets: Iterator[_Ticket], report: Callable[[Event], None], most: int | None) -> None:
        while share := list(itertools.islice(tickets, most)):
            self._map(share, report)

    def _map(self, tickets: list[_Ticket], report: Callable[[Event], None]) -> None:
        report(None)
        for answer in self._workers(self._parcel, tickets):
            match answer:
                case (int(), None):
                    pass
                case (int() as index, list() | Failure() as outcome):
                    report((index, outcome))
                    report(None)
                case _:
                    raise TypeError(
                        "workers(function, items) must return what the function returns for each item, "
                        f"as map does; got {reprlib.repr(answer)}. For Dask, pass client.get_executor()"
                    )


def _evaluate(parcel: _Parcel, ticket: _Ticket) -> _Answer:
    """Run a task. Dask keeps a task's function from one call to the next, and shows its name."""
    return parcel(ticket)
