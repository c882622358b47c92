"""cpso's own worker processes.

Each has one pipe and takes its pieces in order, so it is always known which calls have begun, and which point
a dead worker had. A worker ends when its pipe closes, so those of a killed run do not linger.
"""

from __future__ import annotations

import pickle
import select
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from multiprocessing import connection
from typing import Any

import numpy as np

from cpso.run.parallel.failure import Failure
from cpso.run.parallel.job import POLL_SECONDS, Event, Job, Outcome, Piece, Wanted
from cpso.run.parallel.launch import launch
from cpso.run.parallel.trees import kill_tree

_GRACE_SECONDS = 0.5  # for the calls in hand after one has failed
_QUICK_SECONDS = 0.05  # a worker whose calls are shorter is sent its next piece early, so that it never waits
_SMALL_BYTES = 4096  # such a piece must fit in the pipe, or sending it would block
_EXIT_SECONDS = 5.0  # for an idle worker to flush its files and end


class _Worker:
    """A process, and this end of its pipe."""

    def __init__(self, others: Sequence[_Worker]) -> None:
        self.pipe, theirs = connection.Pipe()
        self.owed = 0  # answers
        self.quick = False
        self._began = time.monotonic()
        with theirs:
            self.process = launch(theirs.fileno(), [worker.pipe for worker in (self, *others)])

    def send(self, data: bytes) -> None:
        if not self.owed:
            self._began = time.monotonic()
        self.owed += 1
        with suppress(OSError):  # it is dead, which `receive` reports
            self.pipe.send_bytes(data)

    def receive(self, readable: bool) -> Any:
        """Return its answer, or a Failure if it is dead."""
        with suppress(EOFError, OSError):
            if readable or self.pipe.poll():
                answer = self.pipe.recv()
                now = time.monotonic()
                self.owed, self.quick, self._began = self.owed - 1, now - self._began < _QUICK_SECONDS, now
                return answer
        code = self.end(POLL_SECONDS)
        how = f"exit code {code}" if code >= 0 else f"signal {-code} ({signal.strsignal(-code)})"
        return Failure(
            RuntimeError(
                f"a worker process died with {how}: the objective crashed or exited, "
                "or the process was killed, perhaps for lack of memory"
            )
        )

    def busy_for(self) -> float:
        return time.monotonic() - self._began

    def kill(self) -> None:
        if self.process.poll() is None:
            kill_tree(self.process.pid)
            self.process.kill()

    def end(self, patience: float) -> int:
        with suppress(subprocess.TimeoutExpired):
            return self.process.wait(patience)
        self.process.kill()
        return self.process.wait()


class Processes:
    """Up to `size` workers, started when there is work for them. Each is sent the job once."""

    def __init__(self, job: Job, size: int) -> None:
        """Refuse a job that cannot be sent."""
        self.size: int | None = size
        self._most = size
        self._job, self._pickled = job, job.pickled()
        self._workers: list[_Worker] = []

    def run(self, pieces: Sequence[Piece], report: Callable[[Event], None], wanted: Wanted = None) -> None:
        """Give the next piece to whichever worker is free."""
        self._staff(pieces[: self.size])
        waiting = list(reversed(range(len(pieces))))
        in_hand: dict[_Worker, list[int]] = {worker: [] for worker in self._workers}
        deadline = float("inf")
        try:
            while (waiting or any(in_hand.values())) and time.monotonic() < deadline:
                for worker, held in in_hand.items():
                    early = worker.quick and len(waiting) > len(in_hand) and pieces[0].nbytes <= _SMALL_BYTES
                    if waiting and not held and wanted is not None and not wanted(waiting[-1]):
                        waiting.clear()
                    if waiting and len(held) <= (early and wanted is None):
                        held.append(waiting.pop())
                        worker.send(pieces[held[-1]].tobytes())
                report(None)
                if not any(in_hand.values()):
                    break
                busy = [worker for worker, held in in_hand.items() if held]
                for worker, outcome in _answers(busy, self._patience(busy)):
                    index = in_hand[worker].pop(0)
                    if worker.owed > len(in_hand[worker]):  # it died, and never began its next piece
                        in_hand[worker].clear()
                    report((index, outcome))
                    if isinstance(outcome, Failure):
                        waiting.clear()
                        deadline = min(deadline, time.monotonic() + _GRACE_SECONDS)
                if (
                    self._job.timeout is not None
                    and self._expire(in_hand, self._job.timeout, report)
                    and waiting
                ):
                    self._staff(pieces[: min(self._most, len(self._workers) + len(waiting))])
                    in_hand |= {worker: [] for worker in self._workers if worker not in in_hand}
        finally:
            for worker, held in in_hand.items():
                for index in held if len(held) > 1 and worker.pipe.poll() else held[:1]:
                    report((index, None))

    def _patience(self, busy: list[_Worker]) -> float:
        """Return how long to wait for answers."""
        if self._job.timeout is None:
            return POLL_SECONDS
        return max(0.0, min(POLL_SECONDS, self._job.timeout - max(worker.busy_for() for worker in busy)))

    def _expire(
        self, in_hand: dict[_Worker, list[int]], timeout: float, report: Callable[[Event], None]
    ) -> bool:
        """Kill the workers whose calls are overdue, and return whether there were any."""
        overdue = [worker for worker, held in in_hand.items() if held and worker.busy_for() >= timeout]
        overdue = [worker for worker in overdue if not _readable([worker], 0)]
        for worker in overdue:
            seconds = worker.busy_for()
            worker.kill()
            worker.process.wait()
            worker.pipe.close()
            self._workers.remove(worker)
            report((in_hand.pop(worker)[0], self._job.expired(seconds)))
        return bool(overdue)

    def _staff(self, pieces: Sequence[Piece]) -> None:
        """Have a worker ready for each piece."""
        first = len(self._workers)
        for _ in pieces[first:]:
            self._workers.append(_Worker(self._workers))
        for worker in self._workers[first:]:
            worker.send(pickle.dumps((sys.argv, pieces[0].shape[1], self._pickled)))
        while starting := [worker for worker in self._workers[first:] if worker.owed]:
            for worker, answer in _answers(starting, POLL_SECONDS):
                worker.quick = False  # that was no call
                if isinstance(answer, Failure):
                    raise answer.error

    def close(self) -> None:
        """Let idle workers end by themselves, and kill the others with whatever they have started."""
        for worker in self._workers:
            worker.pipe.close()
            if worker.owed:
                worker.kill()
        while self._workers:
            self._workers.pop().end(_EXIT_SECONDS)


@dataclass(frozen=True)
class Isolated(Job):
    """Makes each call of a job in a process of its own, since the user's workers are not ours to kill."""

    call: Job

    def __call__(self, points: Piece) -> Outcome:
        """Return that job's outcome."""
        events: list[Event] = []
        try:
            with closing(Processes(self.call, 1)) as pool:
                pool.run([np.array(points)], events.append, lambda _: True)
        except Exception as error:
            return Failure(error)
        return next(event[1] for event in events if event is not None and event[1] is not None)

    def held(self) -> object:
        """Return the part of it that came from the user."""
        return self.call.held()


def _answers(workers: list[_Worker], seconds: float) -> list[tuple[_Worker, Any]]:
    """Wait briefly for answers. If there are none, look for a dead worker whose child holds its pipe open."""
    if ready := _readable(workers, seconds):
        return [(worker, worker.receive(True)) for worker in ready]
    return [(worker, worker.receive(False)) for worker in workers if worker.process.poll() is not None]


def _readable(workers: list[_Worker], seconds: float) -> list[_Worker]:
    """The parent takes its time from the workers' cores, and `connection.wait` costs a third of it."""
    if sys.platform == "win32":
        pipes = connection.wait([worker.pipe for worker in workers], seconds)
        return [worker for worker in workers if worker.pipe in pipes]
    watch, by_handle = select.poll(), {worker.pipe.fileno(): worker for worker in workers}
    for handle in by_handle:
        watch.register(handle, select.POLLIN)
    return [by_handle[handle] for handle, _ in watch.poll(1000 * seconds)]
