"""After `c = a if test else b`, c is a copy here. A store into any of the three must reach the others."""

from __future__ import annotations

import weakref
from collections.abc import Callable
from typing import Any

import numpy as np

from cpso.expressions.tracing.logic import Logic
from cpso.expressions.tracing.memory import Window, owner_of
from cpso.expressions.tracing.symbols import Symbol, SymbolArray, lifted


class _Alias:
    """A list, a dict or an array that was merged, or that a merge has made."""

    __slots__ = ("copies", "holder", "kind", "order", "sources", "test", "window")

    def __init__(self, holder: Callable[[], Any], window: Window | None, kind: str) -> None:
        self.holder, self.window, self.kind = holder, window, kind  # `holder()` gives it, or its owner.
        self.order = self.test = 0  # Those of the merge that made it
        self.sources: list[Any] = []  # What it is where the test holds, and what elsewhere
        self.copies: list[_Alias] = []


class Aliases:
    """Which objects are one and the same, and at which points."""

    def __init__(self, logic: Logic) -> None:
        """Start with no copies."""
        self.logic = logic
        self.known: dict[int, list[_Alias]] = {}  # By the id of the object, or of an array's owner
        self.merges: list[_Alias] = []

    def link(self, copy: Any, test: int, a: Any, b: Any) -> None:
        """Note that `copy` is `a if test else b`."""
        self.merges.append(merged := self._alias(copy))
        merged.order, merged.test, merged.sources = len(self.merges), test, [self._alias(a), self._alias(b)]
        for source in merged.sources:
            source.copies.append(merged)
            # An array that nothing else leads to is forgotten, or a long loop would leave a long chain.
            source.sources = [None if _is_lost(each) else each for each in source.sources]

    def forget(self, count: int) -> None:
        """Drop all but the first merges."""
        while len(self.merges) > count:
            merged = self.merges.pop()
            for source in filter(None, merged.sources):
                source.copies.remove(merged)
            merged.sources = []

    def twins(self, holder: Any) -> list[tuple[Any, Any, int]]:
        """Return the merged parts of an object, each with another object and the truth that it is that."""
        owner = _located(holder)[0]
        return [
            (self._object(start), other, truth)
            for start in self.known.get(id(owner), ())
            if start.holder() is owner
            for alias, truth in self._same_as(start).items()
            if alias is not start and truth != self.logic.no and (other := self._object(alias)) is not None
        ]

    def sameness(self, a: Any, b: Any) -> int:
        """Return the id of the truth of `a is b`."""
        if any(id(_located(each)[0]) not in self.known for each in (a, b)):
            return self.logic.no
        return self._same_as(self._alias(a)).get(self._alias(b), self.logic.no)

    def _same_as(self, start: _Alias) -> dict[_Alias, int]:
        """An object is what it was copied from, and whatever else was copied from that."""
        logic, same = self.logic, {start: self.logic.yes}
        for alias in reversed(_reached([start], "sources")):
            for source, holds in zip(alias.sources, (True, False), strict=False):
                if source is not None:
                    truth = logic.both(same[alias], alias.test if holds else logic.opposite(alias.test))
                    same[source] = logic.either(same.get(source, logic.no), truth)
        for alias in _reached(list(same), "copies"):
            if alias.sources and alias is not start:
                truth = logic.select(alias.test, *(same.get(source, logic.no) for source in alias.sources))
                same[alias] = logic.either(same.get(alias, logic.no), truth)
        return same

    def _object(self, alias: _Alias) -> Any:
        if (holder := alias.holder()) is None or alias.window is None:
            return holder
        view = alias.window.on(holder.ravel("K"))
        return lifted(self.logic.graph, view, alias.kind) if alias.kind else view

    def _alias(self, holder: Any) -> _Alias:
        owner, view = _located(holder)
        window = None if view is None else Window(view, owner)
        aliases = self.known[id(owner)] = [a for a in self.known.get(id(owner), ()) if a.holder() is owner]
        for alias in aliases:
            if alias.window == window:
                return alias
        reference = (lambda: owner) if view is None else weakref.ref(owner)
        aliases.append(_Alias(reference, window, holder.kind if isinstance(holder, Symbol) else ""))
        return aliases[-1]


def _is_lost(alias: _Alias | None) -> bool:
    return alias is None or (alias.holder() is None and not any(alias.sources) and len(alias.copies) == 1)


def _reached(starts: list[_Alias], links: str) -> list[_Alias]:
    """Return all that some aliases lead to by their sources or their copies, with the oldest first."""
    found, pending = dict[_Alias, None](), list(starts)
    while pending:
        if (alias := pending.pop()) is not None and alias not in found:
            found[alias] = None
            pending += getattr(alias, links)
    return sorted(found, key=lambda alias: alias.order)


def _located(holder: Any) -> tuple[Any, Any]:
    """Return the object that owns another's content, and for an array the view."""
    view = holder.ids if isinstance(holder, SymbolArray) else holder
    return (owner_of(view), view) if isinstance(view, np.ndarray) else (holder, None)
