"""Helpers that earlier releases exported from packages which are gone. `cpso._moved` leads here."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from cpso._core.engine.contracts import ConstraintHandler, Evaluator
from cpso._core.engine.driving import Engine
from cpso.evaluation.evaluator import evaluator_for
from cpso.problem import Problem
from cpso.problem.constraint import Constraint
from cpso.run.minimize import with_defaults
from cpso.run.search import Search, repair_for
from cpso.run.start import start
from cpso.space import Space


def as_objective(fun: Any, space: Space, *, timed: bool = False, **options: Any) -> Evaluator:
    """Return what the engine calls. The options are keywords of `minimize`."""
    return evaluator_for(fun, *start(Search, space, with_defaults("as_objective", options), False, fun))


def build_handler(constraints: Sequence[Constraint], space: Space, capacity: int) -> ConstraintHandler | None:
    """Return what repairs batches of up to `capacity` points, if there are constraints."""
    from cpso.evaluation.constraints import Source

    return repair_for(space, Source(Problem(space, tuple(constraints))), capacity) if constraints else None


def largest_violation(engine: Engine) -> float:
    """Return `maxcv` at the best point so far."""
    return engine.ledger.excess
