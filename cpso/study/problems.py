"""What a study's methods are tried on."""

from __future__ import annotations

import reprlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import numpy as np

from cpso._checks import flag, one_of, real_number
from cpso._core.engine.contracts import Evaluator
from cpso.evaluation.evaluator import evaluator_for
from cpso.functions import rotated, shifted, static
from cpso.functions.facts import Known
from cpso.run.minimize import with_defaults
from cpso.run.search import Search
from cpso.run.start import start
from cpso.space import Space, as_space

BUILT_IN = {name: value for name, value in vars(static).items() if isinstance(value, static.Function)}
_FORMS = {"shifted_": shifted, "rotated_": rotated}


@dataclass(frozen=True)
class Problem:
    """A function of your own, for a study.

    fun:      the objective
    bounds:   as for `minimize`. For a problem of any size: one (low, high), or a function of d
    optimum:  the best value, or a function of d. Without it there is no reliability or efficiency
    maximize: whether higher is better
    options:  keywords of `minimize` for this problem, such as `args`, `vectorized` or `constraints`

    The functions of `cpso.functions` supply whatever is left as None.
    """

    fun: Any
    bounds: Any = None
    optimum: float | Callable[[int], float] | None = None
    maximize: bool | None = None
    options: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        """Keep what an iterator gives, such as `zip(low, high)`, since a problem may be used again."""
        if isinstance(self.bounds, Iterator):
            vars(self)["bounds"] = list(self.bounds)


@dataclass(frozen=True, eq=False)
class Case:
    """A problem at one size, with everything settled."""

    name: str
    fun: Any
    space: Space
    optimum: float | None
    maximize: bool
    options: Mapping[str, Any]

    def objective(self) -> Evaluator:
        """Return the function as the engine would call it, or raise what a run would."""
        calling = {
            name: self.options[name] for name in self.options.keys() & {"args", "vectorized", "keywords"}
        }
        search, form = start(
            Search,
            self.space,
            with_defaults("study", calling | {"x0": self.options.get("x0")}),
            False,
            self.fun,
        )
        return evaluator_for(self.fun, search, form)


def as_problem(entry: Any) -> Problem:
    """Return a problem, given as one, as a function, as a built-in one's name, or as `(fun, bounds)`."""
    if isinstance(entry, Problem):
        return entry
    if isinstance(entry, str):
        return Problem(_named(entry))
    return Problem(*entry) if is_pair(entry) else Problem(entry)


def is_pair(entry: Any) -> bool:
    """Tell `(fun, bounds)` from a tuple of two functions."""
    if not (isinstance(entry, tuple) and len(entry) == 2 and callable(entry[0])):
        return False
    return not (callable(entry[1]) or isinstance(entry[1], str | Problem) or is_pair(entry[1]))


def _named(name: str) -> Any:
    spelt = name.strip().lower().replace("-", "_")
    for prefix, form in _FORMS.items():
        if spelt.startswith(prefix):
            return form(_named(spelt.removeprefix(prefix)))
    return BUILT_IN[one_of("a function's name", name, BUILT_IN, "(after any 'shifted_' or 'rotated_') ")]


def cases(
    name: str, problem: Problem, dims: Sequence[int], bounds: Any, options: Mapping[str, Any]
) -> list[Case]:
    """Return the problem at each of `dims`, or at its own size. `bounds` and `options` are the study's."""
    fun = problem.fun
    bounds = bounds if problem.bounds is None else problem.bounds
    if bounds is None and isinstance(fun, Known):
        bounds = fun.bounds() if fun.d else fun.bounds
    elif bounds is None:
        raise ValueError(
            f"the study needs bounds for {name!r}: pass bounds=(low, high), or give the function as "
            "cpso.study.Problem(fun, bounds)"
        )
    one_range = isinstance(bounds, Sequence) and len(bounds) == 2 and all(isinstance(x, Real) for x in bounds)
    if one_range or callable(bounds):
        sizes = [fun.d] if isinstance(fun, Known) and fun.d else dims
        if not sizes:
            raise ValueError(
                f"{name!r} takes any number of variables, so the study needs dims, such as [5, 10]"
            )
        spaces = [as_space([bounds] * d if one_range else bounds(d)) for d in sizes]
    else:
        spaces = [as_space(bounds)]
    maximize = isinstance(fun, Known) and fun.maximized if problem.maximize is None else problem.maximize
    maximize = flag("maximize", maximize)
    if not isinstance(problem.options, Mapping):
        raise TypeError(f"the options of {name!r} must be a dict; got {reprlib.repr(problem.options)}")
    options = {**options, **problem.options}
    return [
        Case(name, fun, space, _optimum(name, problem, space, maximize, options), maximize, options)
        for space in spaces
    ]


def _optimum(name: str, problem: Problem, space: Space, maximize: bool, options: Mapping[str, Any]) -> Any:
    """Return the stated optimum, or the function's own if nothing in the problem has changed it."""
    fun, d = problem.fun, len(space)
    if problem.optimum is not None:
        stated = problem.optimum(d) if callable(problem.optimum) else problem.optimum
        return real_number(f"the optimum of {name!r}", stated)
    if not isinstance(fun, Known) or options.keys() & {"args", "constraints", "integrality"}:
        return None
    facts, box = fun._facts(fun._count(d)), space.maximal()
    point = facts.argmax if maximize else facts.argmin
    if point is None or not space.contains(point):
        return None
    if facts.confined and facts.box is not None and (box != np.clip(box, *facts.box.T[..., None])).any():
        return None
    return float(np.asarray(fun(point[None] if options.get("vectorized") else point)).item())
