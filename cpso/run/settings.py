"""A run's settings: as the user gives them, and checked."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypedDict, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cpso._checks import flag, show, whole_number
from cpso.methods.pareto import as_pareto_method
from cpso.problem.constraint import Constraint
from cpso.problem.forms import Constraints
from cpso.problem.forms import called_like
from cpso.run.history import Detail, checked_detail
from cpso.workers import Workers
from cpso.run.result import Result
from cpso.space import Bounds, Space, as_space
from cpso.stop import Rule, Stop, as_rule

if TYPE_CHECKING:
    from cpso.problem.objectives import Objectives


class Options(TypedDict, total=False):
    """The keywords of `minimize`, which explains them."""

    args: Any
    objective: str | None
    method: Any
    x0: Any
    known: Any
    constraints: Constraints
    integrality: ArrayLike | None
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
    """All that decides which points a run visits. How the objective is called does not."""

    space: Space
    method: Any  # a Method, or a tracker's settings
    starts: NDArray[np.float64]  # `x0`, in search coordinates
    constraints: tuple[Constraint, ...]
    max_evals: int | None
    max_iter: int | None
    maximize: bool
    stop: Rule | None
    history: Detail
    seed: int | None  # `rng` if it is a whole number, for checkpoints to compare
    objective: str | None = None  # an expression over outputs
    unique: bool = False  # no point is evaluated twice
    leads: NDArray[np.float64] | None = None  # the best known points, which follow `starts`
    objectives: Objectives | None = None  # if there are several
    settles: bool = False  # it may end by converging although it has a budget

    @classmethod
    def read(
        cls, bounds: Bounds, options: Options, maximize: bool, as_method: Callable[[Any], Any]
    ) -> Settings:
        """Check the options. Constraints are called as the objective is, if there is one."""
        space = as_space(bounds, options["integrality"]).around(options["x0"])
        x0, max_evals, max_iter, rng = (
            options["x0"],
            options["max_evals"],
            options["max_iter"],
            options["rng"],
        )
        vectorized, keywords = (
            options.get("vectorized", False),
            options.get("keywords", bool(space.needs_keywords)),
        )
        objectives = _checked_objectives(cast(FrontOptions, options), maximize)
        return cls(
            space=space,
            objectives=objectives,
            method=(as_method if objectives is None else as_pareto_method)(options["method"]),
            starts=np.empty((0, len(space))) if x0 is None else space.encode(x0),
            constraints=called_like(options["constraints"], space, vectorized, keywords),
            max_evals=None if max_evals is None else whole_number("max_evals", max_evals, 1),
            max_iter=None if max_iter is None else whole_number("max_iter", max_iter, 0),
            maximize=flag("maximize", maximize),
            stop=as_rule(options["stop"]),
            history=checked_detail(options["history"]),
            objective=_checked_objective(options.get("objective")),
            seed=int(rng) if isinstance(rng, int | np.integer) else None,
        )

    @property
    def first_points(self) -> NDArray[np.float64]:
        """Where the solver is to begin."""
        return self.starts if self.leads is None else np.vstack([self.starts, self.leads])

    @property
    def sign(self) -> float:
        """What values are multiplied by, so that lower is better."""
        return -1.0 if self.maximize else 1.0


def _checked_objectives(options: FrontOptions, maximize: bool) -> Objectives | None:
    if options.get("objectives") is None:
        return None
    from cpso.problem.objectives import Objectives

    stop = as_rule(options["stop"])
    for name, given, remedy in (
        ("objective", options.get("objective"), "list it in objectives"),
        ("maximize", maximize, "give each its sense, as in objectives={'power': 'max', 'mass': 'min'}"),
        ("history", options["history"], "a callback can keep what it needs of each Front"),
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
