"""pyswarm's order of calls: at each point the constraints, and right after them the objective, if they hold.

Scripts rely on it, by running a simulator in one and reading what that stored in the other.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from cpso._core.engine.feasibility import Feasibility
from cpso.compat._classic import Array
from cpso.evaluation.reader import Reading
from cpso.problem.returns import as_numbers, as_value


def violation_row() -> Feasibility:
    """Return the limits of one constraint on the outputs: the sum of the violations must be 0."""
    feasibility = Feasibility(on_outputs=True)
    feasibility.define(True, *np.array([[-math.inf], [0], [0]]))
    return feasibility


def evaluate(fun: Callable[..., Any], limits: Sequence[Callable[..., Any]], x: Array) -> tuple[float, float]:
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


class PairReader:
    """Takes what `evaluate` returns as a whole answer."""

    takes_numbers = several = False
    shortcut = None
    refused = 0  # points at which the objective was not called

    def read(self, x: Array, pair: tuple[float, float]) -> Reading:
        """Return the reading of one call."""
        self.refused += bool(pair[1])
        return Reading(pair)
