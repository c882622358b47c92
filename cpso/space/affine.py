"""Ranges that remember where they came from (affine arithmetic).

Interval arithmetic treats the two terms of `2 * x1 - x0` as unrelated, so along a chain of such limits its
ranges grow exponentially. Here each variable adds one unknown in [-1, 1], and a value is a weighted sum of
those unknowns plus an interval, in which related terms cancel.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpso.expressions.graph import Graph
from cpso.expressions.intervals import EVERYTHING, Interval
from cpso.expressions.operations import OPERATIONS
from cpso.expressions.scalars import size_of, steps

MAX_VARIABLES = 3_000  # The weights take memory in proportion to the square of this.

_ROUNDING = 1e-14


class Form(NamedTuple):
    """A weighted sum of the unknowns, plus a number in `rest`."""

    weights: NDArray[np.float64]
    rest: Interval

    def span(self) -> Interval:
        """Return the least and the greatest value."""
        radius = float(np.abs(self.weights).sum())
        return (self.rest[0] - radius, self.rest[1] + radius)

    def factor(self) -> float | None:
        """Return the value, if it is a single number."""
        return self.rest[0] if self.rest[0] == self.rest[1] and not self.weights.any() else None


class Forms:
    """The form of each variable. Until `relate` says more, that is just its entry in `ranges`."""

    def __init__(self, graph: Graph, ranges: Sequence[Interval]) -> None:
        """Keep `ranges`, which the caller goes on filling."""
        self._graph, self._ranges = graph, ranges
        self._unrelated = np.zeros(len(ranges))
        self._known: dict[int, Form] = {}

    def relate(self, variable: int, ids: tuple[int, int], swap: bool) -> Interval:
        """Give a variable the form that lies between its limits, and return that form's span."""
        with np.errstate(all="ignore"):
            limits = [self._evaluate(number) for number in ids]
            shared = (limits[0].weights + limits[1].weights) / 2
            lower, upper = (Form(limit.weights - shared, limit.rest).span() for limit in limits)
            low, high = (min(lower[0], upper[0]), max(lower[1], upper[1])) if swap else (lower[0], upper[1])
            size = sum(size_of(self._graph, number) for number in ids)
            slack = _ROUNDING * size * max(map(abs, Form(shared, (low, high)).span()))
        if not 0 <= high - low + slack < math.inf:
            return (-math.inf, math.inf)
        self._known[variable] = _with_unknown(shared, variable, (low - slack, high + slack))
        return self._known[variable].span()

    def _evaluate(self, result: int) -> Form:
        needed = steps(self._graph, [result])
        last_use = {
            each: number for number, name, operands in needed if name in OPERATIONS for each in operands
        }
        forms: dict[int, Form] = {}

        def form(number: int) -> Form:
            """A form is as long as there are variables, so it is made late and dropped early."""
            if number < 0:
                value = float(self._graph.values(number))
                return Form(self._unrelated, (value, value) if value == value else EVERYTHING)
            if number < len(self._ranges):
                return self._known.get(number) or _with_unknown(self._unrelated, number, self._ranges[number])
            return forms[number]

        for number, name, operands in needed:
            if name in OPERATIONS:
                forms[number] = self._apply(name, list(map(form, operands)))
                for operand in operands:
                    if last_use[operand] == number:
                        forms.pop(operand, None)
        return form(result)

    def _apply(self, name: str, arguments: list[Form]) -> Form:
        _, on_numbers, on_intervals = OPERATIONS[name][:3]
        first, last = arguments[0], arguments[-1]
        if name in ("ADD", "SUBTRACT", "NEGATE"):
            weights = on_numbers(*(form.weights for form in arguments))
        elif name in ("MULTIPLY", "DIVIDE") and last.factor():
            weights = on_numbers(first.weights, last.factor())
        elif name == "MULTIPLY" and first.factor():
            weights = on_numbers(first.factor(), last.weights)
        else:
            return Form(self._unrelated, on_intervals(*(form.span() for form in arguments)))
        return Form(np.asarray(weights), on_intervals(*(form.rest for form in arguments)))


def _with_unknown(weights: NDArray[np.float64], variable: int, span: Interval) -> Form:
    """Return the form in which a variable's own unknown covers `span`."""
    if math.isinf(span[1] - span[0]):
        return Form(weights, span)
    own = weights.copy()
    own[variable] = (span[1] - span[0]) / 2
    middle = span[0] / 2 + span[1] / 2
    return Form(own, (middle, middle))
