"""Arithmetic with pandas data, whose results have labels, skip missing values and divide by n - 1."""

from __future__ import annotations

import sys
from collections.abc import Callable, Sequence
from typing import Any, NoReturn

import numpy as np

from cpso.expressions.tracing.refusals import refuse
from cpso.expressions.tracing.symbols import (
    HANDLERS,
    Symbol,
    SymbolArray,
    as_known,
    graph_of,
    has_symbols,
    lift,
    wrap,
)

_ADVICE = "Take plain arrays from the data with .to_numpy()"
_SKIPPING = {"sum", "prod", "mean", "min", "max", "var", "std", "median", "any", "all"}
_RUNNING = {"cumsum": 0.0, "cumprod": 1.0}
_SAME_SHAPE: dict[str, Any] = {
    "abs": np.abs,
    "pow": np.power,
    "clip": np.clip,
    "round": np.round,
    "copy": np.copy,
}
_MOVING = {"head", "tail", "transpose", "reset_index", "sort_index"}
_OF_THE_LABELS = {"index", "columns", "axes"}
# NumPy's functions that call the method of that name, with the defaults that they pass
_HANDED_ON: dict[str, dict[str, Any]] = {name: {"axis": None} for name in _SKIPPING - {"median"}}
_HANDED_ON |= {"var": {"axis": None, "ddof": 0}, "std": {"axis": None, "ddof": 0}}
_HANDED_ON |= {name: {} for name in (*_RUNNING, "clip", "round")}


class Labelled(SymbolArray):
    """A Series or a DataFrame of values that depend on the variables."""

    __slots__ = ("labels",)

    def __init__(self, symbol: Any, labels: Sequence[Any]) -> None:
        """`labels` has an Index for each axis."""
        super().__init__(symbol.graph, symbol.ids, symbol.kind)
        self.labels = list(labels)

    values = property(lambda self: SymbolArray(self.graph, self.ids, self.kind))
    iloc = property(lambda self: _Indexer(self, "iloc"))
    loc = property(lambda self: _Indexer(self, "loc"))
    T = property(lambda self: self.transpose())

    def bare(self) -> Any:
        """Return the values without their labels."""
        return self.values

    def to_numpy(self, dtype: Any = None) -> Any:
        """Return the values without their labels."""
        return self.values if dtype is None else self.values.astype(dtype)

    def moved(self, move: Callable[[Any], Any]) -> Any:
        """Have pandas itself select or reorder the ids."""
        pandas = sys.modules["pandas"]
        found = move((pandas.Series if self.ndim == 1 else pandas.DataFrame)(self.ids, *self.labels))
        symbol = wrap(self.graph, np.array(found), self.kind)
        return Labelled(symbol, found.axes) if hasattr(found, "iloc") else symbol

    def __getitem__(self, key: Any) -> Any:
        if has_symbols(key := as_known(key)):
            _refuse("picks pandas data by a variable")
        return self.moved(lambda ids: ids[key])

    def __setitem__(self, key: Any, value: Any) -> None:
        if key is not Ellipsis and not isinstance(key, Symbol):
            _refuse("assigns to a part of pandas data that depends on variables")
        self.values[key] = value

    def __iter__(self) -> Any:
        return iter(self.values if self.ndim == 1 else self.labels[1])

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name in ("labels", "units"):
            raise AttributeError(name)
        if name in _SKIPPING:
            return lambda *args, **options: self._joined(name, *args, **options)
        if name in _RUNNING:
            return lambda axis=0: self._running(name, axis)
        if name in _SAME_SHAPE:
            return lambda *args, lower=None, upper=None, **options: Labelled(
                _SAME_SHAPE[name](self.values, *(args or (lower, upper) * (name == "clip")), **options),
                self.labels,
            )
        if name in _MOVING:
            return lambda *args, **options: self.moved(lambda ids: getattr(ids, name)(*args, **options))
        if name in _OF_THE_LABELS:
            return self.labels if name == "axes" else self.labels[name == "columns"]
        if name == "dot":
            return self.__matmul__
        if name == "astype":
            return lambda dtype: Labelled(self.values.astype(dtype), self.labels)
        if self.ndim == 2 and name in self.labels[1]:
            return self[name]
        return _refuse(f"asks pandas data that depends on variables for .{name}")

    def _joined(self, name: str, axis: Any = 0, skipna: bool = True, ddof: int = 1, **others: Any) -> Any:
        if others:
            _refuse(f"passes {next(iter(others))}= to .{name} of pandas data")
        axis = {"index": 0, "columns": 1}.get(axis, axis)
        options = {"ddof": ddof} if name in ("var", "std") else {}
        values = self.values
        if name in ("any", "all"):
            values = np.where(values != values, name == "all", values) if skipna else values
        elif skipna and self.kind == "f":
            name = f"nan{name}"
        result = getattr(np, name)(values, axis=axis, **options)
        return Labelled(result, [self.labels[1 - axis]]) if np.ndim(result) else result

    def _running(self, name: str, axis: int | None) -> Any:
        missing = self.values != self.values
        totals = getattr(np, name)(np.where(missing, _RUNNING[name], self.values), axis or 0)
        return Labelled(np.where(missing, np.nan, totals), self.labels)


class _Indexer:
    def __init__(self, data: Labelled, name: str) -> None:
        self.data, self.name = data, name

    def __getitem__(self, key: Any) -> Any:
        if has_symbols(key := as_known(key)):
            _refuse("picks pandas data by a variable")
        return self.data.moved(lambda ids: getattr(ids, self.name)[key])


def _refuse(fault: str) -> NoReturn:
    refuse(fault, _ADVICE)


def _has_labels(value: Any) -> bool:
    return hasattr(type(value), "iloc")


def _labelled(result: Any, operands: Sequence[Any]) -> Any:
    """Give the result of an operation, entry by entry, the labels of its operands."""
    labels, *others = sorted((each.axes for each in operands if _has_labels(each)), key=len, reverse=True)
    for other in others:
        if not all(a.equals(b) for a, b in zip(reversed(labels), reversed(other), strict=False)):
            _refuse("combines pandas data whose labels differ, or are in another order")
    fits = isinstance(result, Symbol) and result.shape == tuple(map(len, labels))
    return Labelled(result, labels) if fits else result


def _call(name: str, function: Any, args: tuple[Any, ...], options: dict[str, Any]) -> Any:
    """Record a call of one of NumPy's functions that has pandas data among its arguments."""
    name = {"amin": "min", "amax": "max", "around": "round"}.get(name, name)
    if isinstance(args[0], Labelled) and name in _HANDED_ON:
        if name in _SKIPPING and len(args) == 2:
            args, options = args[:1], {"axis": args[-1], **options}
        return getattr(args[0], name)(*args[1:], **(_HANDED_ON[name] | options))
    graph = graph_of(args, options)
    bare = tuple(lift(graph, arg) if _has_labels(arg) else arg for arg in args)
    if name != "matmul":
        result = HANDLERS["()"](name, function, bare, options)
        return _labelled(result, args) if isinstance(function, np.ufunc) else result
    left, right = (arg.axes if _has_labels(arg) else [None] * np.ndim(arg) for arg in args)
    if left[-1] is not None and right[0] is not None and not left[-1].equals(right[0]):
        _refuse("combines pandas data whose labels differ, or are in another order")
    result, kept = HANDLERS["()"](name, function, bare, options), left[:-1] + right[1:]
    return Labelled(result, kept) if kept and all(index is not None for index in kept) else result


HANDLERS.update({"with labels": _labelled, "call with labels": _call})
