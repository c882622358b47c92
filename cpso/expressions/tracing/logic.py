"""Truths as ids of the graph, the conditions of paths, and what a number's range decides."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from functools import reduce
from typing import Any

from cpso.expressions.graph import Graph, ids_of
from cpso.expressions.intervals import EVERYTHING, Interval
from cpso.expressions.operations import OPERATIONS

Box = Callable[[], Any]  # Gives the lowest and the highest value of each variable, as a (d, 2) array

_MOST_FACTS = 64  # What a path remembers of earlier tests


class Logic:
    """Builds truths, which are 0 or 1, without nodes for what is known."""

    def __init__(self, graph: Graph, box: Box | None) -> None:
        """Without a box, the variables may have any value."""
        self.graph, self.yes, self.no = graph, graph.number(1.0), graph.number(0.0)
        self.box = box
        # By a truth's id: the facts that follow if it is false, and those if it is true
        self.implied: dict[int, tuple[frozenset[int], frozenset[int]]] = {}
        self._opposites = {self.yes: self.no, self.no: self.yes}
        self._ranges: dict[int, Interval] = {}
        self._limits: Any = None
        self._effort = 0

    def both(self, a: int, b: int) -> int:
        """Return `a and b`."""
        if a in (self.no, b) or b == self.yes:
            return a
        if a == self.yes or b == self.no:
            return b
        return self.graph.binary("AND", a, b) if self.graph.literal else self.select(a, b, a)

    def either(self, a: int, b: int) -> int:
        """Return `a or b`."""
        if a in (self.yes, b) or b == self.no:
            return a
        if a == self.no or b == self.yes:
            return b
        return self.graph.binary("OR", a, b) if self.graph.literal else self.select(a, a, b)

    def any(self, truths: Iterable[int]) -> int:
        """Return whether one of the truths holds."""
        return reduce(self.either, truths, self.no)

    def opposite(self, a: int) -> int:
        """Return `not a`."""
        if a not in self._opposites:
            other = self._opposites[a] = self.graph.unary("NOT", a)
            self._opposites.setdefault(other, a)
            self.implied.setdefault(other, (self.facts(a, True), self.facts(a, False)))
        return self._opposites[a]

    def select(self, test: int, a: int, b: int) -> int:
        """Return `a if test else b`, for any numbers."""
        if a == b or test == self.yes:
            return a
        if test == self.no:
            return b
        return test if a == self.yes and b == self.no else self.graph.node("MAP", "WHERE", (test, a, b), 1)

    def facts(self, test: int, holds: bool) -> frozenset[int]:
        """Return what is known once a test is made: the ids of false truths, and ~id for true ones."""
        own = frozenset([~test if holds else test])
        return own | self.implied[test][holds] if test in self.implied else own

    def bounds(self, number: int, effort: float = math.inf) -> Interval:
        """Return an interval that holds an id's value all over the box.

        It is everything once the trace has taken more than `effort` steps for intervals.
        """
        ranges, pending = self._ranges, [number]
        while number not in ranges:
            self._effort += 1
            if self._effort > effort:
                return EVERYTHING
            rule, operands = self._rule(pending[-1])
            if missing := [operand for operand in operands if operand not in ranges]:
                pending += missing
            else:
                low, high = rule(*[ranges[operand] for operand in operands])
                ranges[pending.pop()] = (low, high) if low <= high else EVERYTHING
        return ranges[number]

    def _rule(self, number: int) -> tuple[Callable[..., Interval], list[int]]:
        """Return the ids that an id is computed from, and a function of their intervals."""
        graph = self.graph
        if number < 0:
            return lambda: (float(graph.values(number)),) * 2, []
        node = graph.nodes[graph.node_of(number)]
        if node.kind == "INPUT" and self.box is not None:
            self._limits = self.box() if self._limits is None else self._limits
            return lambda: tuple(self._limits[number].tolist()), []
        if node.kind in ("MAP", "COPY"):
            at = number - node.first
            operands = [each if type(each) is int else int(ids_of(each)[at]) for each in node.arguments]
            return OPERATIONS[node.operation].on_intervals if node.operation else lambda a: a, operands
        if node.kind == "FOLD" and type(node.arguments[0]) is not int:
            join = OPERATIONS[node.operation].on_intervals
            return lambda *parts: reduce(join, parts), ids_of(node.arguments[0]).tolist()
        if node.kind == "TAKE":
            table = graph.values(ids_of(node.arguments[-1]))
            return lambda: (float(table.min()), float(table.max())), []
        if node.kind == "SEARCH":
            return lambda: (0.0, float(len(ids_of(node.arguments[-1])))), []
        return lambda: EVERYTHING, []


class Guard:
    """The condition under which a path is taken. The guards of a trace form a tree, as its tests do."""

    __slots__ = ("depth", "facts", "holds", "parent", "test", "truth", "whole")

    def __init__(self, parent: Guard | None, test: int, holds: bool, facts: frozenset[int]) -> None:
        """Stand for the points of `parent` at which `test` is `holds`."""
        self.parent, self.test, self.holds, self.facts = parent, test, holds, facts
        self.depth: int = 0 if parent is None else parent.depth + 1
        self.truth: int | None = None  # The whole condition, once it has been asked for
        self.whole = False  # All other points of its parent have failed.

    def narrowed(self, test: int, holds: bool, facts: frozenset[int]) -> Guard:
        """Return the guard of one side of a test."""
        return Guard(self, test, holds, self.facts | facts if len(self.facts) < _MOST_FACTS else facts)

    def apart(self, logic: Logic) -> Guard:
        """Return a guard that is always true, for a loop's body: the loop itself leaves out other points."""
        guard = Guard(self, logic.yes, True, self.facts)
        guard.truth = logic.yes
        return guard

    def id(self, logic: Logic) -> int:
        """Return the id of the condition."""
        chain, guard = [], self
        while guard.truth is None and guard.parent is not None:
            chain.append(guard)
            guard = guard.parent
        truth = logic.yes if guard.truth is None else guard.truth
        for guard in reversed(chain):
            truth = guard.truth = logic.both(truth, guard.test if guard.holds else logic.opposite(guard.test))
        return truth

    def complements(self, other: Guard) -> bool:
        """Tell whether two guards are the two sides of one test."""
        return self.parent is other.parent and self.test == other.test and self.holds != other.holds

    def joined(self, other: Guard, logic: Logic) -> Guard:
        """Return the guard of the points of both."""
        if self.parent is not None and self.complements(other):
            return self.parent
        a: Any = self
        b: Any = other
        while a is not b:
            a, b = (a.parent, b) if a.depth > b.depth else (a, b.parent)
        truth = logic.either(self.id(logic), other.id(logic))
        guard = Guard(a, truth, True, self.facts & other.facts)
        guard.truth = truth
        return guard

    def covers(self, other: Guard) -> bool:
        """Tell whether every point of another guard, unless it has failed, is surely one of this guard's."""
        wide: Any = self
        narrow: Any = other
        while wide.whole:
            wide = wide.parent
        while narrow.depth > wide.depth:
            narrow = narrow.parent
        return narrow is wide
