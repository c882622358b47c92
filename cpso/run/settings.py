"""A run's keywords, as given and as checked. They make a `Problem`, `Settings` and a `Calling`."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, TypedDict, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cpso._checks import checked_jac, flag, show, whole_number
from cpso.evaluation.calling import Calling, checked_form
from cpso.evaluation.evaluator import gives_derivatives
from cpso.evaluation.seeded import refuse_unless_seeded
from cpso.methods.pareto import as_pareto_method
from cpso.problem import Problem
from cpso.problem.forms import Constraints, called_like
from cpso.problem.simulation import Simulation
from cpso.run.history import Detail, checked_detail
from cpso.run.result import Result
from cpso.space import Bounds, Space, as_space
from cpso.stop import Rule, Stop, as_rule
from cpso.workers import Workers, checked_workers

if TYPE_CHECKING:
    from cpso.problem.misfit import Misfit
    from cpso.problem.objectives import Objectives


class Options(TypedDict, total=False):
    """The keywords of `minimize`, which explains them."""

    args: Any
    objective: str | None
    jac: Any
    method: Any
    x0: Any
    known: Any
    constraints: Constraints
    integrality: ArrayLike | None
    expensive: bool
    noisy: bool
    seed_keyword: str | None
    max_evals: int | None
    max_iter: int | None
    stop: Stop
    rng: Any
    vectorized: bool
    keywords: bool
    workers: Workers
    asynchronous: bool
    callback: Callable[[Result], object] | None
    progress: bool
    history: Detail
    checkpoint: str | os.PathLike[str] | None


class FrontOptions(Options, total=False):
    """With those of `pareto`, which passes `...` for objectives that are not given."""

    objectives: Any
    size: int


@dataclass(frozen=True, eq=False)
class Settings:
    """How a problem is to be searched. With the problem, it decides which points a run visits."""

    method: Any  # a Method, or a tracker's settings
    starts: NDArray[np.float64]  # `x0`, in search coordinates
    max_evals: int | None
    max_iter: int | None
    stop: Rule | None
    history: Detail
    seed: int | None  # `rng` if it is a whole number, for checkpoints to compare
    leads: NDArray[np.float64] | None = None  # the best known points, which follow `starts`
    settles: bool = False  # it may end by converging although it has a budget

    @property
    def first_points(self) -> NDArray[np.float64]:
        """Where the solver is to begin."""
        return self.starts if self.leads is None else np.vstack([self.starts, self.leads])


def read_problem(
    bounds: Bounds, options: Options, maximize: bool, fun: Any = None, misfit: Misfit | None = None
) -> tuple[Problem, Calling]:
    """Return the problem, and how `fun` is to be called. Constraints are called as it is."""
    space = as_space(bounds, options["integrality"]).around(options["x0"])
    calling = (
        Calling(keywords=bool(space.needs_keywords))
        if "args" not in options
        else _calling(fun, space, options)
    )
    expensive = flag("expensive", options["expensive"]) or isinstance(fun, Simulation)
    noisy, seed_keyword = _checked_noise(options, space, fun)
    calling = replace(calling, seed_keyword=seed_keyword)
    vectorized, keywords = calling.vectorized, calling.keywords
    problem = Problem(
        space,
        objectives=_checked_objectives(cast(FrontOptions, options), maximize),
        constraints=called_like(options["constraints"], space, vectorized, keywords),
        objective=_checked_objective(options["objective"]),
        maximize=flag("maximize", maximize),
        expensive=expensive,
        misfit=misfit,
        distinct=not noisy and (expensive or options["known"] is not None),
        noisy=noisy,
        seed_keyword=seed_keyword,
    )
    if gives_derivatives(fun, calling, problem) and not noisy:
        problem = replace(problem, differentiable=True, compiled=not calling.jac)
    return problem, calling


def read_settings(problem: Problem, options: Options, as_method: Callable[[Any], Any]) -> Settings:
    """Return the settings. `as_method` reads a method for one objective."""
    x0, max_evals, max_iter, rng = options["x0"], options["max_evals"], options["max_iter"], options["rng"]
    return Settings(
        method=(as_method if problem.objectives is None else as_pareto_method)(options["method"]),
        starts=np.empty((0, len(problem.space))) if x0 is None else problem.space.encode(x0),
        max_evals=None if max_evals is None else whole_number("max_evals", max_evals, 1),
        max_iter=None if max_iter is None else whole_number("max_iter", max_iter, 0),
        stop=as_rule(options["stop"]),
        history=checked_detail(options["history"]),
        seed=int(rng) if isinstance(rng, int | np.integer) else None,
    )


def _calling(fun: Any, space: Space, options: Options) -> Calling:
    by_name = isinstance(fun, str) or hasattr(fun, "_launcher")  # A text or a program knows the options.
    form = checked_form(space, options["args"], options["vectorized"], options["keywords"], by_name)
    workers, asynchronous = checked_workers(options["workers"]), flag("asynchronous", options["asynchronous"])
    if asynchronous and not (isinstance(workers, int) or hasattr(workers, "submit")):
        raise TypeError(
            "a function like map waits for all its items, so with asynchronous=True, workers must be a "
            f"count or an Executor; got {workers!r}"
        )
    return Calling(*form, checked_jac(options["jac"]), workers, asynchronous)


def _checked_noise(options: Options, space: Space, fun: Any) -> tuple[bool, str | None]:
    noisy, keyword = flag("noisy", options["noisy"]), options["seed_keyword"]
    if noisy and options.get("objectives") is not None:
        raise TypeError("a front of noisy values is not supported: average some calls within your function")
    if noisy and checked_jac(options.get("jac")):
        raise TypeError("a noisy run works from values alone, so leave out jac")
    if keyword is None:
        return noisy, None
    if not isinstance(keyword, str) or not keyword.isidentifier():
        raise TypeError(f"seed_keyword must be the name of a parameter, such as 'seed'; got {show(keyword)}")
    if not noisy:
        raise ValueError("with seed_keyword, the values are random: pass noisy=True too")
    if keyword in space.variables:
        raise ValueError(f"seed_keyword={keyword!r} is the name of a variable; choose another")
    if fun is not None and not hasattr(fun, "_launcher"):
        refuse_unless_seeded(fun.fun if isinstance(fun, Simulation) else fun, keyword)
    return noisy, keyword


def _checked_objectives(options: FrontOptions, maximize: bool) -> Objectives | None:
    if options.get("objectives") is None:
        return None
    from cpso.problem.objectives import Objectives

    stop = as_rule(options["stop"])
    for name, given, remedy in (
        ("objective", options.get("objective"), "list it in objectives"),
        ("maximize", maximize, "give each its sense, as in objectives={'power': 'max', 'mass': 'min'}"),
        ("history='positions'", checked_detail(options["history"]) == "positions", "use history=True"),
        (f"stop={stop!r}", stop is not None and not stop._is_timer(), "use Time, or a callback"),
    ):
        if given:
            raise ValueError(f"{name} is about one objective, and this run has several: {remedy}")
    return Objectives.checked(options["objectives"], options["size"])


def _checked_objective(objective: Any) -> str | None:
    if objective is not None and not (isinstance(objective, str) and objective.strip()):
        raise TypeError(
            f"objective must be a text over outputs and variables, such as 'mass'; got {show(objective)}"
        )
    return objective
