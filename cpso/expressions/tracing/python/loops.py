"""A loop that some points leave sooner than others.

Its first round is traced like any other code. The further rounds become a loop of the graph, which runs each
point up to the start of its last round. That round is again traced like other code, so `break`, `return` and
`raise` need no rules of their own. If the rounds have no common form, as when a list grows, each of them is
written out.
"""

from __future__ import annotations

import numbers
from enum import Enum
from typing import Any

import numpy as np

from cpso.expressions.loops import MAX_ROUNDS, Loop
from cpso.expressions.tracing.memory import Differences, Memory, parts_of
from cpso.expressions.tracing.merging import Merger
from cpso.expressions.tracing.paths import State, reached
from cpso.expressions.tracing.python import prelude
from cpso.expressions.tracing.python.iteration import Range
from cpso.expressions.tracing.python.steps import NEXT, Block
from cpso.expressions.tracing.refusals import PLAIN, refuse
from cpso.expressions.tracing.symbols import Symbol
from cpso.expressions.tracing.unions import UNBOUND

MOST_ROUNDS = 100_000  # of a loop in the graph, unless a range of fixed length says more
MOST_WRITTEN_OUT = 1000

_SHORT = 16  # A range of fixed length up to this is written out.
_LONG = 20_000  # So is one up to this, if each round would otherwise go through all of an array or a list.
_MOST_TRIES = 12  # to find all that changes from round to round
_LAST, _FIXED = -1, -2  # In place of a count: the last round has been traced; the length is fixed.


class _NoCommonForm(Exception):
    pass


def another_round(state: State, frame: Any, latch: Block, registers: list[Any]) -> bool:
    """Tell whether the path at a latch goes on. It may be taken to the start of its last round for that."""
    if latch not in frame.rounds:
        head = latch.then
        source = registers[head.item - 1][0] if head.end == NEXT else None
        fixed = source is not None and type(source) is not Range
        frame.rounds[latch] = _FIXED if fixed else 1
        frame.step = head.steps[0] if head.steps else frame.step  # A refusal names the loop's first line.
        fits = (not fixed or (type(source) is range and len(source) > _SHORT)) and not state.graph.literal
        if fits and _in_the_graph(state, frame, latch, registers, source):
            frame.rounds[latch] = _LAST
        return True
    count = frame.rounds[latch]
    if count == MOST_WRITTEN_OUT:
        state.lose(state.logic.yes)
    frame.rounds[latch] += count > 0
    return count not in (_LAST, MOST_WRITTEN_OUT)


def _most(state: State, source: Any) -> int:
    if type(source) is range:
        return min(len(source), MAX_ROUNDS)
    if source is not None and isinstance(source.count, Symbol):
        most = state.logic.bounds(source.count.ids)[1]
        if MOST_ROUNDS < most < np.inf:
            refuse(
                f"has a loop of up to {most:,.0f} rounds, beyond the limit of {MOST_ROUNDS:,}",
                f"Give its count smaller bounds, or {PLAIN}",
            )
    return MOST_ROUNDS


def _in_the_graph(state: State, frame: Any, latch: Block, registers: list[Any], source: Any) -> bool:
    """Bring the registers and the objects to the start of the last round, if a loop of the graph can."""
    graph, memory, live = state.graph, state.memory, latch.live
    start, refused = state.here(), len(state.refusals)
    values, most = [registers[k] for k in live], _most(state, source)
    try:
        with graph.loop(most, reached()) as loop:
            carried = _Carried(loop)
            for _ in range(_MOST_TRIES):
                before, own, cases = memory.commit(), registers.copy(), state.values.cases
                for register, value in zip(live, values, strict=True):
                    own[register] = value
                with state.apart():
                    block, own = frame.twin().run(state, latch.then, own, latch)
                    again = state.logic.both(state.guard.id(state.logic), state.logic.opposite(state.failed))
                    after = memory.commit()
                if block is None:
                    raise _NoCommonForm
                ends = [own[k] for k in live]
                merger = _Widener(state, memory.differences(before, after), carried)
                widened = state.merged(merger, values, ends)
                # With a counter that varies, `out[k] = ...` or `layers[k]` costs an operation for each entry.
                width = max(len(carried.ids), state.values.cases - cases)
                if type(source) is range and most <= min(2 * width, _LONG):
                    raise _NoCommonForm
                merger.retire(state, widened)
                if not merger.widened:
                    break
                values = widened
            else:
                raise _NoCommonForm
            carried.close(merger.updates, again)
            loop.repeat_if(again)
            rounds = loop.carry(graph.number(0.0))
            loop.update(rounds, graph.apply("ADD", rounds, graph.number(1.0)))
        finals = state.merged(_Finisher(state, merger.differences, carried), values, ends)
    except Exception as error:
        if isinstance(error, OverflowError | MemoryError):
            raise
        del state.refusals[refused:]  # Written out, the loop has a plain counter, which may be all it lacks.
        state.question = None
        state.go(start)
        return False
    _entangle(state, carried, finals)
    for register, value in zip(live, finals, strict=True):
        registers[register] = value
    state.lose(graph.apply("NOT_EQUAL", count := loop.final(rounds), count))  # NaN: it had too many rounds.
    return True


class _Carried:
    """The ids that stand for what changes from round to round."""

    def __init__(self, loop: Loop) -> None:
        self.loop = loop
        self.ids: set[int] = set()
        # By key: an object that the loop replaces or makes, and those that it may have been before the loop
        self.origins: dict[int, tuple[Any, list[Any]]] = {}
        self.groups: list[Any] = []  # The same, as they were added

    def add(self, initial: Any) -> Any:
        self.groups.append(ids := self.loop.carry(initial))
        self.ids.update(np.ravel(ids).tolist())
        return ids

    def close(self, updates: dict[int, int], again: int) -> None:
        """Let each value change in all rounds but the last."""
        if updates.keys() != self.ids:
            raise _NoCommonForm
        for group in self.groups:
            ends = updates[group] if type(group) is int else np.array([updates[k] for k in group.tolist()])
            self.loop.update(group, self.loop.graph.apply("WHERE", again, ends, group))


class _Widener(Merger):
    """Merges the start of a round with its end, by carrying each number that differs."""

    def __init__(self, state: State, differences: Differences, carried: _Carried) -> None:
        super().__init__(state.values, state.logic.yes, differences)
        self.carried = carried
        self.updates: dict[int, int] = {}  # What each carried id is at the end of the round
        self.widened = False  # The start has changed, so the round must be traced again.
        self._replaced: dict[int, Any] = {}  # By their keys: the objects that have been copied
        self._stale: set[int] = set()  # Those of them that the round changes, and their twins

    def select(self, a: Any, b: Any) -> Any:
        starts = np.array(a, np.int64, ndmin=1)
        new = np.array([each not in self.carried.ids for each in starts.tolist()])
        if new.any():
            starts[new] = self.carried.add(a if type(a) is int else starts[new])
            self.widened = True
        for start, end in zip(starts.tolist(), np.ravel(b).tolist(), strict=True):
            if self.updates.setdefault(start, end) != end:
                raise _NoCommonForm
        return int(starts[0]) if type(a) is int else starts

    def lone(self, value: Any, side: int) -> Any:
        if side == 2 and type(value) is Symbol:
            return self.value(Symbol(value.graph, self.logic.no, value.kind, value.plain), value)
        atom = value is None or value is UNBOUND or value is prelude.NOTHING
        if side == 2 and not (atom or isinstance(value, str | Enum | numbers.Number)):
            raise _NoCommonForm
        return value

    def copied(self, copy: Any, a: Any, b: Any) -> None:
        key, origins = self.memory.key(a), self.carried.origins
        self._replaced[key] = a
        if key not in origins:
            origins[key] = (a, [a, *(other for _, other, _ in self.values.aliases.twins(a))])
        origins[self.memory.key(copy)] = (copy, origins[key][1])

    def retire(self, state: State, values: list[Any]) -> None:
        """Fill with NaN the arrays that later rounds may have changed, had copies not taken their places."""
        if self._stale and not self._stale.isdisjoint(_reachable(self.memory, values)):
            raise _NoCommonForm
        for key in self._stale & self._replaced.keys():
            state.mutate(self._replaced[key], _spoil, symbolic=True)

    def numbered(self, symbol: Symbol, a: Any, b: Any) -> None:
        self.widened |= not isinstance(a, Symbol) or (a.kind, a.plain) != (symbol.kind, symbol.plain)

    def contents(self) -> list[tuple[Any, Any]]:
        """What the round itself has made is reached through the values, or not at all."""
        changed = {key: entry for key, entry in self.differences.items() if not entry[3]}
        contents = []
        for arrays in (False, True):
            for key in changed.keys() & self._replaced.keys():
                if not isinstance(changed[key][0], np.ndarray):
                    raise _NoCommonForm
                twins = self.values.aliases.twins(self._replaced[key])
                self._stale |= {key, *(self.memory.key(other) for _, other, _ in twins)}
            for key, (holder, a, b, _) in changed.items():
                if isinstance(holder, np.ndarray) == arrays and key not in self._stale:
                    contents.append((holder, self.content(holder, a, b)))
        return contents

    def content(self, holder: Any, a: Any, b: Any) -> Any:
        if len(a) != len(b) and not isinstance(a, dict):
            raise _NoCommonForm
        return super().content(holder, a, b)


def _reachable(memory: Memory, values: list[Any]) -> set[int]:
    pending, keys = list(values), set[int]()
    while pending:
        if (key := memory.key(value := pending.pop())) not in keys:
            keys.add(key)
            pending += parts_of(value)
    return keys


def _entangle(state: State, carried: _Carried, values: list[Any]) -> None:
    """Forbid stores into objects that may be one and the same after the loop, since nothing says where."""
    memory = state.memory
    in_use = _reachable(memory, values) if carried.origins else set()
    for key in in_use & carried.origins.keys():
        copy, origins = carried.origins[key]
        if shared := {k: each for each in origins if (k := memory.key(each)) in in_use and k != key}:
            state.entangled |= shared | {key: copy}


def _spoil(array: Any) -> None:
    array.ids.view(np.int64)[...] = array.graph.number(np.nan)


class _Finisher(_Widener):
    """Goes the same way once more, and puts the final value in place of each carried one."""

    def select(self, a: Any, b: Any) -> Any:
        return self.carried.loop.final(a)
