"""When a variable is active, given that those its `when` uses may be switched off themselves.

A comparison that uses an inactive variable is neither true nor false, as in Kleene's logic and in SQL: its
negation does not hold either, but the other side of an `or` still can.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

from cpso._checks import show
from cpso.expressions.compiler import MAX_INSTRUCTIONS, Program
from cpso.space.branches import operands, terms, variables_in
from cpso.space.graph import components

# Programs that must all hold, as an ordered set. Those that guard another come before it.
_Clauses: TypeAlias = dict[tuple[tuple[str, Any], ...], None]


def complete(written: Mapping[int, Program], names: Sequence[str]) -> dict[int, Program]:
    """Return for each variable with a `when` a program that is true exactly where it is active."""
    uses = {index: variables_in(program) for index, program in written.items()}
    clauses: dict[int, _Clauses] = {}
    size = 0
    for members in components(len(names), uses):
        first = members[0]
        if len(members) > 1 or first in uses.get(first, ()):
            listed = show([names[member] for member in members])[1:-1]
            fault = "uses that variable itself" if len(members) == 1 else "use each other in a cycle"
            raise ValueError(f"the `when` of {listed} {fault}. Write that rule as a limit instead")
        if first in written:
            clauses[first] = _clauses(written[first], True, clauses)
            if (size := size + sum(map(len, clauses[first]))) > MAX_INSTRUCTIONS:
                raise ValueError(
                    f"the `when` of {names[first]!r}, with those that it rests on, takes the space past "
                    f"{MAX_INSTRUCTIONS:,} operands and operations in all"
                )
    return {index: _joined("AND", found) for index, found in clauses.items()}


def _clauses(condition: Program, truth: bool, known: Mapping[int, _Clauses]) -> _Clauses:
    """Return what must hold for a condition to be surely true, or surely false."""
    last = condition[-1][0]
    guards = [known[used] for used in variables_in(condition) if used in known]
    if guards and last == "NOT":
        return _clauses(condition[:-1], not truth, known)
    if guards and last == "WHERE":  # Only the branch that is taken needs its variables.
        test, then, otherwise = operands(condition)
        return _any_of(
            [
                _clauses(test, taken, known) | _clauses(branch, truth, known)
                for taken, branch in ((True, then), (False, otherwise))
            ]
        )
    if guards and last in ("AND", "OR"):
        parts = [_clauses(term, truth, known) for term in terms(condition)]
        return _all_of(parts) if (last == "AND") == truth else _any_of(parts)
    return _all_of([*guards, {tuple(condition if truth else [*condition, ("NOT", 0)]): None}])


def _all_of(parts: Iterable[_Clauses]) -> _Clauses:
    return {clause: None for part in parts for clause in part}


def _any_of(parts: Sequence[_Clauses]) -> _Clauses:
    """Keep the guards that all parts begin with outside, or they would double at each level of nesting."""
    shared: _Clauses = {}
    for firsts in zip(*parts, strict=False):
        if len(set(firsts)) > 1:
            break
        shared[firsts[0]] = None
    rests = [list(part)[len(shared) :] for part in parts]
    if not all(rests):
        return shared
    return shared | {tuple(_joined("OR", (_joined("AND", rest) for rest in rests))): None}


def _joined(operation: str, programs: Iterable[Sequence[tuple[str, Any]]]) -> Program:
    first, *others = programs
    return [*first, *(step for other in others for step in (*other, (operation, 0)))]
