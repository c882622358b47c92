"""Ending a call's processes, and removing its folder, even if this process is killed first.

No handler can see to that after SIGKILL, or in a thread. So a small shell waits on a pipe that only this
process holds open. It leads the process group that the program joins, and acts when the pipe closes.
On Windows the program's `Family` does the first, and the folder stays.
"""

from __future__ import annotations

import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

if sys.platform == "win32":

    class Guard:
        """Has nothing to do."""

        def __init__(self, folder: Path) -> None:
            """Keep Ctrl-C from the program: it is for the run to act on."""
            self.joining: dict[str, Any] = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}

        def follow(self, pid: int) -> None:
            """Do nothing."""

        def close(self) -> None:
            """Do nothing."""

else:
    _SCRIPT = """
    trap '' HUP INT TERM
    family() {
        echo "$1"
        for child in $(cat /proc/"$1"/task/*/children || pgrep -P "$1"); do family "$child"; done
    }
    read -r program && { read -r _; kill -s KILL $(family "$program"); }
    rm -rf -- "$1"
    kill -s KILL -- "-$$"
    """
    _lifelines: set[int] = set()

    def _drop_lifelines() -> None:
        """A fork that kept them open would hide the death of its parent."""
        while _lifelines:
            os.close(_lifelines.pop())

    os.register_at_fork(after_in_child=_drop_lifelines)

    class Guard:
        """The shell, and this end of its pipe."""

        def __init__(self, folder: Path) -> None:
            """Start it."""
            theirs, self._lifeline = os.pipe()
            _lifelines.add(self._lifeline)
            try:
                self._shell = subprocess.Popen(
                    ["/bin/sh", "-c", _SCRIPT, "cpso-guard", folder],
                    stdin=theirs,
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                    cwd="/",
                    env={"PATH": os.pathsep.join([os.defpath, *os.get_exec_path()])},
                    process_group=0,
                )
            except BaseException:
                self._cut()
                raise
            finally:
                os.close(theirs)
            self.joining: dict[str, Any] = {"process_group": self._shell.pid}  # keywords of Popen

        def follow(self, pid: int) -> None:
            """Name the program, so that descendants which leave the group are found too."""
            with suppress(OSError):
                os.write(self._lifeline, b"%d\n" % pid)

        def close(self) -> None:
            """Kill the group, with the guard itself."""
            if self._shell.returncode is None and self._lifeline in _lifelines:
                with suppress(OSError):
                    os.killpg(self._shell.pid, signal.SIGKILL)
                self._cut()
                self._shell.wait()

        def _cut(self) -> None:
            _lifelines.discard(self._lifeline)
            os.close(self._lifeline)
