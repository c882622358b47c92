"""The maximal space: a box around every valid point, found by interval arithmetic."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from cpso._checks import show
from cpso.expressions.graph import Graph
from cpso.expressions.intervals import EVERYTHING, Interval, whole_part
from cpso.expressions.scalars import size_of, steps
from cpso.space.affine import MAX_VARIABLES, Forms
from cpso.space.branches import Knowledge

# A cycle that stays infinite is tried again from a horizon this many times its largest number, and counts as
# bounded if it then shrinks to a small share of that horizon.
_HORIZON = 1e12
_SHRUNK = 1e-3
# Ranges that widen by this factor at this many links in a row are found again, by affine arithmetic.
_WIDENING, _LINKS = 1.5, 5


@dataclass
class Enclosure:
    """Narrows `ranges`, the interval of each variable's values, one component at a time."""

    names: Sequence[str]
    graph: Graph
    limits: Mapping[int, tuple[int, int]]  # Ids in that graph
    conditions: Mapping[int, int]  # True where a variable is active. Elsewhere it rests within its range
    uses: Mapping[int, Sequence[int]]
    whole: Sequence[bool]
    swap: bool
    ranges: list[Interval]
    known: Knowledge  # Over those same ranges
    _added: list[int] = field(default_factory=list)  # The variables so far that are in no cycle
    _widened: dict[int, int] = field(default_factory=dict)  # At how many links in a row, up to each
    _forms: Forms | None = None

    def add_variable(self, variable: int) -> None:
        """Find the range of a variable that is in no cycle."""
        low, high = self._allowed(variable, settled=True)
        if (
            self._forms is None
            and len(self.ranges) <= MAX_VARIABLES
            and not self._is_open(variable)
            and self._runs_away(variable, high - low)
        ):
            self._forms = Forms(self.graph, self.ranges)
            self.known.afresh(forget=True)
            for earlier in self._added:
                self.add_variable(earlier)
            low, high = self._allowed(variable)
        if self._forms is None:
            self._added.append(variable)
        elif variable not in self.conditions:
            span = self._forms.relate(variable, self.limits[variable], self.swap)
            span = whole_part(span) if self.whole[variable] else span
            low, high = max(low, span[0]), min(high, span[1])
        if low > high:
            self._give_up([variable], (high, low))
            return
        if not math.isfinite(high - low) and not (low < high and self._is_open(variable)):
            side, cap = ("upper", "min") if high >= -low else ("lower", "max")
            raise ValueError(
                f"nothing bounds {self.names[variable]!r}: over the ranges of the variables it uses, its "
                f"{side} limit may reach {high if high >= -low else low}. Cap it, as in '{cap}(..., 1000)'"
            )
        self.ranges[variable] = (low, high)

    def add_cycle(self, members: Sequence[int]) -> None:
        """Find the ranges of variables that depend on each other, as a fixed point."""
        self._find_fixed_point(members)
        self.known.afresh(forget=True)

    def _find_fixed_point(self, members: Sequence[int]) -> None:
        for variable in members:
            self.ranges[variable] = (0.0, 0.0)
        is_open = any(map(self._is_open, members))
        for variable in members:
            self.ranges[variable] = EVERYTHING
        if not self._narrow(members) or is_open or not self._beyond(members, math.inf):
            return
        # From infinity, x <= y / 2 + 1 and y <= x / 2 + 1 never narrow. From any finite size they do.
        horizon = min(_HORIZON * self._largest_number(members), 1e300)
        open_ends = {variable: tuple(map(math.isinf, self.ranges[variable])) for variable in members}
        for variable in members:
            low, high = self.ranges[variable]
            self.ranges[variable] = (max(low, -horizon), min(high, horizon))
        if not self._narrow(members):
            return
        if self._beyond(members, _SHRUNK * horizon) and not self._beyond(members, horizon):
            self._hasten(open_ends)
            self._narrow(members)
        if unbounded := self._beyond(members, _SHRUNK * horizon):
            listed = show([self.names[variable] for variable in unbounded])[1:-1]
            fault = "depend on each other in a cycle, and nothing bounds them"
            if len(members) == 1:
                fault = "depend on that variable itself, and nothing bounds it"
            raise ValueError(
                f"the limits of {listed} {fault}. Add constant limits, as in ('max(..., 0)', 'min(..., 10)')"
            )

    def _is_open(self, variable: int) -> bool:
        """Tell whether a variable has an infinite limit, or uses one whose range is infinite."""
        infinite = (self.graph.number(-math.inf), self.graph.number(math.inf))
        return any(limit in infinite for limit in self.limits[variable]) or bool(
            self._beyond(self.uses[variable], math.inf)
        )

    def _runs_away(self, variable: int, width: float) -> bool:
        uses = self.uses[variable]
        if width > _WIDENING * max(self.ranges[used][1] - self.ranges[used][0] for used in uses):
            self._widened[variable] = 1 + max(self._widened.get(used, 0) for used in uses)
        return width == math.inf or self._widened.get(variable, 0) >= _LINKS

    def _allowed(self, variable: int, settled: bool = False) -> Interval:
        """With `settled`, no range has changed since it was last read."""
        known = self.known.afresh(forget=not settled)
        if variable in self.conditions:
            known = known.given(self.conditions[variable]) or known
        lower, upper = map(known.enclose, self.limits[variable])
        span = (min(lower[0], upper[0]), max(lower[1], upper[1])) if self.swap else (lower[0], upper[1])
        return whole_part(span) if self.whole[variable] else span

    def _narrow(self, members: Sequence[int]) -> bool:
        """Narrow ranges until none changes or the effort is spent; return False if one becomes empty.

        The ranges enclose the valid points at every stage, so stopping early only leaves them wider.
        """
        users: dict[int, list[int]] = {variable: [] for variable in members}
        for variable in members:
            for used in self.uses[variable]:
                users.get(used, []).append(variable)
        cost = {
            variable: sum(size_of(self.graph, limit) for limit in self.limits[variable])
            for variable in members
        }
        effort = 100_000 + 20 * sum(cost.values())
        queue, queued = deque(members), set(members)
        while queue and effort > 0:
            variable = queue.popleft()
            queued.remove(variable)
            effort -= cost[variable]
            before, allowed = self.ranges[variable], self._allowed(variable)
            low, high = max(before[0], allowed[0]), min(before[1], allowed[1])
            if low > high and variable in self.conditions:  # It can only rest.
                low = high = min(max(before[0], 1.0), before[1])
            if low > high:
                self._give_up(members, (high, low))
                return False
            if (low, high) != before:
                self.ranges[variable] = (low, high)
                queue.extend(user for user in users[variable] if user not in queued)
                queued.update(users[variable])
        return True

    def _hasten(self, open_ends: Mapping[int, Sequence[bool]]) -> None:
        """Halve the open ends of ranges that shrink slowly, for as long as the limits stay within them."""
        for _ in range(int(math.log2(_HORIZON)) + 1):
            before = {variable: self.ranges[variable] for variable in open_ends}
            for variable, (low, high) in before.items():
                below, above = open_ends[variable]
                self.ranges[variable] = (
                    max(low, low / 2) if below else low,
                    min(high, high / 2) if above else high,
                )
            if any(self._spills(variable) for variable in open_ends):
                for variable, span in before.items():
                    self.ranges[variable] = span
                return

    def _spills(self, variable: int) -> bool:
        low, high = self._allowed(variable)
        return not self.ranges[variable][0] <= low <= high <= self.ranges[variable][1]

    def _give_up(self, members: Sequence[int], gap: Interval) -> None:
        """Settle for any finite ranges: the space has no valid point, which a run will find and report."""
        spare = gap if math.isfinite(gap[1] - gap[0]) else (0.0, 0.0)
        for variable in self._beyond(members, math.inf):
            self.ranges[variable] = (
                whole_part((spare[0] - 1, spare[1] + 1)) if self.whole[variable] else spare
            )

    def _beyond(self, members: Sequence[int], size: float) -> list[int]:
        return [v for v in members if not (-size < self.ranges[v][0] and self.ranges[v][1] < size)]

    def _largest_number(self, members: Sequence[int]) -> float:
        numbers = [1.0]
        for _, name, operand in steps(self.graph, [limit for each in members for limit in self.limits[each]]):
            if name in ("VARIABLE", "CONSTANT"):
                numbers += self.ranges[operand] if name == "VARIABLE" else [operand]
        return max(abs(number) for number in numbers if math.isfinite(number))
