"""Starting a worker process.

A fork has its modules loaded, so it is ready at once. But it can hang on a lock that another thread held, so
it is used only where the system can show that there is no other thread. Otherwise the worker is a fresh
interpreter; not `multiprocessing`'s, which runs the user's script again. Both get the job in the same way.
A frozen program has no interpreter to start but itself, so there `multiprocessing` does it.
"""

from __future__ import annotations

import gc
import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import warnings
from collections.abc import Callable, Sequence
from multiprocessing import spawn
from typing import Any

import numpy as np

from cpso._frozen import WORKER_FLAG
from cpso.workers.serve import serve

# Ctrl-C is for the parent to act on. A handler, unlike SIG_IGN, is not passed on to a simulator.
_BOOTSTRAP = """
import signal, sys
signal.signal(signal.SIGINT, lambda *_: None)
sys.path[:] = sys.argv[2:]
from cpso.workers.serve import serve_handle
serve_handle(int(sys.argv[1]))
"""
_THREADS = "/proc/self/task"


def launch(pipe: Any, ours: Sequence[Any]) -> Child | subprocess.Popen[bytes]:
    """Start a worker on one end of a pipe. `ours` are the ends that it must not keep open."""
    if (
        sys.platform == "linux"
        and os.path.isdir(_THREADS)
        and threading.active_count() == 1
        and not multiprocessing.current_process().daemon
    ):
        fork = Child("fork", _serve_forked, pipe, ours)
        if len(os.listdir(_THREADS)) == 1:  # counted now, since OpenBLAS ends its threads for a fork
            return fork
        fork.kill()
        fork.wait()
    if getattr(sys, "frozen", False):
        os.environ[WORKER_FLAG] = "1"
        try:
            return Child("spawn", _serve_quietly, pipe)
        finally:
            del os.environ[WORKER_FLAG]
    return _interpreter(pipe.fileno())


def _interpreter(handle: int) -> subprocess.Popen[bytes]:
    options: dict[str, Any]
    if sys.platform == "win32":
        os.set_handle_inheritable(handle, True)
        options = {"startupinfo": subprocess.STARTUPINFO(lpAttributeList={"handle_list": [handle]})}
    else:
        options = {"pass_fds": [handle]}
    command = [
        spawn.get_executable(),
        *_interpreter_flags(),
        "-P",
        "-c",
        _BOOTSTRAP,
        str(handle),
        *map(str, sys.path),
    ]
    process = subprocess.Popen(command, stdin=subprocess.DEVNULL, **options)
    # Ctrl-C within `poll` can leave this lock held, and `wait` would then block on a plain one for ever.
    vars(process)["_waitpid_lock"] = threading.RLock()
    return process


def _interpreter_flags() -> list[str]:
    """Return the options that `multiprocessing` passes on, such as -O and -W, and every -X."""
    flags: list[str] = subprocess._args_from_interpreter_flags()  # type: ignore[attr-defined]
    return flags + [
        f"-X{name}" if value is True else f"-X{name}={value}" for name, value in sys._xoptions.items()
    ]


class Child:
    """A process of `multiprocessing`'s, with the methods of `Popen`."""

    def __init__(self, method: str, target: Callable[..., None], *args: Any) -> None:
        """Start it."""
        context: Any = multiprocessing.get_context(method)
        self._process = context.Process(target=target, args=args)
        self._code: int | None = None
        with warnings.catch_warnings(action="ignore"):  # about threads; the job brings the true filters
            self._process.start()
        self.pid: int = self._process.pid

    def poll(self) -> int | None:
        """Return its exit code, if it has ended."""
        if self._code is None and self._process.exitcode is not None:
            self._code = self._process.exitcode
            self._process.close()
        return self._code

    def wait(self, timeout: float | None = None) -> int:
        """Return its exit code, once it has ended."""
        if self._code is None:
            self._process.join(timeout)
        if (code := self.poll()) is None:
            raise subprocess.TimeoutExpired("worker", timeout or 0)
        return code

    def kill(self) -> None:
        """End it now."""
        if self._code is None:
            self._process.kill()


def _serve_forked(pipe: Any, ours: Sequence[Any]) -> None:
    """Shed what a fresh interpreter would not have."""
    gc.freeze()  # the parent's garbage may have finalizers that delete its files
    signal.set_wakeup_fd(-1)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    np.random.seed()  # noqa: NPY002 (or each worker would draw the same noise)
    for other in ours:
        other.close()
    _serve_quietly(pipe)


def _serve_quietly(pipe: Any) -> None:
    os.environ.pop(WORKER_FLAG, None)
    signal.signal(signal.SIGINT, lambda *_: None)
    serve(pipe)
