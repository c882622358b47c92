"""The command `cpso`. Each sub-command is a function that adds its options and returns what to run."""

from __future__ import annotations

import argparse
import sys
import warnings
from collections.abc import Callable, Sequence

from cpso._info import info
from cpso._version import __version__
from cpso.cli import embed, report, run, study

Action = Callable[[argparse.Namespace], int | None]  # returns the exit status, if that is not 0


def _info(parser: argparse.ArgumentParser) -> Action:
    """Show the version and the instruction set in use."""

    def show(_: argparse.Namespace) -> None:
        for name, value in info().items():
            print(f"{name}: {' '.join(value) if isinstance(value, list) else value}")

    return show


COMMANDS: dict[str, Callable[[argparse.ArgumentParser], Action]] = {
    "bundle": embed.bundle,
    "config": embed.config,
    "export": embed.export,
    "info": _info,
    "report": report.declare_report,
    "run": run.declare,
    "status": report.declare_status,
    "study": study.declare,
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
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: print(
                f"cpso {name}: warning: {message}", file=sys.stderr
            )
            return actions[name](arguments) or 0
    except (ValueError, TypeError, MemoryError, OSError) as error:
        print(f"cpso {name}: error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print(f"cpso {name}: interrupted", file=sys.stderr)
        return 130
