"""The share of other people's objectives that compile unchanged, and agree with the plain function.

    python benchmarks/formula_coverage.py [--only opfunu,pymoo] [--name F12005] [--points 30] [--list]

Each class or function that a package offers is taken with its default settings. It is left out only if it
cannot be built, or gives no number at any point as plain Python. One that draws random numbers counts as
refused. The formula is compared at random points in the bounds. Where the plain function raises, it must be
NaN. The packages of the second table were set aside while the tracer was written.
"""

import argparse
import contextlib
import importlib
import inspect
import io
import pkgutil
import time
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from statistics import median
from typing import Any

import numpy as np

import cpso

TOLERANCE = 1e-9  # relative
NUDGE = 1e-14  # A larger difference is put down to rounding if moving the point this much does as much.
DIMENSION = 10  # where a package has no default
# A name, and how to build the function of one point with its lower and upper bounds
Entry = tuple[str, Callable[[], tuple[Callable[[Any], Any], Any, Any]]]


def members(package: str, accept: Callable[[Any], bool]) -> Iterator[tuple[str, Any]]:
    """Yield what the modules of a package define."""
    root = importlib.import_module(package)
    found = pkgutil.walk_packages(root.__path__, f"{package}.") if hasattr(root, "__path__") else ()
    for name in [package, *(module.name for module in found)]:
        with contextlib.suppress(ImportError):
            for own, member in inspect.getmembers(importlib.import_module(name), accept):
                if (member.__module__, member.__name__) == (name, own) and not own.startswith("_"):
                    yield f"{name.rpartition('.')[2]}.{own}", member


def classes(package: str, base: str, build: Callable[[Any], Any]) -> Iterator[Entry]:
    for name, kind in members(package, inspect.isclass):
        if base in [each.__name__ for each in kind.__mro__[1:]]:
            yield name, lambda kind=kind: build(kind)


def evaluating(kind: Any) -> Any:
    problem = kind()
    return problem.evaluate, problem.lb, problem.ub


def of_pymoo(kind: Any) -> Any:
    settings = {"n_var": DIMENSION, "n_obj": 3, "difficulty": 1, "difficulty_factors": 1}
    parameters = inspect.signature(kind).parameters.values()
    problem = kind(
        **{p.name: settings[p.name] for p in parameters if p.default is p.empty and p.name in settings}
    )
    return problem.evaluate, problem.xl, problem.xu


def of_niapy(kind: Any) -> Any:
    problem = kind()
    return problem.evaluate, problem.lower, problem.upper


def of_benchmark_functions(kind: Any) -> Any:
    function = kind()
    return lambda x: function(x.tolist()), *function.suggested_bounds()


def of_optproblems(kind: Any) -> Any:
    settings = {"num_variables": DIMENSION, "num_objectives": 3, "k": 4}
    parameters = inspect.signature(kind).parameters.values()
    problem = kind(
        **{p.name: settings[p.name] for p in parameters if p.default is p.empty and p.name in settings}
    )
    lower = getattr(problem, "min_bounds", None) or [-5] * problem.num_variables
    upper = getattr(problem, "max_bounds", None) or [5] * problem.num_variables
    return lambda x: problem(x.tolist()), lower, upper


def of_deap() -> Iterator[Entry]:
    for name, function in members("deap.benchmarks", inspect.isfunction):
        if name.startswith("benchmarks."):
            args = (3, 100)[: function.__code__.co_argcount - 1] if "dtlz" in name else ()
            yield (
                name,
                lambda f=function, args=args: (lambda x: f(x, *args), [0] * DIMENSION, [1] * DIMENSION),
            )


def of_pyswarms() -> Iterator[Entry]:
    for name, function in members("pyswarms.utils.functions.single_obj", inspect.isfunction):
        yield name, lambda f=function: (lambda x: f(x[None]), [-1, -1], [1, 1])


DEVELOPED: dict[str, Callable[[], Iterator[Entry]]] = {
    "opfunu": lambda: classes("opfunu", "Benchmark", evaluating),
    "enoppy": lambda: classes("enoppy", "Engineer", evaluating),
    "pymoo": lambda: classes("pymoo.problems", "Problem", of_pymoo),
}
SET_ASIDE: dict[str, Callable[[], Iterator[Entry]]] = {
    "niapy": lambda: classes("niapy.problems", "Problem", of_niapy),
    "benchmark-functions": lambda: classes(
        "benchmark_functions", "BenchmarkFunction", of_benchmark_functions
    ),
    "optproblems": lambda: classes("optproblems", "Problem", of_optproblems),
    "deap": of_deap,
    "pyswarms": of_pyswarms,
}


def plain(fun: Callable[[Any], Any], point: Any) -> Any:
    """Return all that a function gives as one flat array, or NaN if it raises."""
    try:
        value = fun(point.copy())
        parts = value if isinstance(value, tuple | list) else [value]
        return np.concatenate([np.asarray(part, float).ravel() for part in parts])
    except Exception:
        return np.array([np.nan])


def agrees(fun: Callable[[Any], Any], point: Any, found: Any, rng: np.random.Generator) -> bool:
    expected = plain(fun, point)
    close = np.isclose(found, expected, TOLERANCE, 0, equal_nan=True)
    if close.all():
        return True
    nudged = [plain(fun, point * (1 + NUDGE * rng.uniform(-1, 1, len(point)))) for _ in range(20)]
    spread = np.max(np.abs(np.broadcast_arrays(expected, *nudged) - expected), axis=0)
    return bool(np.all(close | (np.abs(found - expected) <= spread + 1e-14)))


def outcome(build: Callable[[], Any], count: int) -> tuple[str, str, float]:
    """Return what became of one objective, why, and the seconds that compiling and evaluating it took."""
    rng = np.random.default_rng(0)
    try:
        fun, lower, upper = build()
        points = rng.uniform(np.asarray(lower, float), np.asarray(upper, float), (count, len(lower)))
    except (Exception, SystemExit) as error:
        return "left out", f"it cannot be built: {error!r}", 0
    if not any(np.isfinite(plain(fun, point)).any() for point in points):
        return "left out", "it gives no number", 0
    start = time.process_time()
    try:
        found = np.reshape(cpso.formula(fun)(points), (count, -1))
    except Exception as error:
        return "refused", f"{type(error).__name__}: {error}", 0
    seconds = time.process_time() - start
    for point, values in zip(points, found, strict=True):
        if not agrees(fun, point, values, rng):
            return "differs", f"{values[:4]} for {plain(fun, point)[:4]}", seconds
    return "agrees", "", seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", help="packages, with commas between them")
    parser.add_argument("--name", default="", help="a part of the objectives' names")
    parser.add_argument("--points", type=int, default=30)
    parser.add_argument("--list", action="store_true", help="say why each objective fails or is left out")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    for table in (DEVELOPED, SET_ASIDE):
        rows, total = [], Counter[str]()
        for package, entries in table.items():
            if options.only and package not in options.only.split(","):
                continue
            counts, times = Counter[str](), []
            for name, build in entries():
                if options.name in name:
                    with contextlib.redirect_stdout(io.StringIO()):
                        result, reason, seconds = outcome(build, options.points)
                    counts[result] += 1
                    times += [seconds] * (result == "agrees")
                    if result == "differs" or (options.list and (reason or seconds > 1)):
                        print(f"{package} {name} {result}: {reason or f'{seconds:.1f} s'}"[:400], flush=True)
            rows.append((package, counts, f"{1000 * median(times or [0]):.1f}"))
            total += counts
        if rows:
            print("\n| Package | Objectives | Agree | Refused | Differ | Share | Left out | Median ms |")
            print("| --- | --- | --- | --- | --- | --- | --- | --- |")
        for package, counts, ms in [*rows, ("All", total, "")] if rows else ():
            tried = counts["agrees"] + counts["refused"] + counts["differs"]
            cells = [tried, counts["agrees"], counts["refused"], counts["differs"]]
            cells += [f"{counts['agrees'] / max(tried, 1):.1%}", counts["left out"], ms]  # type: ignore[list-item]
            print(f"| {package} | {' | '.join(map(str, cells))} |")


if __name__ == "__main__":
    main()
