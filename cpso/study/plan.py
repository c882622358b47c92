"""`study`: from its arguments to a list of trials, and from their runs to a `Study`."""

from __future__ import annotations

import reprlib
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

import numpy as np

from cpso._checks import fits_in_memory, flag, one_of, real_number, suggestion, whole_number
from cpso._core.support.seeds import seed_sequence
from cpso._notes import attach
from cpso.methods.method import Method
from cpso.methods.names import PRESETS, as_method
from cpso.metrics import TOLERANCE
from cpso.run.minimize import minimize
from cpso.run.swarm import Swarm
from cpso.study.problems import Case, as_problem, cases, is_pair
from cpso.study.results import Cell, Study
from cpso.study.trials import Run, Trial, make
from cpso.workers import Workers, checked_workers

_NOT_PASSED_ON = {"method", "rng", "workers", "progress", "checkpoint"}
_OF_THE_SWARM = {
    "x0",
    "constraints",
    "integrality",
    "expensive",
    "noisy",
    "max_evals",
    "max_iter",
    "stop",
    "history",
}


def study(
    methods: Any,
    functions: Any,
    dims: int | Iterable[int] = (),
    *,
    runs: int = 30,
    bounds: Any = None,
    particles: int | None = None,
    tolerance: float = TOLERANCE,
    baseline: str | None = None,
    rng: Any = None,
    workers: Workers = -1,
    progress: bool = False,
    **options: Any,
) -> Study:
    """Run each method on each function at each size, `runs` times. Print what it returns for a table.

    methods:   presets' names or Methods: one, a list, or a dict by label
    functions: likewise: names such as "rastrigin" or "shifted_rotated_ackley", functions, or `Problem`s
    dims:      numbers of variables, for the functions that take any
    bounds:    for each function that is not a `Problem` with bounds; see there for their forms
    particles: for every method, in place of its own number
    tolerance: a run has succeeded if it comes this near the optimum
    baseline:  the label of the method that the others are tested against; by default the first
    rng:       a run's seed follows from this and from its labels, so a larger study repeats a smaller one
    workers:   as for `minimize`, but each takes whole runs. They do not change the results
    progress:  show a progress bar
    options:   further keywords of `minimize`, such as `max_iter`, `max_evals`, `stop` or `history`

    An exception, or Ctrl-C, reaches the caller with a Study of the finished runs as its `cpso_result`,
    and as its `result` unless it has one of its own.
    """
    runs, tolerance = whole_number("runs", runs, 1), real_number("tolerance", tolerance, 0)
    workers, root = checked_workers(workers), seed_sequence(rng).generate_state(4).tolist()
    labelled = _labelled("methods", methods, as_method, _method_label)
    if particles is not None:
        labelled = {label: replace(method, particles=particles) for label, method in labelled.items()}
    if baseline is None:
        baseline = next(iter(labelled))
    elif baseline not in labelled:
        baseline = one_of("baseline", baseline, labelled)
    sizes = [whole_number("each of dims", d, 1) for d in (dims if isinstance(dims, Iterable) else [dims])]
    bounds = list(bounds) if isinstance(bounds, Iterator) else bounds  # It serves several problems.
    problems = _labelled("functions", functions, as_problem, _function_label)
    grid = [
        (label, method, case)
        for name, problem in problems.items()
        for case in cases(name, problem, list(dict.fromkeys(sizes)), bounds, options)
        for label, method in labelled.items()
    ]
    for _, method, case in grid:
        _check(method, case)
    fits_in_memory(f"{runs * len(grid):,} runs", 2000 * runs * len(grid))
    trials = [
        Trial(label, method, case, seed)
        for label, method, case in grid
        for seed in _seeds(root, f"{label}\n{case.name}\n{len(case.space)}", runs)
    ]
    made: dict[int, Run] = {}
    with ExitStack() as stack:
        advance = _bar(stack, len(trials)) if flag("progress", progress) else None

        def keep(index: int, run: Run) -> None:
            made[index] = run
            if advance is not None:
                advance()

        try:
            make(trials, tolerance, workers, keep)
        except BaseException as error:
            attach(error, Study(_cells(trials, made), baseline, tolerance))
            raise
    return Study(_cells(trials, made), baseline, tolerance)


def _labelled(name: str, given: Any, convert: Callable[[Any], Any], label: Callable[[Any], str]) -> Any:
    """Return a dict by label, from a dict, several entries or one. Labels that repeat are numbered."""
    if isinstance(given, Mapping):
        labelled = {str(key): convert(entry) for key, entry in given.items()}
    else:
        several = isinstance(given, Iterable) and not isinstance(given, str) and not is_pair(given)
        labelled = {}
        for entry in map(convert, given if several else [given]):
            stem = unique = label(entry)
            count = 1
            while unique in labelled:
                count += 1
                unique = f"{stem}_{count}"
            labelled[unique] = entry
    if not labelled:
        raise ValueError(f"{name} must hold at least one; got {reprlib.repr(given)}")
    return labelled


def _method_label(method: Method) -> str:
    """Return the name of the preset that it is, but for its size; else "method"."""
    for name, preset in PRESETS.items():
        if vars(preset()) | {"particles": method.particles} == vars(method):
            return name
    return "method"


def _function_label(problem: Any) -> str:
    if isinstance(problem.fun, str):
        return problem.fun
    return str(getattr(problem.fun, "__name__", type(problem.fun).__name__)).strip("<>")


def _check(method: Method, case: Case) -> None:
    """Refuse now what would otherwise end the study at some later run."""
    known = (minimize.__kwdefaults__ or {}).keys() - _NOT_PASSED_ON
    for name in case.options.keys() - known:
        hint = {"iterations": " Did you mean 'max_iter'?", "seed": " Did you mean 'rng'?"}.get(name)
        raise TypeError(
            f"a study cannot pass {name!r} on to its runs; it can pass {', '.join(sorted(known))}."
            + (hint or suggestion(name, known))
        )
    case.objective()
    Swarm(
        case.space,
        method=method,
        **{name: case.options[name] for name in case.options.keys() & _OF_THE_SWARM},
    )


def _seeds(root: list[int], cell: str, runs: int) -> list[int]:
    """Return whole numbers that fit a signed 64-bit column, and that `minimize` takes as `rng`."""
    sequence = np.random.SeedSequence([*root, zlib.crc32(cell.encode())])
    return [seed >> 1 for seed in sequence.generate_state(runs, np.uint64).tolist()]


def _bar(stack: ExitStack, total: int) -> Callable[[], object]:
    from tqdm.auto import tqdm

    return stack.enter_context(tqdm(total=total, unit="run")).update


def _cells(trials: Sequence[Trial], made: Mapping[int, Run]) -> tuple[Cell, ...]:
    runs: dict[tuple[Any, ...], list[Run]] = {}
    for index in sorted(made):
        case = trials[index].case
        key = trials[index].label, case.name, len(case.space), case.optimum, case.maximize
        runs.setdefault(key, []).append(made[index])
    return tuple(Cell(*key, runs=tuple(group)) for key, group in runs.items())  # type: ignore[misc]
