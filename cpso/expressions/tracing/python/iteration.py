"""Going through a sequence, an iterator or a generator, whose length may depend on variables."""

from __future__ import annotations

import itertools
import math
from collections import deque
from collections.abc import Iterator
from typing import Any

import numpy as np

from cpso.expressions.tracing.masks import Masked
from cpso.expressions.tracing.memory import Passing
from cpso.expressions.tracing.paths import State
from cpso.expressions.tracing.python import prelude
from cpso.expressions.tracing.python.native import by_cases, each_case, seen, special_method
from cpso.expressions.tracing.python.steps import Advance, Cursor
from cpso.expressions.tracing.refusals import PLAIN, TRACING, refuse
from cpso.expressions.tracing.symbols import Symbol, SymbolArray
from cpso.expressions.tracing.unions import UNBOUND, Maybe, Union

DONE = object()  # What comes after the last item

_MOST_LISTED = 4096  # items of a range


class Range(Passing):
    """A range whose end depends on variables, or that has none."""

    __slots__ = ("count", "start", "step")

    def __init__(self, start: Any, step: Any, count: Any) -> None:
        """`count` is its length."""
        self.start, self.step, self.count = start, step, count

    def __iter__(self) -> Iterator[Any]:
        """Serve a library, which the interpreter then calls once for each length."""
        return (self.start + k * self.step for k in range(self.count))


class Until:
    """An item that is there where a truth holds. Elsewhere the sequence has ended."""

    __slots__ = ("truth", "value")

    def __init__(self, truth: int, value: Any) -> None:
        """`truth` is an id."""
        self.truth, self.value = truth, value


class Resumable(Passing):
    """A generator that the interpreter runs."""

    def pull(self, state: State) -> Any:
        """Return the next item, which may be a `Maybe`, or DONE."""
        raise NotImplementedError

    def __iter__(self) -> Resumable:
        return self

    def __next__(self) -> Any:
        item = self.pull(TRACING.get())
        if type(item) is Maybe:
            refuse(
                "hands a generator whose length depends on variables to code that cannot be traced",
                f"Make a list of it first, or {PLAIN}",
            )
        if item is DONE:
            raise StopIteration
        return item


def cursor_of(state: State, source: Any) -> Cursor:
    """Return the cursor at the start of an iterable."""
    kind = type(source)
    if kind is Cursor:
        return source  # type: ignore[no-any-return]
    if kind is range or kind is list or kind is tuple:
        return Cursor((source, 0))
    if isinstance(source, Union | Masked) or source is UNBOUND or id(source) in state.values.ragged:
        source = items_of(state, source)
    elif method := special_method(source, "__iter__"):
        source = state.call(state, method, (source,), {})
        if not special_method(source, "__next__"):
            return cursor_of(state, source)
        source = state.call(state, prelude.drawn, (source,), {})
    elif kind is itertools.count:
        start = next(source)
        source = Range(start, next(source) - start, math.inf)
    elif kind is zip or kind is enumerate:
        state.consume(source)
    elif kind not in (Range, SymbolArray) and not (kind is np.ndarray and source.ndim):
        source = iter(source)
        state.consume(source)
    return Cursor((source, 0))


@Advance
def advance(state: State, cursor: Any) -> tuple[Any, Any]:
    """Return the cursor after the next item, and that item. It may be DONE, a `Maybe` or an `Until`."""
    cursor = cursor if type(cursor) is Cursor else cursor_of(state, cursor)  # 3.14 passes bare generators.
    source, position = cursor
    kind = type(source)
    if kind is Range or (kind is range and type(position) is not int):
        there = state.truth(position < (source.count if kind is Range else len(source)))
        value = position if type(source.step) is int and source.step == 1 else position * source.step
        value = value if type(source.start) is int and not source.start else source.start + value
        item = Until(there, value) if there >= 0 else value if there == state.logic.yes else DONE
    elif kind is range or kind is list or kind is tuple or kind is SymbolArray:
        item = source[position] if position < len(source) else DONE
    elif kind is np.ndarray:
        item = seen(state, source)[position] if position < len(source) else DONE
    else:
        if state.memory.forked:
            state.consume(source, checked=False)
        return cursor, source.pull(state) if isinstance(source, Resumable) else next(source, DONE)
    return Cursor((source, position + 1)), item


@each_case(1)
def items_of(state: State, source: Any) -> list[Any]:
    """Return a new list of the items of an iterable. It is ragged if their number depends on variables."""
    if isinstance(source, list | deque) and not special_method(source, "__iter__"):
        items = list(source)
        optional = id(source) in state.values.ragged
    elif isinstance(source, dict) and id(source) in state.values.ragged:
        keys: list[Any] = state.call(state, source.keys, (), {})
        return keys
    elif type(source) is Masked:
        truths = (state.truth(each) for each in source.mask.flat)
        items = [Maybe(truth, row) for truth, row in zip(truths, source.whole, strict=True)]
        optional = True
    elif type(source) is Range:
        items, optional = _listed(state, source), True
    else:
        items, cursor = [], cursor_of(state, source)
        if type(cursor[0]) in (tuple, range):
            items = list(cursor[0])
        else:
            while (pair := advance(state, cursor))[1] is not DONE:
                cursor = pair[0]
                items.append(pair[1])
        optional = Maybe in map(type, items)
    state.memory.bear(items)
    return state.values.mark_ragged(items) if optional else items


def _listed(state: State, source: Range) -> list[Any]:
    most = state.logic.bounds(source.count.ids)[1] if isinstance(source.count, Symbol) else math.inf
    if not most <= _MOST_LISTED:
        refuse(
            f"lists a range that may have more than {_MOST_LISTED:,} items",
            "Go through it in a `for` loop, or give its end smaller bounds",
        )
    state.lose(state.truth(source.count > most))
    return [Maybe(state.truth(source.count > k), source.start + k * source.step) for k in range(int(most))]


def unpack(state: State, source: Any, before: int, after: int | None) -> Any:
    """Return the values for `before` names, and if `after` is a number, for a starred one and that many."""
    if type(source) is tuple and after is None and len(source) == before:
        return source

    def divide(items: list[Any]) -> Any:
        if len(items) < before + (after or 0):
            state.fail(state.logic.yes, ValueError(f"not enough values to unpack (got {len(items)})"))
        if after is None and len(items) > before:
            state.fail(state.logic.yes, ValueError(f"too many values to unpack (expected {before})"))
        end = len(items) - (after or 0)
        return tuple(items) if after is None else (*items[:before], items[before:end], *items[end:])

    return by_cases(state, [items_of(state, source)], divide)
