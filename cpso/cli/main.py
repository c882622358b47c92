"""The command `cpso`. Each sub-command is a function that adds its options and returns what to run."""

from __future__ import annotations

import argparse
import os
import shlex
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

from cpso._info import info
from cpso._version import __version__
from cpso.methods.names import PRESETS

Action = Callable[[argparse.Namespace], None]


def _info(parser: argparse.ArgumentParser) -> Action:
    """Show the version and the instruction set in use."""

    def show(_: argparse.Namespace) -> None:
        for name, value in info().items():
            print(f"{name}: {' '.join(value) if isinstance(value, list) else value}")

    return show


def _config(parser: argparse.ArgumentParser) -> Action:
    """Show the flags that build a program with cpso.h."""
    parser.add_argument("--cflags", action="store_true", help="for the compiler")
    parser.add_argument("--ldflags", action="store_true", help="for the linker (default: both)")

    def show(wanted: argparse.Namespace) -> None:
        from cpso._capi.flags import compiler_flags, linker_flags

        flags = compiler_flags() if wanted.cflags or not wanted.ldflags else []
        flags += linker_flags() if wanted.ldflags or not wanted.cflags else []
        print(shlex.join(flags))

    return show


def _study(parser: argparse.ArgumentParser) -> Action:
    """Compare methods on benchmark functions, over repeated runs."""
    from cpso.metrics import TOLERANCE
    from cpso.study.problems import BUILT_IN

    add = parser.add_argument
    add("--methods", nargs="+", default=["auto"], metavar="NAME", help=f"of {', '.join(PRESETS)}")
    add(
        "--functions",
        nargs="+",
        required=True,
        metavar="NAME",
        help=f"of {', '.join(BUILT_IN)}; each may follow shifted_, rotated_ or both",
    )
    add("--dims", nargs="+", type=int, default=[10], metavar="D", help="numbers of variables (default: 10)")
    add(
        "--runs",
        type=_count,
        default=30,
        metavar="N",
        help="for each method, function and size (default: 30)",
    )
    add("--particles", type=_count, metavar="N", help="default: each method's own")
    add("--iterations", type=_count, dest="max_iter", metavar="N", help="the budget of a run, in iterations")
    add("--evaluations", type=_count, dest="max_evals", metavar="N", help="the same, in evaluations")
    add(
        "--tolerance", type=float, default=TOLERANCE, help="an error that is a success (default: %(default)g)"
    )
    add("--baseline", metavar="NAME", help="the method to test the others against (default: the first)")
    add("--seed", type=int, dest="rng", metavar="N", help="makes the study repeatable")
    add("--workers", type=int, default=-1, metavar="N", help="default: all cores")
    add("--csv", type=_writable, metavar="FILE", help="write a row for each run")
    add("--quiet", action="store_true", help="show no progress bar")
    return _run_study


def _run_study(arguments: argparse.Namespace) -> None:
    from cpso.study import Study, study

    options = vars(arguments)
    path, quiet = options.pop("csv"), options.pop("quiet")

    def publish(found: Study) -> None:
        try:
            if path is not None:
                found.to_csv(path)
        finally:
            print(found)

    try:
        publish(study(**options, progress=not quiet))
    except KeyboardInterrupt as interrupt:
        finished = getattr(interrupt, "result", None)
        if isinstance(finished, Study) and finished.cells:
            publish(finished)
        raise


def _count(text: str) -> int:
    """Take 1e5 as well as 100000."""
    try:
        if float(text).is_integer():
            return int(float(text))
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"must be a whole number; got {text!r}")


def _writable(text: str) -> Path:
    """Find out before the work is done, and without touching the file."""
    path = Path(text)
    if (
        path.is_dir()
        or not path.parent.is_dir()
        or not os.access(path if path.exists() else path.parent, os.W_OK)
    ):
        raise argparse.ArgumentTypeError(
            f"must be a file that can be written, in a folder that exists; got {text!r}"
        )
    return path


COMMANDS: dict[str, Callable[[argparse.ArgumentParser], Action]] = {
    "config": _config,
    "info": _info,
    "study": _study,
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    parser = argparse.ArgumentParser(prog="cpso", description="Particle swarm optimization.")
    parser.add_argument("--version", action="version", version=f"cpso {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    actions = {
        name: declare(commands.add_parser(name, help=declare.__doc__, description=declare.__doc__))
        for name, declare in COMMANDS.items()
    }
    arguments = parser.parse_args(argv)
    name = vars(arguments).pop("command")
    try:
        actions[name](arguments)
    except (ValueError, TypeError, MemoryError, OSError) as error:
        print(f"cpso {name}: error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print(f"cpso {name}: interrupted", file=sys.stderr)
        return 130
    return 0
