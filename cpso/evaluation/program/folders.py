"""The folders that calls run in."""

from __future__ import annotations

import itertools
import os
import shutil
import tempfile
import time
import weakref
from collections.abc import Generator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from cpso._notes import scoped
from cpso.evaluation.program.guard import Guard

_RUNNING = "running"  # a file that lasts as long as the run
_PATIENCE_SECONDS = 0.5  # for calls on a pool of the user's to see that it is gone


class Scratch:
    """A run's temporary folder. Calls on this machine end with it, even on pools that outlive the run."""

    def __init__(self) -> None:
        """Make it."""
        self.path = Path(tempfile.mkdtemp(prefix="cpso-"))
        guard = Guard(self.path)
        self.close = weakref.finalize(self, _remove, self.path, guard, os.getpid())
        (self.path / _RUNNING).touch()


def _remove(path: Path, guard: Guard, owner: int) -> None:
    if os.getpid() != owner:
        return
    try:
        with suppress(OSError):
            (path / _RUNNING).unlink()
            deadline = time.monotonic() + _PATIENCE_SECONDS
            while os.listdir(path) and time.monotonic() < deadline:
                time.sleep(0.01)
    finally:
        guard.close()
        shutil.rmtree(path, ignore_errors=True)


@dataclass(frozen=True)
class Place:
    """Where one call runs."""

    folder: Path
    temporary: Path  # what to remove if the caller is killed
    scratch: Path | None  # the run's, if that is on this machine

    def check(self) -> None:
        """Raise if the run has ended."""
        if self.scratch is not None and not _is_running(self.scratch):
            raise InterruptedError("the run has ended, or its temporary folder was removed")


@dataclass(frozen=True)
class Folders:
    """Gives each call a new one: in `keep` for good, or else in the run's `scratch` folder."""

    scratch: Path | None
    keep: Path | None

    @scoped
    def new(self) -> Generator[Place, None, None]:
        """Give a place for one call."""
        near = self.scratch if self.scratch is not None and _is_running(self.scratch) else None
        # With `keep` too, since the run waits for its scratch folder to be empty.
        with tempfile.TemporaryDirectory(prefix="cpso-call-", dir=near, ignore_cleanup_errors=True) as made:
            yield Place(Path(made) if self.keep is None else _next_numbered(self.keep), Path(made), near)


def _is_running(scratch: Path) -> bool:
    """Touch the file, which also keeps the system from clearing it away as old."""
    with suppress(FileNotFoundError, PermissionError):
        os.utime(scratch / _RUNNING)
        return True
    return False


def _next_numbered(parent: Path) -> Path:
    parent.mkdir(parents=True, exist_ok=True)
    last = max((int(name) for name in os.listdir(parent) if name.isdecimal()), default=0)
    for number in itertools.count(last + 1):
        with suppress(FileExistsError):  # Another worker was quicker.
            (folder := parent / f"{number:06}").mkdir()
            break
    return folder
