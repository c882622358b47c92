"""pyswarm's order of calls: at each point the constraints, and right after them the objective, if they hold.

Scripts rely on it, by running a simulator in one and reading what that stored in the other.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from cpso._core.engine.loop import Engine
from cpso._core.engine.outputs import Judge
from cpso._core.objectives.python import PointObjective
from cpso.compat._classic import Array
from cpso.evaluation.calling import blame
from cpso.problem.returns import as_numbers, as_value
from cpso.workers import checked_workers
from cpso.workers.job import Job, Piece
from cpso.evaluation.spread import Report, Spread
from cpso.space import Space


def constrained_judge(d: int) -> Judge:
    """Return the judge of one measure, the sum of the violations, which must be 0."""
    judge = Judge(d, True)
    judge.define(np.array([[-math.inf], [0], [0], [0]]))
    return judge


def _evaluate(fun: Callable[..., Any], limits: Sequence[Callable[..., Any]], x: Array) -> tuple[float, float]:
    """Return the value and the violation."""
    violation = -sum([margin for limit in limits for margin in _margins(limit(x)) if not margin >= 0])
    return math.inf if violation else as_value(fun(x)), violation


def _margins(returned: Any) -> list[float]:
    """A constraint may give any number of them."""
    margins = returned if type(returned) is list else [returned]
    if all(isinstance(margin, float) for margin in margins):
        return margins
    if np.asarray(returned).dtype == bool:
        raise TypeError(
            "a constraint must return numbers that are at least 0 where it holds, not True or False"
        )
    return list(as_numbers(returned, "a constraint must return real numbers").ravel().tolist())


class _Here(PointObjective):
    refused = 0  # points at which the objective was not called

    def __init__(self, call: Callable[..., Any], engine: Engine, space: Space) -> None:
        super().__init__(call, self._read, partial(blame, space), True)
        self._trials = engine.trials

    def _read(self, id: int, x: Array, answer: tuple[float, float]) -> float:
        self.refused += bool(answer[1])
        self._trials.annotate(id, answer[1:], None)  # type: ignore[arg-type]
        return answer[0]


class _PairJob(Job):
    def values(self, points: Piece) -> list[Any]:
        return [self.call(points[0])]


class _Elsewhere(Spread):
    refused = 0

    def take(self, id: int, point: Array, answer: tuple[float, float], report: Report) -> None:
        self.refused += bool(answer[1])
        report(id, answer[0], answer[1:])


def constrained(
    fun: Callable[..., Any],
    limits: Sequence[Callable[..., Any]],
    engine: Engine,
    space: Space,
    processes: Any,
) -> _Here | _Elsewhere:
    """Return what the engine calls."""
    call, workers = partial(_evaluate, fun, limits), checked_workers(processes)
    return (
        _Here(call, engine, space)
        if workers == 1
        else _Elsewhere(_PairJob(call, False), workers, partial(blame, space))
    )
