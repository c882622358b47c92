"""`cpso status`, `cpso report` and `cpso.report`: looking at a run, which may still be going."""

from __future__ import annotations

import argparse
import io
import os
import re
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from cpso._report.standing import Standing
    from cpso.cli.problem import Problem

_LOG = ".log.csv"  # follows the name of a problem file
_PEEKED_BYTES = 2**16


def report(
    file: str | os.PathLike[str],
    output: str | os.PathLike[str] | None = None,
    *,
    log: str | os.PathLike[str] | None = None,
    objective: str | None = None,
    maximize: bool = False,
    variables: Sequence[str] | None = None,
) -> Path:
    """Write one HTML page about a run, which may still be going, and return its path.

    file:      a problem file, a checkpoint or a log
    output:    the page. None: NAME.report.html, beside `file`
    log:       the run's log. None: the one that the problem file names, or NAME.log.csv beside a checkpoint
    objective: for a log alone, the column to minimize, unless that is `value`
    maximize:  for a log alone, whether to maximize that column
    variables: for a log alone, the columns that are variables
    """
    from cpso._report.page import page
    from cpso.storage.file import checked_path

    source = _existing("file", file)
    name = source.name.removesuffix(_LOG) if source.name.endswith(_LOG) else source.stem
    path = source.with_name(f"{name}.report.html") if output is None else checked_path("output", output)
    if path.exists() and path.suffix.lower() not in (".html", ".htm"):
        raise ValueError(f"the report would replace {str(path)!r}; give it a name that ends in .html")
    text = page(_look(source, log, objective, maximize, variables))
    path.write_text(text, "utf-8", "backslashreplace")
    return path


def declare_report(parser: argparse.ArgumentParser) -> Callable[[argparse.Namespace], None]:
    """Write one HTML page about a run, which may still be going."""
    _declare_source(parser)
    parser.add_argument("-o", "--output", metavar="PAGE.html", help="default: NAME.report.html, beside FILE")
    return lambda arguments: print(f"Wrote {report(**vars(arguments))}.")


def declare_status(parser: argparse.ArgumentParser) -> Callable[[argparse.Namespace], None]:
    """Show the calls, the failures and the best design of a run, which may still be going."""
    _declare_source(parser)
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    return _status


def _declare_source(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="a problem file, a checkpoint or a log")
    parser.add_argument("--log", help="default: the problem file's, or NAME.log.csv beside a checkpoint")
    add = parser.add_argument_group("for a log alone").add_argument
    add("--objective", metavar="COLUMN", help="the output to minimize, unless that is 'value'")
    add("--maximize", action="store_true", help="maximize it")
    add("--variables", nargs="+", metavar="COLUMN", help="the columns that are not outputs")


def _status(arguments: argparse.Namespace) -> None:
    from cpso.cli.display import print_result

    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    file, log = _existing("file", arguments.file), arguments.log
    standing = _look(file, log, arguments.objective, arguments.maximize, arguments.variables)
    calls, active = standing.calls, getattr(standing.result, "active", [])
    groups = [] if calls is None else [(len(group), calls.faults[group[0]]) for group in calls.failures()]
    more: dict[str, Any] = {"done": standing.done, "max_evals": standing.max_evals, "active": active}
    more |= {"failures": [{"calls": n, "reason": reason} for n, reason in groups], "notes": standing.notes}
    print_result(standing.result, None, arguments.json, **more)
    if arguments.json:
        return
    lines = [f"budget: {standing.max_evals} calls"] * (standing.max_evals is not None)
    lines += [f"limits that bind: {', '.join(active)}"] * bool(active)
    lines += ["most common failures:"] * bool(groups) + [f"  {n} x {reason!r}" for n, reason in groups[:5]]
    for line in lines + standing.notes:
        print(line)


def _look(
    path: Path, log: Any, objective: str | None, maximize: bool, variables: Sequence[str] | None
) -> Standing:
    """Tell the kind of a file, and read it with those that belong to it."""
    from cpso._report.standing import from_checkpoint, from_log
    from cpso.cli.problem import load
    from cpso.storage.file import patiently

    log = None if log is None else _existing("log", log)
    with patiently(lambda: path.open("rb")) as file:
        beginning = file.read(_PEEKED_BYTES)
    is_checkpoint = path.suffix == ".cpso" or beginning.startswith(b"cpso checkpoint ")
    is_problem = path.suffix.lower() == ".toml" or re.search(rb"(?im)^\[variables\b", beginning)
    described = objective is not None or maximize or variables is not None
    if not (is_checkpoint or is_problem):
        if log is not None:
            raise ValueError(f"a log goes with a problem file or a checkpoint, and {str(path)!r} is neither")
        if not described and (standing := _with_its_run(path)):
            return standing
        return from_log(path, objective, maximize, [variables] if isinstance(variables, str) else variables)
    if described:
        raise ValueError(f"objective, maximize and variables are for a log alone; {str(path)!r} has its own")
    if is_checkpoint:
        return from_checkpoint(path, log or _if_written(path.with_name(path.stem + _LOG)))
    problem = load(path)
    return _from_problem(problem, path, log or _if_written(problem.program.log))


def _from_problem(problem: Problem, path: Path, log: Path | None) -> Standing:
    from cpso._report.standing import from_checkpoint, from_problem

    if checkpoint := _if_written(problem.options["checkpoint"]):
        standing = from_checkpoint(checkpoint, log, problem.options["constraints"])
        return replace(standing, files=[path, *standing.files])
    return from_problem(
        lambda known: problem.start(known=known, checkpoint=None, noisy=False, seed_keyword=None)[0],
        bool(problem.options.get("noisy")),
        path,
        log,
    )


def _with_its_run(log: Path) -> Standing | None:
    """Read NAME.log.csv with NAME.toml or NAME.cpso, if one is there and fits."""
    from cpso._report.standing import from_checkpoint
    from cpso.cli.problem import load

    if not log.name.endswith(_LOG):
        return None
    toml, checkpoint = (log.with_name(log.name.removesuffix(_LOG) + suffix) for suffix in (".toml", ".cpso"))
    with suppress(ValueError, OSError):
        problem = load(toml)
        if problem.program.log is not None and log.samefile(problem.program.log):
            return _from_problem(problem, toml, log)
    with suppress(ValueError, OSError):
        return from_checkpoint(checkpoint, log)
    return None


def _if_written(path: Any) -> Path | None:
    return Path(path) if path is not None and Path(path).is_file() else None


def _existing(name: str, given: Any) -> Path:
    """A link stays as it is, since the paths in a problem file begin in the link's folder."""
    from cpso.storage.file import checked_path

    if not checked_path(name, given).is_file():
        raise FileNotFoundError(f"there is no file {os.fspath(given)!r}")
    return Path(os.fsdecode(given)).expanduser()
