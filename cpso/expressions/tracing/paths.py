"""The state of a trace: which points the present path is taken at, and where plain Python would raise."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any, NoReturn

import numpy as np

from cpso.expressions.graph import Graph
from cpso.expressions.tracing.logic import Guard, Logic
from cpso.expressions.tracing.memory import Memory, Version, content_of, fill, owner_of
from cpso.expressions.tracing.merging import Merger, Values
from cpso.expressions.tracing.refusals import PLAIN, TRACING, Line, Session, refuse
from cpso.expressions.tracing.symbols import Symbol, cast, has_symbols
from cpso.expressions.tracing.unions import UNBOUND, Cases

Place = tuple[Guard, Version]  # All that tells one path from another, apart from its local variables

MOST_CASES = 4096  # of one operation, over all its operands

# Symbols do not cause these, so plain numbers would have raised them too.
SURE = (IndexError, KeyError, StopIteration, ZeroDivisionError, NameError)

_EFFORT = 400  # How many steps may be taken for intervals, just to spare checks that can never fail


class Level:
    """One of the calls under way. This base is the call from outside, which catches nothing."""

    def __init__(self, parent: Level | None) -> None:
        """Be called by `parent`."""
        self.parent = parent
        self.depth: int = 0 if parent is None else parent.depth + 1
        self.raised: list[tuple[Place, BaseException]] = []  # Paths that have raised in the present step

    def catches(self) -> bool:
        """Tell whether the present step, or that of a caller, is within a `try` or a `with`."""
        return False

    def lines(self) -> Iterator[Line]:
        """Yield the line of the present step, and those of the callers."""
        if self.parent is not None:
            yield from self.parent.lines()


class State(Session):
    """One trace. It follows one path at a time, and others wait at their `Place`."""

    def __init__(self, logic: Logic, call: Callable[..., Any]) -> None:
        """`call(state, function, args, named)` runs a function under tracing."""
        super().__init__()
        self.graph, self.logic, self.call = logic.graph, logic, call
        self.memory = Memory(self.graph)
        self.values = Values(logic, self.memory)
        self.guard = self._root = Guard(None, logic.yes, True, frozenset())
        self.level: Any = Level(None)
        self.failed = logic.no  # The truth that an exception has ended the call
        self.breadth = 1  # How many cases the present operation has
        # By id: an exception, and whether plain numbers would surely have raised it too
        self.verdicts: dict[int, tuple[BaseException, bool]] = {}
        self.whereabouts: dict[int, tuple[BaseException, list[Any]]] = {}  # By id: and where it passed
        self.entangled: dict[int, Any] = {}  # By key: the objects that must not be changed any more
        self.fields: set[tuple[type, str]] = set()  # Attributes whose reading runs none of the user's code
        self.managers = ExitStack()  # It leaves those that the traced code has left open.
        self.seeded: dict[int, Any] = {}  # By id: the sources of random numbers that the traced code seeded
        self._consumed: dict[int, tuple[Any, Guard]] = {}

    def lines(self) -> Iterator[Line]:
        """Yield where each interpreted function is, from the innermost."""
        yield from self.level.lines()

    def symbol(self, truth: int) -> Any:
        """Return the id of a truth as one of Python's bools."""
        return truth == self.logic.yes if truth < 0 else Symbol(self.graph, truth, "b", plain=True)

    def truth(self, value: Any) -> int:
        """Return the id of the truth of one number."""
        if not isinstance(value, Symbol):
            return self.logic.yes if value else self.logic.no
        ids = value.ids if value.kind == "b" else cast(value, "b").ids
        ids = ids if type(ids) is int else int(ids.item())
        return ids if ids >= 0 else self.truth(self.graph.values(ids))

    # Paths

    def here(self) -> Place:
        """Return the place of the present path, so that it can be taken up again."""
        return self.guard, self.memory.commit()

    def go(self, place: Place) -> None:
        """Take up a path."""
        self.guard, memory = place[0], self.memory
        memory.check_out(place[1])
        memory.forked = self.guard is not self._root

    def fork(self, test: int) -> tuple[Place, Place]:
        """Return the places of the present path's points at which a test is false, and at which it holds."""
        guard, version = self.here()
        facts = self.logic.facts
        return (
            (guard.narrowed(test, False, facts(test, False)), version),
            (guard.narrowed(test, True, facts(test, True)), version),
        )

    def known(self, test: int) -> bool | None:
        """Return a truth if it is the same all along the present path."""
        if test < 0:
            return test == self.logic.yes
        return False if test in self.guard.facts else True if ~test in self.guard.facts else None

    def decided(self, test: int) -> bool | None:
        """Return a truth if it is the same all over the box. Points outside that differ will fail."""
        low, high = self.logic.bounds(test)
        if low != high:
            return None
        self.lose(self.logic.opposite(test) if low else test)
        return bool(low)

    def widen(self, guard: Guard) -> None:
        """Go on under an earlier guard, because all its other points have failed or come back."""
        narrow: Any = self.guard
        if narrow is not guard:
            while narrow.depth > guard.depth:
                narrow.whole, narrow = True, narrow.parent
            self.go((guard, self.memory.commit()))

    def join(self, a: Place, b: Place, mine: Sequence[Any], theirs: Sequence[Any]) -> tuple[Place, list[Any]]:
        """Return one place for two, and one value for each pair that the two paths hold."""
        if a[0].complements(b[0]) and not a[0].holds:
            a, b, mine, theirs = b, a, theirs, mine
        test = a[0].test if a[0].complements(b[0]) else a[0].id(self.logic)
        self.go(b)
        merged = self.merged(Merger(self.values, test, self.memory.differences(a[1], b[1])), mine, theirs)
        return (a[0].joined(b[0], self.logic), self.memory.commit_join(a[1])), merged

    def merged(self, merger: Merger, mine: Sequence[Any], theirs: Sequence[Any]) -> list[Any]:
        """Return merged values, and give the objects their merged contents."""
        values = list(map(merger.value, mine, theirs))
        for holder, content in merger.contents():
            (self.memory.touch_ids if isinstance(holder, np.ndarray) else self.memory.touch)(holder)
            fill(holder, content)
        return values

    def choose(self, test: int, a: Any, b: Any) -> Any:
        """Return `a if test else b`."""
        return (a if test == self.logic.yes else b) if test < 0 else Merger(self.values, test).value(a, b)

    def split(self, cases: Cases, action: Callable[[Any], Any]) -> Any:
        """Return what an action gives for the value of the case that holds."""
        cases = [case for case in cases if self.known(case[0]) is not False] or cases[:1]
        if self.breadth > 1 and self.breadth * len(cases) > MOST_CASES:
            self.refuse_cases()
        entry, level, breadth = self.here(), self.level, self.breadth
        truths = frozenset(truth for truth, _ in cases) if len(cases) <= MOST_CASES else frozenset()
        returned, errors, earlier = [], [], len(level.raised)
        for truth, value in cases:
            self.go((entry[0].narrowed(truth, True, truths - {truth} | {~truth}), entry[1]))
            self.breadth = breadth * len(cases)
            try:
                if value is UNBOUND:
                    raise UnboundLocalError("a variable is read that this branch has not set")
                result = action(value)
                returned.append((truth, result, self.here()))
            except Exception as error:
                if self.refusals:
                    raise
                sure = isinstance(error, SURE) or not has_symbols(value)
                self.verdicts.setdefault(id(error), (error, sure))
                errors.append((self.here(), error))
            finally:
                self.breadth = breadth
        last = None if returned else errors.pop()
        for place, each in errors:
            self.abandon(level, place, each)
        if last is not None:
            self.go(last[0])
            raise last[1]
        place, whole = returned[0][2], len(level.raised) == earlier
        for _, _, other in returned[1:]:
            place = other if whole and place[1] is other[1] else self.join(other, place, (), ())[0]
        self.go((entry[0], place[1]) if whole else place)
        return self._gathered([(truth, result) for truth, result, _ in returned])

    def _gathered(self, cases: Cases) -> Any:
        if any(type(value) is not bool for _, value in cases):
            return self.values.gathered(cases)
        # The test of a union. Either side of a branch on it knows which cases are out.
        true, false = (frozenset(truth for truth, value in cases if value is side) for side in (True, False))
        if not true or not false:
            return bool(true)
        test = self.logic.any(sorted(true))
        self.logic.implied[test] = (true, false) if len(true) > 1 else (true, frozenset())
        return self.symbol(test)

    def refuse_cases(self) -> NoReturn:
        """Refuse an operation that has too many cases."""
        refuse(
            f"has more than {MOST_CASES:,} cases, as its types, lengths or indices depend on variables",
            f"Keep the largest shape, and use np.where(condition, a, 0), or {PLAIN}",
        )

    # Exceptions

    def fail(self, truth: int, error: Exception) -> None:
        """Raise an exception at those points of the present path at which a truth holds."""
        if (known := self.known(truth)) is not None:
            if known:
                self.verdicts[id(error)] = (error, True)
                raise error
        elif self.level.catches():
            self.verdicts[id(error)] = (error, True)
            others, failing = self.fork(truth)
            self.level.raised.append((failing, error))
            self.go(others)
        elif not self.graph.literal and self.logic.bounds(truth, _EFFORT)[1]:
            self.lose(truth)

    def lose(self, truth: int) -> None:
        """Give NaN at those points of the present path at which a truth holds."""
        self.failed = self.logic.either(self.failed, self.logic.both(self.guard.id(self.logic), truth))

    def abandon(self, level: Level, place: Place, error: BaseException) -> None:
        """Hand a path that has raised to a call, or give NaN at its points if nothing can catch that."""
        if level.catches():
            level.raised.append((place, error))
        elif isinstance(error, Exception) and not self.verdicts.get(id(error), (error, True))[1]:
            self.refusals.append(error)  # The symbols may be to blame, so it must not pass in silence.
            raise error
        else:
            self.failed = self.logic.either(self.failed, place[0].id(self.logic))

    @contextmanager
    def apart(self) -> Iterator[None]:
        """Trace the body of a loop, with failures of its own, and then undo what it has stored."""
        entry, failed, level, raised = self.here(), self.failed, self.level, len(self.level.raised)
        self.failed, merges = self.logic.no, len(self.values.aliases.merges)
        self.go((entry[0].apart(self.logic), entry[1]))
        try:
            yield
        finally:
            self.failed, self.level = failed, level
            del level.raised[raised:]
            self.values.aliases.forget(merges)
            self.go(entry)

    # Effects

    def consume(self, source: Any, checked: bool = True) -> None:
        """Note a draw from an iterator or a generator of random numbers, which cannot be undone."""
        _, guard = self._consumed.get(id(source), (source, self._root))
        if checked and guard is not self._root and not guard.covers(self.guard):
            refuse(
                "goes on with an iterator or a random generator that a branch on a variable has drawn from",
                "Make a list of its items beforehand",
            )
        if self.guard is not guard:
            self._consumed[id(source)] = (source, self.guard)

    def mutate(self, holder: Any, change: Callable[[Any], Any], symbolic: bool = False) -> Any:
        """Return `change(holder)`, which stores something in it. `symbolic` says that it may be a symbol."""
        linked = self.values.aliases.known
        result = change(self._writable(holder, symbolic))
        if linked:
            for mine, other, truth in self.values.aliases.twins(holder):
                self._follow(mine, other, truth)
        return result

    def _writable(self, holder: Any, symbolic: bool) -> Any:
        if self.entangled and self.memory.key(holder) in self.entangled:
            refuse("changes in place an object that a loop on variables may have shared", "Change a copy")
        memory = self.memory
        if isinstance(holder, np.ndarray):
            owner = owner_of(holder)
            shared = memory.forked and id(owner) not in memory.born
            if holder.dtype.kind not in "biufc" and shared:
                refuse(f"changes an array of {holder.dtype} in a branch on a variable", "Use a list")
            if holder.dtype.kind in "biufc" and (symbolic or shared or id(owner) in memory.shadows):
                holder = memory.shadow(holder)
            else:
                if owner.flags.writeable:
                    memory.touch(owner)
                return holder
        if isinstance(holder, Symbol):
            memory.touch_ids(holder.ids)
        else:
            memory.touch(holder)
        return holder

    def _follow(self, mine: Any, other: Any, truth: int) -> None:
        """Give another object the content of this one, where they are the same."""
        if isinstance(other, Symbol | np.ndarray):
            mine = self.memory.seen(mine) if isinstance(mine, np.ndarray) else mine
            target = self._writable(other, True)
            target[...] = np.where(Symbol(self.graph, truth, "b"), mine, target)
        else:
            content = Merger(self.values, truth).content(other, content_of(mine), content_of(other))
            fill(self._writable(other, True), content)


# For the handlers of NumPy's and SciPy's functions


def current_graph() -> Graph:
    """Return the graph of the trace under way."""
    graph: Graph = TRACING.get().graph
    return graph


def reached() -> int | None:
    """Return the id of the truth that a point gets this far, or None if all do."""
    state = TRACING.get()
    if state is None:
        return None
    logic = state.logic
    truth: int = logic.both(state.guard.id(logic), logic.opposite(state.failed))
    return None if truth == logic.yes else truth


def fail_if(condition: Any, error: Exception) -> None:
    """Raise as plain Python would where any entry of a condition holds. Uncaught, such points are NaN."""
    if (state := TRACING.get()) is not None:
        state.fail(state.truth(np.any(condition) if np.ndim(condition) else condition), error)


def call_back(fun: Callable[..., Any], /, *args: Any, **named: Any) -> tuple[Any, Any]:
    """Trace a user's function, perhaps in a loop's body. Return its value, and the truth that it raises.

    What it stores in other objects is undone.
    """
    state = TRACING.get()
    with state.apart():
        state.level = Level(state.level)
        value = state.call(state, fun, args, named)
        value = state.call(state, np.array, (value,), {}) if state.values.irregular else value
        value = state.memory.seen(value) if isinstance(value, np.ndarray) else value
        value = copy.copy(value) if isinstance(value, Symbol | list | np.ndarray) else value
        return value, state.symbol(state.failed)
