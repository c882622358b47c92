"""A formula for `minimize` that is plainly a sum of squares gets the search of a fit."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from cpso.evaluation.calling import Calling
from cpso.evaluation.compiling import record
from cpso.expressions.assembly import assemble
from cpso.expressions.squares import residuals_of
from cpso.expressions.tracing import Trace
from cpso.problem import Problem

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from cpso._core.support.machine import Machine
    from cpso.expressions.graph import Graph

_MOST_VARIABLES = 30  # With more, a Jacobian costs as much as the iterations that it saves.
_RESIDUALS = 2  # for each variable, at least. With fewer it is seldom a fit, and the gradient does as well.


def look_for_squares(fun: Any, problem: Problem, calling: Calling) -> tuple[Problem, Calling]:
    """Trace the formula now, if the plan may depend on its form. `calling` then has the trace."""
    d = len(problem.space)
    others = (
        problem.has_outputs or problem.constraints or problem.maximize or problem.distinct or problem.noisy
    )
    if others or d > _MOST_VARIABLES or not isinstance(calling.workers, int):
        return problem, calling
    trace = Trace(d)
    result = record(
        trace, fun, problem.space, "the objective", calling.args, calling.vectorized, calling.keywords
    )
    ids = residuals_of(trace.graph, int(result.flat_ids()[0]), _RESIDUALS * d) if result.size == 1 else None
    return replace(problem, squares=ids is not None), replace(calling, traced=(trace, result, ids))


def with_jacobian(graph: Graph, total: NDArray[np.int64], residuals: NDArray[np.int64]) -> Machine:
    """Return the machine that gives a sum of squares, its residuals, and their derivatives by variable."""
    from cpso.expressions.derivatives import jacobian

    columns = jacobian(graph, residuals, np.arange(graph.nodes[0].size)).T
    return assemble(graph, np.concatenate([total, residuals, columns], axis=None))
