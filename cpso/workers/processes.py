"""A pool of cpso's own worker processes."""

from __future__ import annotations

import math
import pickle
import sys
import time
from contextlib import closing
from dataclasses import dataclass

import numpy as np

from cpso.workers.failure import Failure
from cpso.workers.feed import POLL_SECONDS, Feed, Listed
from cpso.workers.interrupts import held_back
from cpso.workers.job import Job, Outcome, Piece
from cpso.workers.worker import Death, Worker, answering

_GRACE_SECONDS = 0.5  # for the calls in hand after one has failed
_SMALL_BYTES = 4096  # a piece that is sent early must fit in the pipe, or sending it would block
_EXIT_SECONDS = 5.0  # for an idle worker to flush its files and end


class Processes:
    """Up to `size` workers, started when there is work for them. Each is sent the job once."""

    def __init__(self, job: Job, size: int) -> None:
        """Refuse a job that cannot be sent."""
        self.size: int | None = size
        self._most = size
        self._job, self._greeting = job, pickle.dumps((sys.argv, job.pickled()))
        self._workers: list[Worker] = []
        self._leaving: list[Worker] = []
        self._small = False  # the pieces are
        self._replacing = False  # a worker has been lost, and the others do not wait for the next to start

    def run(self, feed: Feed) -> None:
        """Give the next piece to whichever worker is free."""
        deadline = math.inf
        try:
            while time.monotonic() < deadline:
                growing = self._staff(feed)
                dry = not self._deal(feed)
                awaited = [w for w in self._workers if w.held or not (w.ready or dry)]
                if not awaited:
                    break
                if feed.endless and not (feed.left or feed.failed):
                    self._dismiss([worker for worker in self._workers if not worker.held], orderly=True)
                feed.rest()
                for worker in answering(awaited, 0 if growing else self._patience()):
                    self._hear(worker, feed)
                self._expire(feed)
                if feed.failed:
                    deadline = min(deadline, time.monotonic() + _GRACE_SECONDS)
        finally:
            for worker in [worker for worker in self._workers if worker.held]:
                begun = worker.held if len(worker.held) > 1 and worker.has_answered() else worker.held[:1]
                self._discard(worker)
                for key in begun:
                    feed.finish(key, None)

    def _staff(self, feed: Feed) -> bool:
        """Have a worker for each piece, and return whether more are to come.

        An endless feed gets one at a time, so that the first need not wait for the last.
        """
        if (first := len(self._workers)) == self._most:
            return False
        wanted = min(self._most, feed.left + sum(bool(worker.held) for worker in self._workers))
        for _ in range(first, min(wanted, first + 1) if feed.endless else wanted):
            with held_back(in_children=True):
                self._workers.append(Worker(self._workers, self._greeting))
        for worker in self._workers[first:]:
            worker.greet()
        return len(self._workers) < wanted

    def _deal(self, feed: Feed) -> bool:
        """Give a piece to each worker that can take one, and return whether the feed may have more."""
        if not (feed.endless or self._replacing or all(worker.ready for worker in self._workers)):
            return True
        for worker in self._workers:
            early = self._small and worker.quick and feed.eager and feed.left > len(self._workers)
            if worker.ready and len(worker.held) <= early:
                if (given := feed.next()) is None:
                    return False
                self._small = given[1].nbytes <= _SMALL_BYTES
                worker.give(*given)
        return feed.left > 0

    def _hear(self, worker: Worker, feed: Feed) -> None:
        seconds, answer = worker.busy_for(), worker.receive()
        if isinstance(answer, Death):
            self._discard(worker)
            if not worker.ready:
                raise RuntimeError(f"a worker process died with {answer.how} as it loaded the objective")
            feed.finish(worker.held[0], self._job.died(f"a worker process died with {answer.how}", seconds))
        elif worker.ready:
            feed.finish(worker.held.pop(0), answer)
        elif isinstance(answer, Failure):
            raise answer.error
        else:
            worker.ready = True

    def _patience(self) -> float:
        """Return how long to wait for answers."""
        if self._job.timeout is None:
            return POLL_SECONDS
        longest = max((worker.busy_for() for worker in self._workers if worker.held), default=0)
        return max(0.0, min(POLL_SECONDS, self._job.timeout - longest))

    def _expire(self, feed: Feed) -> None:
        """Kill the workers whose calls are overdue."""
        if (timeout := self._job.timeout) is None:
            return
        for worker in [worker for worker in self._workers if worker.held]:
            if (seconds := worker.busy_for()) >= timeout and not worker.has_answered():
                self._discard(worker)
                feed.finish(worker.held[0], self._job.expired(seconds))

    def _discard(self, worker: Worker) -> None:
        worker.kill()
        worker.process.wait()
        worker.pipe.close()
        self._workers.remove(worker)
        self._replacing = True

    def close(self) -> None:
        """End the workers. If an exception is on its way, so does whatever their calls have started."""
        self._dismiss(list(self._workers), orderly=sys.exception() is None)
        while self._leaving:
            self._leaving.pop().end(_EXIT_SECONDS)

    def _dismiss(self, workers: list[Worker], orderly: bool) -> None:
        for worker in workers:
            self._workers.remove(worker)
            self._leaving.append(worker)
            worker.dismiss(orderly)


@dataclass(frozen=True)
class Isolated(Job):
    """Makes each call of a job in a process of its own, since the user's workers are not ours to kill."""

    call: Job

    def __call__(self, points: Piece) -> Outcome:
        """Return that job's outcome."""
        outcomes: dict[int, Outcome] = {}
        try:
            with closing(Processes(self.call, 1)) as pool:
                Listed([np.array(points)], outcomes.__setitem__).run(pool)
        except KeyboardInterrupt:
            raise
        except BaseException as error:
            return Failure(error)
        return outcomes[0]

    def died(self, how: str, seconds: float) -> Outcome:
        """Return what that job does."""
        return self.call.died(how, seconds)

    def held(self) -> object:
        """Return the part of it that came from the user."""
        return self.call.held()
