"""When a variable is active, given that those its `when` uses may be switched off themselves.

A comparison that uses an inactive variable is neither true nor false, as in Kleene's logic and in SQL: its
negation does not hold either, but the other side of an `or` still can.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import cache, partial, reduce
from typing import TypeAlias

from cpso._checks import show
from cpso.expressions.compiler import MAX_INSTRUCTIONS
from cpso.expressions.graph import Graph
from cpso.expressions.scalars import parts, size_of, variables_in
from cpso.space.branches import terms
from cpso.space.graph import components

# The ids of conditions that must all hold, as an ordered set. Those that guard another come before it.
_Clauses: TypeAlias = dict[int, None]


def complete(graph: Graph, written: Mapping[int, int], names: Sequence[str]) -> dict[int, int]:
    """Return for each variable with a `when` the id of what is true exactly where it is active."""
    used_by, length = cache(lambda number: variables_in(graph, [number])), cache(partial(size_of, graph))
    uses = {index: used_by(number) for index, number in written.items()}
    known: dict[int, _Clauses] = {}

    @cache
    def clauses(condition: int, truth: bool) -> _Clauses:
        """Return what must hold for a condition to be surely true, or surely false."""
        name, operands = parts(graph, condition)
        guards = [known[used] for used in used_by(condition) if used in known]
        if guards and name == "NOT":
            return clauses(operands[0], not truth)
        if guards and name == "WHERE":  # Only the branch that is taken needs its variables.
            test, then, otherwise = operands
            cases = ((True, then), (False, otherwise))
            return _any_of(graph, [clauses(test, taken) | clauses(branch, truth) for taken, branch in cases])
        if guards and name in ("AND", "OR"):
            found = [clauses(term, truth) for term in terms(graph, condition)]
            return _all_of(found) if (name == "AND") == truth else _any_of(graph, found)
        return _all_of([*guards, {condition if truth else graph.unary("NOT", condition): None}])

    size = 0
    for members in components(len(names), uses):
        first = members[0]
        if len(members) > 1 or first in uses.get(first, ()):
            listed = show([names[member] for member in members])[1:-1]
            fault = "uses that variable itself" if len(members) == 1 else "use each other in a cycle"
            raise ValueError(f"the `when` of {listed} {fault}. Write that rule as a limit instead")
        if first in written:
            known[first] = clauses(written[first], True)
            if (size := size + sum(map(length, known[first]))) > MAX_INSTRUCTIONS:
                raise ValueError(
                    f"the `when` of {names[first]!r}, with those that it rests on, takes the space past "
                    f"{MAX_INSTRUCTIONS:,} operands and operations in all"
                )
    return {index: _joined(graph, "AND", found) for index, found in known.items()}


def _all_of(sets: Iterable[_Clauses]) -> _Clauses:
    return {clause: None for each in sets for clause in each}


def _any_of(graph: Graph, sets: Sequence[_Clauses]) -> _Clauses:
    """Keep the guards that all sets begin with outside, or they would double at each level of nesting."""
    shared: _Clauses = {}
    for firsts in zip(*sets, strict=False):
        if len(set(firsts)) > 1:
            break
        shared[firsts[0]] = None
    rests = [list(each)[len(shared) :] for each in sets]
    if not all(rests):
        return shared
    return shared | {_joined(graph, "OR", [_joined(graph, "AND", rest) for rest in rests]): None}


def _joined(graph: Graph, operation: str, ids: Iterable[int]) -> int:
    return reduce(partial(graph.binary, operation), ids)
