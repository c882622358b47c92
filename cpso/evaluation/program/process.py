"""Running an executable to its end: with a time limit, bounded memory, and no process left behind."""

from __future__ import annotations

import errno
import math
import os
import signal
import subprocess
import threading
import time
from collections.abc import Callable, Collection, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cpso.evaluation.program.capture import Capture
from cpso.evaluation.program.folders import Place
from cpso.evaluation.program.guard import Guard
from cpso.workers.trees import Family

_POLL_SECONDS = 0.1
_DRAIN_SECONDS = 0.25  # for what a pipeline still has to pass on when the program has ended
_SIGNAL_SECONDS = 0.25  # for a signal that has ended the program to reach the run too


@dataclass(frozen=True)
class Ended:
    """How a program ended. `code` is None if its time ran out."""

    code: int | None
    stdout: Capture
    stderr: Capture


def execute(
    command: Sequence[str],
    place: Place,
    *,
    stdin: Path | None,
    timeout: float | None,
    names: Collection[str] | None,
) -> Ended:
    """Run a command. `names` are those of the outputs to look for in what it prints."""
    with ExitStack() as stack:
        guard = stack.enter_context(closing(Guard(place.temporary)))
        source = subprocess.DEVNULL if stdin is None else stack.enter_context(stdin.open("rb"))
        environment = os.environ | {"PWD": str(place.folder)}
        process = _start(command, cwd=place.folder, stdin=source, env=environment, **guard.joining)
        captures, readers = (Capture(names), Capture()), list[threading.Thread]()
        family = Family(process.pid)
        try:
            guard.follow(process.pid)
            for capture, stream in zip(captures, (process.stdout, process.stderr), strict=True):
                readers.append(_started(capture.drain, stream))
            code = _wait(process, math.inf if timeout is None else timeout, place.check)
            _join(readers, 0 if code is None else _DRAIN_SECONDS)
        finally:
            family.kill(alive=process.returncode is None)
            guard.close()
            process.wait()
            _join(readers, 4 * _DRAIN_SECONDS)
    if code is not None and -code in (signal.SIGINT, signal.SIGTERM, 9):
        time.sleep(_SIGNAL_SECONDS)  # A batch system signals every process. That is no failure of the point.
    return Ended(code, *captures)


def _start(command: Sequence[str], **options: Any) -> subprocess.Popen[bytes]:
    """An executable that was just written is busy while another thread is between fork and exec."""
    attempts = 50
    while True:
        try:
            return subprocess.Popen(
                command, bufsize=0, stdout=subprocess.PIPE, stderr=subprocess.PIPE, **options
            )
        except OSError as error:
            if error.errno != errno.ETXTBSY or not (attempts := attempts - 1):
                raise
        time.sleep(0.02)


def _started(target: Callable[..., object], *args: Any) -> threading.Thread:
    thread = threading.Thread(target=target, args=args, daemon=True)
    thread.start()
    return thread


def _join(threads: Sequence[threading.Thread], seconds: float) -> bool:
    deadline = time.monotonic() + seconds
    for thread in threads:
        thread.join(max(deadline - time.monotonic(), 0))
    return not any(thread.is_alive() for thread in threads)


def _wait(process: subprocess.Popen[bytes], seconds: float, check: Callable[[], None]) -> int | None:
    """A thread waits, since `wait` with a timeout polls, and would notice the end up to 50 ms late."""
    deadline, waiter = time.monotonic() + seconds, _started(process.wait)
    while not _join([waiter], min(_POLL_SECONDS, deadline - time.monotonic())):
        check()
        if time.monotonic() >= deadline:
            break
    return process.returncode
