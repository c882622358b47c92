"""`cpso study`."""

from __future__ import annotations

import argparse
import os
from collections.abc import Callable
from pathlib import Path

from cpso.methods.names import PRESETS


def declare(parser: argparse.ArgumentParser) -> Callable[[argparse.Namespace], None]:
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
    return _run


def _run(arguments: argparse.Namespace) -> None:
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
        finished = getattr(interrupt, "cpso_result", None)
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
