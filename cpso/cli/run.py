"""`cpso run`."""

from __future__ import annotations

import argparse
import io
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from cpso.cli.problem import Problem


class Terminated(KeyboardInterrupt):
    """A signal that ends the run as Ctrl-C does. Its argument is the signal's number."""


def declare(parser: argparse.ArgumentParser) -> Callable[[argparse.Namespace], int]:
    """Optimize a program, as a TOML file describes. The same command resumes a run that was killed."""
    add = parser.add_argument
    add("problem", type=Path, help="a file with the tables [variables], [program], [constraints] and [run]")
    add("--json", action="store_true", help="print the result as JSON")
    add("--workers", type=int, metavar="N", help="calls at a time, in place of the file's; -1: all cores")
    add("--quiet", action="store_true", help="show no progress")
    add = parser.add_mutually_exclusive_group().add_argument
    add("--check", action="store_true", help="make one call, and show its folder, command and outputs")
    add("--fresh", action="store_true", help="set the checkpoint and the log aside, and start again")
    add(
        "--resume",
        action="store_true",
        help="go on, although the program, its files or a constraint have changed",
    )
    parser.epilog = "Exit status: 0 if a valid point was found, 1 if none was, 2 for a fault in the problem."
    return _run


def _run(arguments: argparse.Namespace) -> int:
    from cpso.cli.check import check
    from cpso.cli.problem import load
    from cpso.cli.resuming import claimed

    if isinstance(sys.stdout, io.TextIOWrapper):  # A result must not be lost to the terminal's encoding.
        sys.stdout.reconfigure(errors="backslashreplace")
    problem = load(arguments.problem)
    if arguments.workers is not None:
        problem.options["workers"] = arguments.workers
    try:
        with _signals_as_interrupts():
            if arguments.check:
                return check(problem, arguments.json)
            with claimed(problem, fresh=arguments.fresh, resume=arguments.resume):
                return _optimize(problem, arguments)
    except Terminated as signalled:
        print("cpso run: terminated", file=sys.stderr)
        return 128 + int(signalled.args[0])


def _optimize(problem: Problem, arguments: argparse.Namespace) -> int:
    from cpso.cli.display import Progress, print_result
    from cpso.run.driver import optimize

    program, checkpoint = problem.program, problem.options["checkpoint"]
    keep, progress = program._recipe.keep, Progress(problem.options.get("max_evals"), program.log)
    program._listener = None if arguments.quiet else progress
    try:
        with closing(progress):
            result = optimize(program, *problem.start())
    except KeyboardInterrupt as interrupt:
        if (so_far := getattr(interrupt, "cpso_result", None)) is not None:
            message = "The run was interrupted." + " The same command resumes it." * (checkpoint is not None)
            print_result(replace(so_far, message=message), keep, arguments.json)
        raise
    except (TypeError, ValueError) as error:
        if (so_far := getattr(error, "cpso_result", None)) is not None:
            _forget_if_in_vain(so_far, checkpoint, raised=True)
        elif checkpoint is not None and checkpoint.name in str(error):
            raise ValueError(f"{error} Pass --fresh to set it aside and start again.") from None
        raise
    _forget_if_in_vain(result, checkpoint)
    print_result(result, keep, arguments.json)
    return 0 if result.success else 1


def _forget_if_in_vain(result: Any, checkpoint: Path | None, raised: bool = False) -> None:
    """If no call has worked the problem needs mending, after which the same points deserve another try."""
    if checkpoint is not None and not result.success and result.nfailed + raised >= result.nfev:
        checkpoint.unlink(missing_ok=True)


@contextmanager
def _signals_as_interrupts() -> Iterator[None]:
    """Leave alone a signal that is ignored, as SIGHUP is under nohup."""

    def interrupt(number: int, _: object) -> None:
        raise Terminated(number)

    numbers = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    in_main = threading.current_thread() is threading.main_thread()
    numbers = [number for number in numbers if in_main and signal.getsignal(number) == signal.SIG_DFL]
    try:
        for number in numbers:
            signal.signal(number, interrupt)
        yield
    finally:
        for number in numbers:
            signal.signal(number, signal.SIG_DFL)
