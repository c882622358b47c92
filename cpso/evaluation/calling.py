"""The user's function, in the form that the engine calls."""

from __future__ import annotations

from collections.abc import Callable, Generator
from functools import partial
from types import FunctionType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpso._checks import flag, function
from cpso._core.engine.contracts import Objective
from cpso._core.objectives.python import BatchObjective, DelegatedObjective, PointObjective
from cpso._core.support.threads import ThreadPool
from cpso._notes import add_note, scoped
from cpso.evaluation.formula import Formula
from cpso.problem.returns import as_value, as_values
from cpso.workers import Workers
from cpso.space import Space

_MOST_NOTED = 30  # variables in the note on an exception


def as_objective(
    fun: Any,
    space: Space,
    *,
    args: Any = (),
    vectorized: bool = False,
    keywords: bool = False,
    workers: Workers = 1,
    timed: bool = False,
) -> Objective:
    """Return what the engine calls, once the arguments are known to fit together.

    `timed` has workers say how long each call took.
    """
    args, vectorized, keywords = checked_form(space, args, vectorized, keywords, isinstance(fun, str))
    if isinstance(fun, Formula | str):
        return _formula_objective(fun, space, args, vectorized, keywords, workers)
    if not isinstance(fun, FunctionType | Objective):
        from cpso.evaluation.foreign import from_pointer

        if (foreign := from_pointer(fun, args, partial(blame, space))) is not None:
            fun, args = foreign, ()
    if isinstance(fun, Objective):
        if args or keywords:
            raise ValueError(
                f"a compiled objective takes neither args nor keywords; got {args=}, {keywords=}"
            )
        fun.check(len(space))
        if isinstance(workers, int):
            return fun
        if not callable(fun):
            raise TypeError(
                f"this compiled objective runs on threads: workers must be a count; got {workers!r}"
            )
    function("fun", fun)
    call = bind(fun, space, args, vectorized, keywords)
    if workers != 1:
        return _spread(call, space, vectorized, workers, timed)
    if vectorized:
        return BatchObjective(call, as_values, partial(blame, space))
    return PointObjective(call, as_value, partial(blame, space))


def checked_form(
    space: Space, args: Any, vectorized: Any, keywords: Any, text: bool = False
) -> tuple[tuple[Any, ...], bool, bool]:
    """Return `args`, `vectorized` and `keywords`. A `text` needs no keywords to know the options."""
    vectorized, keywords = flag("vectorized", vectorized), flag("keywords", keywords)
    if space.needs_keywords and not keywords and not text:
        raise ValueError(
            f"the options of {space.needs_keywords[0]!r} are not numbers, so they cannot go in an array: "
            "pass keywords=True, and take the variables by name"
        )
    return args if isinstance(args, tuple) else (args,), vectorized, keywords


def _formula_objective(
    fun: Formula | str,
    space: Space,
    args: tuple[Any, ...],
    vectorized: bool,
    keywords: bool,
    workers: Workers,
) -> Objective:
    from cpso._core.objectives.formula import FormulaObjective
    from cpso.evaluation.compiling import compile_objective

    compiled = partial(compile_objective, fun, space, args, vectorized, keywords)
    machine = compiled()
    if isinstance(fun, Formula) and fun.changing:
        return BatchObjective(lambda points: compiled()(points), as_values, partial(blame, space))
    if isinstance(workers, int):
        return FormulaObjective(machine, workers)
    return _spread(machine, space, True, workers)


def _spread(
    call: Callable[..., Any], space: Space, vectorized: bool, workers: Workers, timed: bool = False
) -> Objective:
    from cpso.workers.job import Job
    from cpso.evaluation.spread import Spread

    return Spread(Job(call, vectorized, timed=timed), workers, partial(blame, space))


@scoped
def staffed(objective: Objective, workers: Workers) -> Generator[ThreadPool, None, None]:
    """Give the threads for an objective. On leaving, end them, and any processes that it has started."""
    with ThreadPool(workers if objective.threaded and isinstance(workers, int) else 1) as pool:
        try:
            yield pool
        finally:
            if isinstance(objective, DelegatedObjective):
                objective.close()


def bind(
    fun: Callable[..., Any],
    space: Space,
    args: tuple[Any, ...],
    vectorized: bool,
    keywords: bool,
    join: Callable[..., Any] | None = None,
) -> Callable[[NDArray[np.float64]], Any]:
    """Return a function of a point alone, or of `(n, d)` points if `vectorized`. It pickles if `fun` does."""
    if keywords:
        from cpso.problem.keywords import by_name

        return by_name(fun, space, args, vectorized, join)
    return partial(_with_args, fun, args) if args else fun


def blame(
    space: Space, error: BaseException, points: NDArray[np.float64], who: str = "the objective"
) -> None:
    """Add a note to a function's exception that gives the point, or the batch."""
    if len(points) > 1:
        note = f"cpso: {who} was called with these {len(points)} points:\n{points!r}"
    else:
        params = list(space.params(points[0]).items())
        note = f"cpso: {who} was called at the point "
        note += ", ".join(f"{name}={value!r}" for name, value in params[:_MOST_NOTED])
        note += f", and {len(params) - _MOST_NOTED:,} more" if len(params) > _MOST_NOTED else ""
    add_note(error, note)


def _with_args(fun: Callable[..., Any], args: tuple[Any, ...], x: NDArray[np.float64]) -> Any:
    return fun(x, *args)
