"""What `cpso run` does with a checkpoint that another run is using, or that an edit has outdated."""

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
from cpso.run.resuming import carried_over, save
from cpso.storage.file import checked_path
from cpso.storage.log import Log, waiting_path
from cpso.storage.saved import Saved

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
        edited = file.read(len(digest)) not in ("", digest)
        if checkpoint.exists() and edited and not resume:
            raise ValueError(
                f"the program, one of its files or a constraint has changed since {str(checkpoint)!r} was "
                "begun. Pass --fresh to start again, or --resume if the results so far still hold"
            )
        if checkpoint.exists():
            _follow_constraints(problem, checked_path("checkpoint", checkpoint), resume, edited)
        file.truncate(0)
        file.write(digest)
        file.flush()
        yield


def _follow_constraints(problem: Problem, checkpoint: Path, resume: bool, edited: bool) -> None:
    """If a constraint has changed, write a checkpoint in which the calls so far are judged again."""
    known, log = problem.options.get("known"), problem.program.log
    search = problem.start(known=None, checkpoint=None)[0]
    try:
        saved = Saved(checkpoint)
    except ValueError as error:
        raise ValueError(f"{error} Pass --fresh to set it aside and start again.") from None
    if (change := saved.changed_constraints(search.problem, suspect=edited)) is None:
        return
    if not resume:
        raise ValueError(
            f"a constraint has changed since {str(checkpoint)!r} was begun: {change}. Pass --resume to go on "
            "under the new constraints, or --fresh to start again"
        )
    path = None if log is None or not Path(log).is_file() else Path(log)
    if path is None:
        print(f"There is no log, so only the best of {checkpoint.name} is judged again", file=sys.stderr)
    else:
        own = Log(path, problem.space, ())
        own.take_any_outputs()
        own.recover(saved.unlogged)
    save(
        carried_over(saved, search, path, None if problem.program._is_yet_to_write(known) else known),
        checkpoint,
    )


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
        moves |= {
            waiting_path(old): waiting_path(new) for old, new in moves.items() if waiting_path(old).exists()
        }
        if not any(new.exists() for new in moves.values()):
            break
    for old, new in moves.items():
        old.rename(new)
        print(f"{old.name} is now {new.name}", file=sys.stderr)
