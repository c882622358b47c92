"""Keeping `cpso run` from resuming a checkpoint that another run is using, or that an edit has outdated."""

from __future__ import annotations

import errno
import hashlib
import itertools
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from cpso.cli.problem import Problem

_COMPARED_BYTES = 2**27  # from the start of each file


@contextmanager
def claimed(problem: Problem, *, fresh: bool, resume: bool) -> Iterator[None]:
    """Hold the file beside the checkpoint, with a digest of what the checkpoint cannot compare."""
    checkpoint: Path | None = problem.options["checkpoint"]
    if checkpoint is None:
        if fresh:
            _set_aside(problem)
        yield
        return
    digest, path = _digest(problem), checkpoint.with_name(f"{checkpoint.name}.lock")
    with open(path, "a+", encoding="ascii", errors="replace") as file:
        file.seek(0)
        if not _lock(file):
            raise ValueError(f"another run is using {str(checkpoint)!r}")
        if fresh:
            _set_aside(problem)
        if checkpoint.exists() and not resume and file.read(len(digest)) not in ("", digest):
            raise ValueError(
                f"the program, one of its files or a constraint has changed since {str(checkpoint)!r} was "
                "begun. Pass --fresh to start again, or --resume if the results so far still hold"
            )
        file.truncate(0)
        file.write(digest)
        file.flush()
        yield


def _digest(problem: Problem) -> str:
    recipe = problem.program._recipe
    recipe.check_files()
    contents = sorted((name, _fingerprint(path)) for name, path in recipe.sources().items())
    rules = [constraint.fun for constraint in problem.options["constraints"]]
    described = ascii((recipe.command, contents, recipe.stdin, recipe.read, rules))
    return hashlib.sha256(described.encode()).hexdigest()


def _fingerprint(path: Path) -> str:
    """Not the time of the last change, which a copy to another machine does not keep."""
    with suppress(PermissionError), path.open("rb") as file:
        return f"{path.stat().st_size} {hashlib.sha256(file.read(_COMPARED_BYTES)).hexdigest()}"
    return ""  # It may be run, but not read.


def _lock(file: IO[str]) -> bool:
    """The system frees it when this process dies, and workers do not inherit it."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:  # Some network file systems have no locks.
        return error.errno not in (errno.EACCES, errno.EAGAIN)
    return True


def _set_aside(problem: Problem) -> None:
    """Give the checkpoint and the log the next free number. A log that `known` reads stays."""
    log = None if problem.program.log == problem.options.get("known") else problem.program.log
    paths = [Path(path) for path in (problem.options["checkpoint"], log) if path and Path(path).is_file()]
    for number in itertools.count(1):
        moves = {path: path.with_stem(f"{path.stem}.{number}") for path in paths}
        if not any(new.exists() for new in moves.values()):
            break
    for old, new in moves.items():
        old.rename(new)
        print(f"{old.name} is now {new.name}", file=sys.stderr)
