"""One value from those of two paths, where the paths meet.

Numbers are selected entry by entry, through arrays, tuples, lists, dicts and objects. What has no common form
becomes a `Union`. The idea is that of Torlak and Bodik's Rosette (PLDI 2014).
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from itertools import zip_longest
from typing import Any

import numpy as np

from cpso.expressions.tracing.aliases import Aliases
from cpso.expressions.tracing.logic import Logic
from cpso.expressions.tracing.memory import Differences, Memory, Window, content_of, fill, owner_of
from cpso.expressions.tracing.refusals import PLAIN, refuse
from cpso.expressions.tracing.symbols import Symbol, WholeIf, cast, lift, lifted, widest
from cpso.expressions.tracing.unions import UNBOUND, Cases, Maybe, Union, Unwritten

_PLAIN = frozenset([float, int, bool, complex])
_DEEPEST_MIX = 8  # How many merges back the type of a number is followed
_WITH_SYMBOLS = frozenset([Symbol, float, bool])
_EXACT = 2**53  # Whole numbers up to this are doubles.


def _is_plain(number: Any) -> bool:
    return number.plain if isinstance(number, Symbol) else type(number) in _PLAIN


def _is_whole(number: Any) -> bool | int:
    """Return a bool, or the id of a truth."""
    if not isinstance(number, Symbol):
        return isinstance(number, int | np.integer | np.bool_)
    return number.kind.condition if isinstance(number.kind, WholeIf) else number.kind in ("i", "b")


def _type_of(number: Any) -> tuple[bool, bool | int]:
    return _is_plain(number), _is_whole(number)


class Values:
    """What the mergers of one trace share."""

    def __init__(self, logic: Logic, memory: Memory) -> None:
        """Start with nothing merged."""
        self.logic, self.memory, self.aliases = logic, memory, Aliases(logic)
        self.irregular = False  # There may be unions or ragged containers.
        self.ragged: dict[int, Any] = {}  # By id: the lists and dicts whose lengths may depend on variables
        self.cases = 0  # How many have been gathered
        self.made: dict[int, Any] = {}  # By id: the instances that the traced code has made
        # By the id of a symbol whose type depends on the path: it, as `a if test else b`
        self.mixed: dict[int, tuple[Symbol, int, Any, Any]] = {}

    def union(self, cases: Cases) -> Any:
        """Return the value of cases of which one holds."""
        if len(cases) == 1:
            return cases[0][1]
        self.irregular = True
        return Union(cases)

    def narrowed(self, value: Any, facts: frozenset[int]) -> Any:
        """Return a value without the cases that are known not to hold."""
        if not isinstance(value, Union):
            return value
        cases = [case for case in value.cases if case[0] not in facts]
        return self.union(cases) if 0 < len(cases) < len(value.cases) else value

    def mark_ragged(self, holder: Any) -> Any:
        """Note that a list may hold a `Maybe`, or a dict a value that may be unbound. Return it."""
        self.ragged[id(holder)], self.irregular = holder, True
        return holder

    def plainness(self, number: Any) -> int:
        """Return the id of the truth that a number is Python's, and not NumPy's."""
        return self._of_type(number, _is_plain, _DEEPEST_MIX)

    def wholeness(self, number: Any) -> int:
        """Return the id of the truth that a number is an int or a bool, and not a float."""
        return self._of_type(number, _is_whole, _DEEPEST_MIX)

    def _of_type(self, number: Any, ask: Callable[[Any], Any], depth: int) -> int:
        if depth and id(number) in self.mixed:
            _, test, a, b = self.mixed[id(number)]
            return self.logic.select(test, self._of_type(a, ask, depth - 1), self._of_type(b, ask, depth - 1))
        held = ask(number)
        return held if type(held) is int else self.logic.yes if held else self.logic.no

    def family(self, value: Any) -> Any:
        """Return a key that is equal for two values if they can be merged into one of their own kind."""
        kind = type(value)
        if kind is int and abs(value) > _EXACT:
            return kind, value
        if kind in _PLAIN or kind is Symbol or issubclass(kind, np.number | np.bool_):
            return "number"
        if issubclass(kind, Symbol) or (kind is np.ndarray and value.dtype.kind in "biufc"):
            return (
                id(value)
                if hasattr(kind, "iloc") or hasattr(kind, "spread_mask")
                else value.shape or "number"
            )
        if kind is str:
            return kind, value
        if kind is list or kind is Unwritten:
            return kind
        if issubclass(kind, BaseException):
            alike = not vars(value) and all(type(each) is str for each in value.args)
            return (kind, value.args) if alike else id(value)
        if issubclass(kind, tuple) and not hasattr(value, "__dict__"):
            return kind, len(value)
        if kind is dict:
            return kind, tuple(value)
        return kind if id(value) in self.made else id(value)

    def gathered(self, cases: Cases) -> Any:
        """Return one value for cases of which one holds, with as few cases of its own as can be."""
        self.cases += len(cases)
        logic, groups = self.logic, dict[Any, tuple[int, Any]]()
        for outer, outcome in cases:
            for inner, value in outcome.cases if isinstance(outcome, Union) else [(logic.yes, outcome)]:
                truth, key = logic.both(outer, inner), self.family(value)
                if key in groups:
                    others, merged = groups[key]
                    truth, value = logic.either(others, truth), Merger(self, truth).value(value, merged)
                groups[key] = (truth, value)
        return self.union(list(groups.values()))


class Merger:
    """Gives `a if test else b`."""

    def __init__(self, values: Values, test: int, differences: Differences | None = None) -> None:
        """`differences` has the contents of objects on a's path and on b's, where they are not the same."""
        self.values, self.logic, self.memory = values, values.logic, values.memory
        self.test, self.differences = test, differences or {}
        self._copies: dict[tuple[int, int], tuple[Any, Any, Any]] = {}  # With a and b, to keep their ids

    def select(self, a: Any, b: Any) -> Any:
        """Return the ids that are `a if test else b`, for two different ids or two flat arrays of such."""
        if type(a) is int:
            return self.logic.select(self.test, a, b)
        return self.logic.graph.apply("WHERE", self.test, a, b)

    def lone(self, value: Any, side: int) -> Any:
        """Return a value that one path alone has. Side 1 is a's."""
        return value

    def copied(self, copy: Any, a: Any, b: Any) -> None:
        """Note that a new object stands for two others."""
        self.values.aliases.link(copy, self.test, a, b)

    def numbered(self, symbol: Symbol, a: Any, b: Any) -> None:
        """Note that a new symbol stands for two numbers or arrays."""
        mixed = self.values.mixed
        if type(symbol.ids) is int and (_type_of(a) != _type_of(b) or id(a) in mixed or id(b) in mixed):
            mixed[id(symbol)] = (symbol, self.test, a, b)

    def value(self, a: Any, b: Any) -> Any:
        """Return the value."""
        if a is b:
            return a
        if type(a) is Symbol and type(b) in _WITH_SYMBOLS:
            return self._number(a, b)
        family = self.values.family
        if isinstance(a, Union) or isinstance(b, Union) or (key := family(a)) != family(b):
            return self._union(a, b)
        if key == "number":
            return self._number(a, b)
        if isinstance(a, tuple):
            return tuple.__new__(type(a), map(self.value, a, b))
        if isinstance(a, str | int | BaseException):
            return a
        if (id(a), id(b)) not in self._copies:
            self._copy(a, b)
        return self._copies[id(a), id(b)][0]

    def contents(self) -> list[tuple[Any, Any]]:
        """Return each object that differs between the paths, with its merged content."""
        entries = sorted(self.differences.values(), key=lambda entry: isinstance(entry[0], np.ndarray))
        return [
            (holder, (a, b)[alone - 1] if alone else self.content(holder, a, b))
            for holder, a, b, alone in entries
        ]

    def content(self, holder: Any, a: Any, b: Any) -> Any:
        """Return one content for an object from two."""
        if isinstance(a, np.ndarray):
            return self._ids(a, b)
        if isinstance(a, set):
            if a != b:
                refuse("changes a set in a branch on a variable", f"Use a list, or {PLAIN}")
            return a
        if isinstance(a, dict):
            if a.keys() != b.keys():
                self.values.mark_ragged(holder)
            return {key: self.value(a.get(key, UNBOUND), b.get(key, UNBOUND)) for key in a | b}
        absent = Maybe(self.logic.no, UNBOUND)
        entries = [x if x is y else self._entry(x, y) for x, y in zip_longest(a, b, fillvalue=absent)]
        if Maybe in map(type, entries):
            if isinstance(holder, deque) and holder.maxlen is not None:
                refuse("changes the length of a bounded deque in a branch on a variable", "Use a list")
            self.values.mark_ragged(holder)
        return entries

    def _entry(self, a: Any, b: Any) -> Any:
        yes, no = self.logic.yes, self.logic.no
        (in_a, a), (in_b, b) = ((x.truth, x.value) if type(x) is Maybe else (yes, x) for x in (a, b))
        value = self.lone(b, 2) if in_a == no else self.lone(a, 1) if in_b == no else self.value(a, b)
        truth = in_a if in_a == in_b else self.select(in_a, in_b)
        return value if truth == yes else Maybe(truth, value)

    def _union(self, a: Any, b: Any) -> Any:
        no, sides = self.logic.no, []
        for value in (a, b):
            sides.append(cases := dict[Any, tuple[int, Any]]())
            for truth, each in value.cases if isinstance(value, Union) else [(self.logic.yes, value)]:
                key = self.values.family(each)
                cases[id(each) if key in cases else key] = (truth, each)
        merged = []
        for key in sides[0] | sides[1]:
            (in_a, a), (in_b, b) = (side.get(key, (no, None)) for side in sides)
            value = self.lone(b, 2) if in_a == no else self.lone(a, 1) if in_b == no else self.value(a, b)
            merged.append((in_a if in_a == in_b else self.select(in_a, in_b), value))
        return self.values.union(merged)

    def _number(self, a: Any, b: Any) -> Any:
        graph = self.logic.graph
        x, y = lift(graph, a), lift(graph, b)
        kind = x.kind if x.kind is y.kind else widest([x, y])
        kind = "f" if kind == "f" else kind
        if kind == "c":
            symbol = lifted(graph, self._ids(cast(x, kind).ids, cast(y, kind).ids), kind)
            symbol.plain = x.plain and y.plain
        elif x.ids == y.ids and type(a) is type(b) and x.kind == y.kind and x.plain == y.plain:
            return a
        else:
            ids = x.ids if x.ids == y.ids else self.select(x.ids, y.ids)
            symbol = Symbol(graph, ids, kind, x.plain and y.plain)
        self.numbered(symbol, a, b)
        return symbol

    def _ids(self, a: Any, b: Any) -> Any:
        merged = np.asarray(a).copy()
        first, second = (each.reshape(-1).view(np.int64) for each in (merged, np.ascontiguousarray(b)))
        if (different := first != second).any():
            first[different] = self.select(first[different], second[different])
        return merged

    def _copy(self, a: Any, b: Any) -> None:
        graph, bear = self.logic.graph, self.memory.bear
        if isinstance(a, Symbol | np.ndarray):
            x, y = self._array(a, 1), self._array(b, 2)
            kind = "f" if (kind := widest([x, y])) == "f" else kind
            if kind == "c":
                x, y = cast(x, kind), cast(y, kind)
            copy = lifted(graph, bear(self._ids(x.ids, y.ids)), kind)
            self._copies[id(a), id(b)] = (copy, a, b)
            self.numbered(copy, a, b)
            self.copied(copy, a, b)
            return
        holder: Any = type(a)() if isinstance(a, list | dict) else object.__new__(type(a))
        self._copies[id(a), id(b)] = (holder, a, b)  # Before its parts, which may refer to it
        if not isinstance(a, list | dict):
            self.values.made[id(holder)] = holder
            holder, a, b = vars(holder), vars(a), vars(b)
        contents = [self._known(each, id(each), side) for each, side in ((a, 1), (b, 2))]
        fill(bear(holder), self.content(holder, *contents))
        if id(a) in self.values.ragged or id(b) in self.values.ragged:
            self.values.mark_ragged(holder)
        self.copied(holder, a, b)

    def _known(self, holder: Any, key: int, side: int) -> Any:
        return self.differences[key][side] if key in self.differences else content_of(holder)

    def _array(self, array: Any, side: int) -> Symbol:
        symbol = lift(self.logic.graph, self.memory.seen(array) if isinstance(array, np.ndarray) else array)
        owner = owner_of(symbol.ids)
        if (key := self.memory.key_of(owner)) not in self.differences:
            return symbol
        return lifted(symbol.graph, Window(symbol.ids, owner).on(self._known(owner, key, side)), symbol.kind)
