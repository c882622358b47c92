"""Interval arithmetic that knows what a condition says: in `10 / n if n > 0 else 1`, n is not 0."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections.abc import Mapping, Sequence

from cpso.expressions.graph import Graph
from cpso.expressions.intervals import EVERYTHING, Interval, deny, whole_part
from cpso.expressions.operations import OPERATIONS
from cpso.expressions.scalars import bound, parts

# Branches that share values could take exponential time. Past this many steps, and this many for each node of
# the graph, or this deep in branches, conditions are no longer used.
_EFFORT, _EFFORT_BY_NODE, _DEEPEST = 100_000, 20, 250

_PAIRS = {"LESS": "GREATER_EQUAL", "GREATER": "LESS_EQUAL", "EQUAL": "NOT_EQUAL"}
_NEGATED = _PAIRS | {second: first for first, second in _PAIRS.items()}
_MIRRORED = {
    "LESS": "GREATER",
    "GREATER": "LESS",
    "LESS_EQUAL": "GREATER_EQUAL",
    "GREATER_EQUAL": "LESS_EQUAL",
}


def terms(graph: Graph, number: int) -> list[int]:
    """Return the terms of a chain of one operation, such as `a or b or c`."""
    found, operation = [], parts(graph, number)[0]
    while (own := parts(graph, number))[0] == operation:
        number, last = own[1]
        found.append(last)
    return [number, *reversed(found)]


class Knowledge:
    """The ranges of the variables, some of them narrowed by the conditions that are taken to hold.

    It remembers what it has found, which must be forgotten when a range that it has read changes.
    """

    __slots__ = ("_depth", "_effort", "_narrowed", "_spans", "graph", "options", "ranges", "whole")

    def __init__(
        self,
        graph: Graph,
        ranges: Sequence[Interval],
        whole: Sequence[bool],
        options: Mapping[int, Sequence[float]],
    ) -> None:
        """`options` has the rising values of each numeric Choice."""
        self.graph, self.ranges, self.whole, self.options = graph, ranges, whole, options
        self._narrowed: Mapping[int, Interval] = {}
        self._spans: dict[int, Interval] = {}
        self._effort, self._depth = [_EFFORT + _EFFORT_BY_NODE * len(graph.nodes)], 0

    def enclose(self, result: int) -> Interval:
        """Return an interval that holds every value of an id."""
        if result not in self._spans:
            lazy = self._effort[0] > 0 and self._depth < _DEEPEST
            fork = self._enclose_fork if lazy else self._enclose_branches
            done = bound(self.graph, result, self._spans, self.ranges, self._narrowed, fork, lazy)
            self._effort[0] -= done
        return self._spans[result]

    def afresh(self, forget: bool) -> Knowledge:
        """Return this knowledge with its whole effort to spend, and without what it has found if `forget`."""
        self._effort[0] = _EFFORT + _EFFORT_BY_NODE * len(self.graph.nodes)
        if forget:
            self._spans = {}
        return self

    def given(self, condition: int, truth: bool = True) -> Knowledge | None:
        """Return what is known if a condition has this truth; None if it cannot have."""
        self._effort[0] -= 1
        if self._effort[0] <= 0 or self._depth >= _DEEPEST:
            return self
        name, operands = parts(self.graph, condition)
        if name == "NOT":
            return self._deeper().given(operands[0], not truth)
        if name in ("AND", "OR"):
            inner = self._deeper()
            join = inner._given_all if (name == "AND") == truth else inner._given_any
            return join(terms(self.graph, condition), truth)
        if name not in _NEGATED:
            return self._given_comparison(
                "NOT_EQUAL" if truth else "EQUAL", condition, self.graph.number(0.0)
            )
        return self._given_comparison(name if truth else _NEGATED[name], *operands)

    def _deeper(self, narrowed: Mapping[int, Interval] | None = None, levels: int = 1) -> Knowledge:
        """Return a copy that shares the effort, and what is found unless the ranges differ."""
        known = Knowledge.__new__(Knowledge)
        known.graph, known.ranges, known.whole, known.options = (
            self.graph,
            self.ranges,
            self.whole,
            self.options,
        )
        known._effort, known._depth = self._effort, self._depth + levels
        known._narrowed = self._narrowed if narrowed is None else narrowed
        known._spans = self._spans if known._narrowed == self._narrowed else {}
        return known

    def _range(self, variable: int) -> Interval:
        return self._narrowed.get(variable) or self.ranges[variable]

    def _enclose_fork(self, test: int, then: int, otherwise: int) -> Interval:
        found = []
        for truth, branch in ((True, then), (False, otherwise)):
            if not self._is_nan(branch) and (known := self._deeper().given(test, truth)):
                known._depth = self._depth + 1
                found.append(known.enclose(branch))
        return _hull(found or [EVERYTHING])

    def _enclose_branches(self, test: int, *branches: int) -> Interval:
        return _hull([self._spans[branch] for branch in branches if not self._is_nan(branch)] or [EVERYTHING])

    def _is_nan(self, branch: int) -> bool:
        """Such a branch leaves its points out of the space."""
        return branch < 0 and math.isnan(self.graph.values(branch))

    def _given_all(self, conditions: Sequence[int], truth: bool) -> Knowledge | None:
        known: Knowledge | None = self
        for condition in conditions:
            if known := known and known.given(condition, truth):
                known._depth = self._depth
        return known

    def _given_any(self, conditions: Sequence[int], truth: bool) -> Knowledge | None:
        cases = [known for condition in conditions if (known := self.given(condition, truth))]
        if not cases:
            return None
        hulls = {
            variable: _hull([case._range(variable) for case in cases]) for variable in cases[0]._narrowed
        }
        return self._deeper(hulls, 0)

    def _given_comparison(self, comparison: str, left: int, right: int) -> Knowledge | None:
        inner = self._deeper()
        spans = inner.enclose(left), inner.enclose(right)
        if deny(OPERATIONS[comparison].on_intervals(*spans))[0]:
            return None
        narrowed = dict(self._narrowed)
        for side, name, other in ((left, comparison, 1), (right, _MIRRORED.get(comparison, comparison), 0)):
            if 0 <= side < len(self.ranges):
                narrowed[side] = self._snapped(side, _meeting(spans[1 - other], name, spans[other]))
                if narrowed[side][0] > narrowed[side][1]:
                    return None
        return self._deeper(narrowed, 0)

    def _snapped(self, variable: int, span: Interval) -> Interval:
        """Return the first and last value that a variable can take in an interval."""
        if options := self.options.get(variable):
            first, last = bisect_left(options, span[0]), bisect_right(options, span[1]) - 1
            return (options[first], options[last]) if first <= last else (1.0, 0.0)
        return whole_part(span) if self.whole[variable] else span


def _meeting(span: Interval, comparison: str, other: Interval) -> Interval:
    """Return the part of an interval that can stand in this relation to a number of the other."""
    low, high = span
    if comparison == "NOT_EQUAL":
        only = other[0] if other[0] == other[1] else None
        return (_above(low) if low == only else low, -_above(-high) if high == only else high)
    if not comparison.startswith("LESS"):
        low = max(low, _above(other[0]) if comparison == "GREATER" else other[0])
    if not comparison.startswith("GREATER"):
        high = min(high, -_above(-other[1]) if comparison == "LESS" else other[1])
    return (low, high)


def _above(number: float) -> float:
    return math.nextafter(number, math.inf) if math.isfinite(number) else number


def _hull(spans: Sequence[Interval]) -> Interval:
    return (min(low for low, _ in spans), max(high for _, high in spans))
