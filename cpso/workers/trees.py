"""Killing a process together with whatever it has started."""

from __future__ import annotations

import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

if sys.platform == "win32":
    import ctypes
    import struct
    from ctypes import wintypes

    _kernel = ctypes.WinDLL("kernel32")
    _kernel.CreateJobObjectW.restype = _kernel.OpenProcess.restype = wintypes.HANDLE
    _EXTENDED_LIMITS = 9  # JobObjectExtendedLimitInformation, whose third field holds the flags
    _KILL_ON_JOB_CLOSE = 0x2000
    _SET_QUOTA_AND_TERMINATE = 0x0101

    class Family:
        """A process and its descendants, in a job object. Windows kills them if this process dies."""

        def __init__(self, pid: int) -> None:
            """Take in the process, and whatever it starts from now on."""
            self._job = wintypes.HANDLE(_kernel.CreateJobObjectW(None, None))
            self._limit(_KILL_ON_JOB_CLOSE)
            if process := wintypes.HANDLE(_kernel.OpenProcess(_SET_QUOTA_AND_TERMINATE, False, pid)):
                _kernel.AssignProcessToJobObject(self._job, process)
                _kernel.CloseHandle(process)

        def _limit(self, flags: int) -> None:
            limits = struct.pack("qqI2NIN2I0q6Q4N", 0, 0, flags, *[0] * 16)
            _kernel.SetInformationJobObject(self._job, _EXTENDED_LIMITS, limits, len(limits))

        def kill(self, alive: bool) -> None:
            """End them all."""
            if self._job:
                _kernel.TerminateJobObject(self._job, 1)
            self.release()

        def release(self) -> None:
            """Let them live on."""
            if self._job:
                self._limit(0)
                _kernel.CloseHandle(self._job)
                self._job = wintypes.HANDLE()

        def __del__(self) -> None:
            """End those that are left."""
            self.kill(alive=False)

else:

    class Family:
        """A process, its descendants, and the group that it may lead. A daemon that has left both escapes."""

        def __init__(self, pid: int) -> None:
            """Name the process."""
            self._pid = pid

        def kill(self, alive: bool) -> None:
            """End them all but this process. Once the first has been waited for, only its group is known."""
            if not alive:
                _signal({-self._pid}, signal.SIGKILL)
                return
            family, found = set[int](), {self._pid}
            try:
                while (
                    found
                ):  # Each is stopped first, so that it starts no more while the rest are looked for.
                    family |= found
                    _signal(found - {os.getpid()}, signal.SIGSTOP)
                    found = {pid for pid, ties in _ties().items() if ties & family} - family
            finally:
                _signal(family - {os.getpid()}, signal.SIGKILL)

        def release(self) -> None:
            """Let them live on."""

    def _signal(pids: set[int], number: int) -> None:
        for pid in pids:
            with suppress(OSError):
                os.kill(pid, number)

    def _ties() -> dict[int, set[int]]:
        """Return the parent of each process, and the leader of its group."""
        ties = {}
        if os.path.exists("/proc/self/stat"):
            for name in filter(str.isdigit, os.listdir("/proc")):
                with suppress(OSError):  # It has ended. Its name, in brackets, may hold anything.
                    fields = Path("/proc", name, "stat").read_bytes().rpartition(b")")[2].split()
                    ties[int(name)] = set(map(int, fields[1:3]))
            return ties
        with suppress(OSError, ValueError):
            command = ["ps", "-A", "-o", "pid=", "-o", "ppid=", "-o", "pgid="]
            with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as ps:
                rows = [list(map(int, line.split())) for line in ps.communicate()[0].splitlines()]
            ties = {pid: set(others) for pid, *others in rows if pid != ps.pid}
        return ties
