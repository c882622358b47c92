"""Interval arithmetic that knows what a condition says: in `10 / n if n > 0 else 1`, n is not 0."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from cpso.expressions.compiler import Program
from cpso.expressions.intervals import EVERYTHING, Interval, deny, whole_part
from cpso.expressions.operations import OPERATIONS

_WHERE = ("WHERE", 0)
_PAIRS = {"LESS": "GREATER_EQUAL", "GREATER": "LESS_EQUAL", "EQUAL": "NOT_EQUAL"}
_NEGATED = _PAIRS | {second: first for first, second in _PAIRS.items()}
_MIRRORED = {
    "LESS": "GREATER",
    "GREATER": "LESS",
    "LESS_EQUAL": "GREATER_EQUAL",
    "GREATER_EQUAL": "LESS_EQUAL",
}


def variables_in(program: Program) -> list[int]:
    """Return the variables that a program reads."""
    return sorted({operand for name, operand in program if name == "VARIABLE"})


def operands(program: Program) -> list[Program]:
    """Return the programs that the last instruction works on."""
    ends = [len(program) - 1]
    for _ in range(OPERATIONS[program[-1][0]].arity - 1):
        ends.append(_start(program, ends[-1]))
    ends.reverse()
    return [program[start:end] for start, end in zip([0, *ends], ends, strict=False)]


def terms(program: Program) -> list[Program]:
    """Return the terms of a chain of one operation, such as `a or b or c`."""
    found, end = [], len(program)
    while program[end - 1] == program[-1]:
        start = _start(program, end - 1)
        found.append(program[start : end - 1])
        end = start
    return [program[:end], *reversed(found)]


def deciders(program: Program) -> set[int]:
    """Return the variables that decide which branches of a program are taken."""
    found: set[int] = set()
    for start, end in _forks(program):
        test, then, otherwise = operands(program[start:end])
        found |= {*variables_in(test), *deciders(then), *deciders(otherwise)}
    return found


def _start(program: Program, end: int) -> int:
    """Return where the operand starts that ends just before `end`."""
    missing = 1
    while missing:
        end -= 1
        missing += (OPERATIONS[program[end][0]].arity if program[end][0] in OPERATIONS else 0) - 1
    return end


def _forks(program: Program) -> Iterator[tuple[int, int]]:
    """Yield the start and end of each outermost WHERE, from the last to the first."""
    end = len(program) if _WHERE in program else 0
    while end:
        start = end - 1
        if program[start] == _WHERE:
            start = _start(program, end)
            yield start, end
        end = start


@dataclass(frozen=True)
class Knowledge:
    """The ranges of the variables, some of them narrowed by the conditions that are taken to hold."""

    ranges: Sequence[Interval]
    whole: Sequence[bool]
    options: Mapping[int, Sequence[float]]  # The rising values of each numeric Choice
    narrowed: Mapping[int, Interval] = field(default_factory=dict)

    def enclose(self, program: Program) -> Interval:
        """Return an interval that holds every value of a program."""
        stack: list[Interval] = []
        forks, resume = dict(_forks(program)), 0
        for place, (name, operand) in enumerate(program):
            if place < resume:
                continue
            if place in forks:
                resume = forks[place]
                stack.append(self._enclose_fork(*operands(program[place:resume])))
            elif name == "VARIABLE":
                stack.append(self._range(operand))
            elif name == "CONSTANT":
                stack.append((operand, operand))
            else:
                arity, _, on_intervals = OPERATIONS[name][:3]
                stack[-arity:] = [on_intervals(*stack[-arity:])]
        return stack[0]

    def given(self, condition: Program, truth: bool = True) -> Knowledge | None:
        """Return what is known if a condition has this truth; None if it cannot have."""
        last = condition[-1][0]
        if last == "NOT":
            return self.given(condition[:-1], not truth)
        if last in ("AND", "OR"):
            join = self._given_all if (last == "AND") == truth else self._given_any
            return join(terms(condition), truth)
        if last not in _NEGATED:
            return self._given_comparison("NOT_EQUAL" if truth else "EQUAL", condition, [("CONSTANT", 0.0)])
        return self._given_comparison(last if truth else _NEGATED[last], *operands(condition))

    def _range(self, variable: int) -> Interval:
        return self.narrowed.get(variable) or self.ranges[variable]

    def _enclose_fork(self, test: Program, then: Program, otherwise: Program) -> Interval:
        cases = ((self.given(test), then), (self.given(test, False), otherwise))
        return _hull([known.enclose(branch) for known, branch in cases if known] or [EVERYTHING])

    def _given_all(self, conditions: Sequence[Program], truth: bool) -> Knowledge | None:
        known: Knowledge | None = self
        for condition in conditions:
            known = known and known.given(condition, truth)
        return known

    def _given_any(self, conditions: Sequence[Program], truth: bool) -> Knowledge | None:
        cases = [known for condition in conditions if (known := self.given(condition, truth))]
        if not cases:
            return None
        hulls = {variable: _hull([case._range(variable) for case in cases]) for variable in cases[0].narrowed}
        return replace(self, narrowed=hulls)

    def _given_comparison(self, comparison: str, left: Program, right: Program) -> Knowledge | None:
        spans = self.enclose(left), self.enclose(right)
        if deny(OPERATIONS[comparison].on_intervals(*spans))[0]:
            return None
        narrowed = dict(self.narrowed)
        for side, name, other in ((left, comparison, 1), (right, _MIRRORED.get(comparison, comparison), 0)):
            if side[-1][0] == "VARIABLE":
                variable = side[0][1]
                narrowed[variable] = self._snapped(variable, _meeting(spans[1 - other], name, spans[other]))
                if narrowed[variable][0] > narrowed[variable][1]:
                    return None
        return replace(self, narrowed=narrowed)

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
