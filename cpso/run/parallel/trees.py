"""Killing a worker together with whatever it has started."""

from __future__ import annotations

import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

_WATCH_SECONDS = 0.25


def lead_group() -> None:
    """In a worker: keep its descendants in one process group, even those whose parents end.

    Signals for the run's group then miss it, so it ends by itself if the run dies.
    """
    if sys.platform != "win32":
        os.setpgid(0, 0)
        threading.Thread(target=_end_with, args=(os.getppid(),), daemon=True).start()


def _end_with(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(_WATCH_SECONDS)
    kill_tree(os.getpid())


def kill_tree(pid: int) -> None:
    """Kill a process that has not been waited for, its descendants, and the group that it may lead."""
    if sys.platform == "win32":
        with suppress(OSError):
            subprocess.run(["taskkill", "/F", "/T", "/PID", str(pid)], capture_output=True, check=False)
        return
    family, found = set[int](), {pid}
    try:
        while found:  # Each is stopped first, so that it starts no more while the rest are looked for.
            family |= found
            _signal(found - {os.getpid()}, signal.SIGSTOP)
            found = {child for child, parent in _parents().items() if parent in family} - family
    finally:
        _signal(family - {os.getpid()}, signal.SIGKILL)
        _signal({-pid}, signal.SIGKILL)


def _signal(pids: set[int], number: int) -> None:
    for pid in pids:
        with suppress(OSError):
            os.kill(pid, number)


def _parents() -> dict[int, int]:
    """Return the parent of each process."""
    parents = {}
    if os.path.exists("/proc/self/stat"):
        for name in filter(str.isdigit, os.listdir("/proc")):
            with suppress(OSError, IndexError):  # It has ended. Its name, in brackets, may hold anything.
                parents[int(name)] = int(
                    Path("/proc", name, "stat").read_bytes().rpartition(b")")[2].split()[1]
                )
        return parents
    with suppress(OSError, ValueError):
        command = ["ps", "-A", "-o", "pid=", "-o", "ppid="]
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as ps:
            parents = dict(map(int, line.split()) for line in ps.communicate()[0].splitlines())  # type: ignore[misc]
            parents.pop(ps.pid, None)
    return parents
