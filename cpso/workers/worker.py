"""One of cpso's worker processes, as the run sees it.

Each has one pipe and takes its pieces in order, so it is always known which calls have begun, and which point
a dead worker had.
"""

from __future__ import annotations

import select
import signal
import subprocess
import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing import connection
from typing import Any

from cpso.workers.feed import POLL_SECONDS
from cpso.workers.job import Piece
from cpso.workers.launch import launch
from cpso.workers.serve import GOODBYE
from cpso.workers.trees import Family

_QUICK_SECONDS = 0.05  # a worker whose calls are shorter is sent its next piece early, so that it never waits
_MOST_HANDLES = 60  # that Windows waits for at once


@dataclass(frozen=True)
class Death:
    """What a worker answers with by dying."""

    how: str


class Worker:
    """A process, and this end of its pipe."""

    def __init__(self, others: Sequence[Worker], greeting: bytes) -> None:
        """Start it. Its first answer says whether the job in the greeting has loaded."""
        self.pipe, theirs = connection.Pipe()
        self.held: list[int] = []  # the keys of its pieces
        self.ready = self.quick = False
        self._began = time.monotonic()
        with theirs:
            self.process = launch(theirs, [worker.pipe for worker in (self, *others)])
        self._family = Family(self.process.pid)
        self._greeting = greeting

    def greet(self) -> None:
        """Send the job. That may block until the process reads, so start the other workers first."""
        self._send(self._greeting)

    def give(self, key: int, piece: Piece) -> None:
        """Send a piece."""
        if not self.held:
            self._began = time.monotonic()
        self.held.append(key)
        self._send(len(piece).to_bytes(8, "little") + piece.tobytes())

    def _send(self, data: bytes) -> None:
        with suppress(OSError):  # it is dead, which `receive` reports
            self.pipe.send_bytes(data)

    def receive(self) -> Any:
        """Return its answer, or its Death."""
        with suppress(EOFError, OSError):
            if self.process.poll() is None or self.pipe.poll():
                answer, now = self.pipe.recv(), time.monotonic()
                self.quick, self._began = self.ready and now - self._began < _QUICK_SECONDS, now
                return answer
        code = self.end(POLL_SECONDS)
        return Death(f"exit code {code}" if code >= 0 else f"signal {-code} ({signal.strsignal(-code)})")

    def has_answered(self) -> bool:
        """Tell whether something waits in its pipe. On Windows, asking a broken one raises."""
        with suppress(OSError):
            return self.pipe.poll()
        return False

    def busy_for(self) -> float:
        """Return the seconds since its call began."""
        return time.monotonic() - self._began

    def dismiss(self, orderly: bool) -> None:
        """Kill it if it is busy. If idle it ends by itself, and unless `orderly` kills its children."""
        if self.held or not self.ready:
            self.kill()
        elif orderly:
            self._send(GOODBYE)
            self._family.release()
        self.pipe.close()

    def kill(self) -> None:
        """End it now, with whatever it has started."""
        self._family.kill(alive=self.process.poll() is None)
        self.process.kill()

    def end(self, patience: float) -> int:
        """Return its exit code."""
        with suppress(subprocess.TimeoutExpired):
            return self.process.wait(patience)
        self.kill()
        return self.process.wait()


def answering(workers: list[Worker], seconds: float) -> list[Worker]:
    """Wait briefly for answers. If there are none, look for a dead worker whose child holds its pipe open."""
    return _readable(workers, seconds) or [worker for worker in workers if worker.process.poll() is not None]


def _readable(workers: list[Worker], seconds: float) -> list[Worker]:
    """The parent takes its time from the workers' cores, and `connection.wait` costs a third of it."""
    if sys.platform == "win32":
        return _readable_in_groups(workers, seconds)
    watch, by_handle = select.poll(), {worker.pipe.fileno(): worker for worker in workers}
    for handle in by_handle:
        watch.register(handle, select.POLLIN)
    return [by_handle[handle] for handle, _ in watch.poll(1000 * seconds)]


def _readable_in_groups(workers: list[Worker], seconds: float) -> list[Worker]:
    groups = [workers[at : at + _MOST_HANDLES] for at in range(0, len(workers), _MOST_HANDLES)]
    turn, deadline = seconds if len(groups) == 1 else 0.001, time.monotonic() + seconds
    while True:
        pipes = [pipe for group in groups for pipe in connection.wait([w.pipe for w in group], turn)]
        if pipes or time.monotonic() >= deadline or len(groups) == 1:
            return [worker for worker in workers if worker.pipe in pipes]
