"""`minimize` and `maximize`."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from typing import Any, Unpack, cast

from numpy.typing import ArrayLike

from cpso._checks import suggestion
from cpso.methods.method import Method
from cpso.problem.forms import Constraints
from cpso.run.driver import optimize
from cpso.run.history import Detail
from cpso.run.result import Result
from cpso.run.search import Search
from cpso.run.settings import Options
from cpso.run.start import start
from cpso.space import Bounds
from cpso.stop import Stop
from cpso.workers import Workers


def minimize(
    fun: Any,
    bounds: Bounds,
    *,
    args: Any = (),
    objective: str | None = None,
    jac: Callable[..., Any] | bool | None = None,
    method: Method | str = "auto",
    x0: Any = None,
    known: Any = None,
    constraints: Constraints = (),
    integrality: ArrayLike | None = None,
    expensive: bool = False,
    noisy: bool = False,
    seed_keyword: str | None = None,
    max_evals: int | None = None,
    max_iter: int | None = None,
    stop: Stop = (),
    rng: Any = None,
    vectorized: bool = False,
    keywords: bool = False,
    workers: Workers = 1,
    asynchronous: bool = False,
    callback: Callable[[Result], object] | None = None,
    progress: bool = False,
    history: Detail = False,
    checkpoint: str | os.PathLike[str] | None = None,
) -> Result:
    """Find the point within `bounds` where `fun` is lowest.

    bounds:      (low, high) pairs, a SciPy Bounds, a dict by name or a Space. A limit may be an expression
                 over other variables, and `fun` never sees a point outside them
    args:        further arguments of `fun`
    objective:   if `fun` returns outputs by name, an expression over those and the variables, such as "mass"
    jac:         a function that gives the gradient and is called as `fun` is, or True if `fun` returns both
    method:      a preset's name, or a Method
    x0:          one start point or several, as arrays or dicts by name
    known:       earlier evaluations: (points, values or outputs), a DataFrame, or the path of a log
    constraints: a Constraint, one of SciPy's forms, or several. `fun` sees only points that meet them,
                 except for texts that use its outputs
    integrality: which variables are whole numbers, as in SciPy
    expensive:   calls are slow, so spend time to save them, and repeat no point. A Simulation implies it
    noisy:       values are random. The run optimizes their mean, and reports a fresh mean with its error
    seed_keyword: with `noisy`, `fun` gets a seed under this name, which points that are compared share
    max_evals:   the most calls of `fun`
    max_iter:    the most iterations. With neither budget, the run ends when it has converged
    stop:        rules from `cpso.stop`, joined by & and |, that end the run before its budget does
    rng:         a seed, SeedSequence or Generator
    vectorized:  `fun` takes an (n, d) array and returns n values
    keywords:    `fun` takes the variables by name
    workers:     a count (-1: all cores) of processes, or of threads if `fun` is compiled; or an Executor; or
                 a function like `map`. The result does not depend on it
    asynchronous: a free worker gets a new point at once, so the result depends on timing
    callback:    gets the Result so far after each iteration; True or StopIteration ends the run
    progress:    show a progress bar
    history:     keep figures for each iteration in `Result.history`; with "positions", the particles too
    checkpoint:  a file that the run is saved to as it goes, and resumes from when the same call is made again

    An exception from `fun`, or Ctrl-C, reaches the caller with the best Result so far as its `cpso_result`,
    and as its `result` unless it has one of its own.
    """
    options = Options(
        args=args,
        objective=objective,
        jac=jac,
        method=method,
        x0=x0,
        known=known,
        constraints=constraints,
        integrality=integrality,
        expensive=expensive,
        noisy=noisy,
        seed_keyword=seed_keyword,
        max_evals=max_evals,
        max_iter=max_iter,
        stop=stop,
        rng=rng,
        vectorized=vectorized,
        keywords=keywords,
        workers=workers,
        asynchronous=asynchronous,
        callback=callback,
        progress=progress,
        history=history,
        checkpoint=checkpoint,
    )
    return optimize(fun, *start(Search, bounds, options, False, fun), options)


def maximize(fun: Any, bounds: Bounds, **options: Unpack[Options]) -> Result:
    """Find the point within `bounds` where `fun` is highest. The keywords are those of `minimize`."""
    options = with_defaults("maximize", options)
    return optimize(fun, *start(Search, bounds, options, True, fun), options)


def with_defaults(caller: str, options: Mapping[str, Any], *own: str) -> Options:
    """Return all of `minimize`'s keywords, for a function that takes them besides its `own`."""
    defaults = minimize.__kwdefaults__ or {}
    for name in options.keys() - defaults.keys():
        hint = suggestion(name, [*defaults, *own])
        raise TypeError(f"{caller}() got an unexpected keyword argument {name!r}.{hint}")
    return cast(Options, {**defaults, **options})
