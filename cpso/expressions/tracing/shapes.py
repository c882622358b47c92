"""NumPy's functions that only move entries about. NumPy itself carries them out, on the ids."""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from cpso.expressions.graph import Graph
from cpso.expressions.tracing.dispatch import ALWAYS_TRACED, MOVING, handles
from cpso.expressions.tracing.refusals import refuse
from cpso.expressions.tracing.symbols import (
    DTYPES,
    HANDLERS,
    Symbol,
    alike,
    as_known,
    by_parts,
    cast,
    graph_of,
    has_symbols,
    lift,
    lifted,
    ordered_like,
    widest,
    wrap,
)

_OF_ONE = [
    "reshape",
    "ravel",
    "transpose",
    "swapaxes",
    "moveaxis",
    "squeeze",
    "expand_dims",
    "flip",
    "fliplr",
    "flipud",
    "rot90",
    "roll",
    "tile",
    "repeat",
    "broadcast_to",
    "diagonal",
    "copy",
    "delete",
    "split",
    "array_split",
    "hsplit",
    "vsplit",
    "rollaxis",
    "dsplit",
    "resize",
]
_OF_A_LIST = ["concatenate", "stack", "hstack", "vstack", "dstack", "column_stack"]
_OF_EACH = ["atleast_1d", "atleast_2d", "atleast_3d", "broadcast_arrays", "meshgrid"]
_WITH_ZEROS = ["diag", "diagflat", "triu", "tril"]


def _wrapped(graph: Graph, found: Any, kind: str) -> Any:
    if isinstance(found, list | tuple):
        return type(found)(wrap(graph, ids, kind) for ids in found)
    return wrap(graph, found, kind)


def _settings(function: Callable[..., Any], args: Any, options: dict[str, Any]) -> Callable[[Any], Any]:
    """Return a function of the ids alone. Its other arguments give the shape, so they must be constant."""
    args, options = as_known(args), {key: as_known(value) for key, value in options.items()}
    if has_symbols((args, options)):
        refuse(
            "makes a shape depend on a variable", "Keep the largest shape, and use np.where(condition, a, 0)"
        )
    return lambda ids: function(ids, *args, **options)


def _of_one(function: Callable[..., Any]) -> Callable[..., Any]:
    def move(a: Any, *args: Any, **options: Any) -> Any:
        symbol = lift(graph_of(a, args, options), a)
        moved = _settings(function, args, options)(np.asarray(symbol.ids))
        return _wrapped(symbol.graph, moved, symbol.kind)

    return move


def _of_a_list(function: Callable[..., Any]) -> Callable[..., Any]:
    def join(arrays: Any, *axis: Any, dtype: Any = None, **options: Any) -> Any:
        graph = graph_of(arrays)
        symbols = alike([lift(graph, array) for array in arrays])
        joined = _settings(function, axis, options)([np.asarray(symbol.ids) for symbol in symbols])
        return _array(wrap(graph, joined, widest(symbols)), dtype, copy=None)

    return join


def _of_each(function: Callable[..., Any]) -> Callable[..., Any]:
    def move(*arrays: Any, **options: Any) -> Any:
        graph = graph_of(arrays)
        symbols = [lift(graph, array) for array in arrays]
        moved = function(*(np.asarray(symbol.ids) for symbol in symbols), **options)
        if isinstance(moved, np.ndarray):
            return wrap(graph, moved, symbols[0].kind)
        return type(moved)(wrap(graph, ids, symbol.kind) for ids, symbol in zip(moved, symbols, strict=True))

    return move


def _with_zeros(function: Callable[..., Any]) -> Callable[..., Any]:
    def move(a: Any, k: int = 0) -> Any:
        symbol = lift(graph_of(a), a)
        if function is np.diag and symbol.ndim == 2:
            return np.diagonal(symbol, k)
        if symbol.kind == "c":
            return by_parts(lambda part: move(part, k), symbol)
        zero = symbol.graph.number(0.0)
        return wrap(symbol.graph, function(symbol.ids - zero, k) + zero, symbol.kind)

    return move


HANDLERS.update({name: _of_one(getattr(np, name)) for name in _OF_ONE})
HANDLERS.update({name: _of_a_list(getattr(np, name)) for name in _OF_A_LIST})
HANDLERS.update({name: _of_each(getattr(np, name)) for name in _OF_EACH})
HANDLERS.update({name: _with_zeros(getattr(np, name)) for name in _WITH_ZEROS})
HANDLERS.update(
    {f".{name}": _of_one(getattr(np.ndarray, name)) for name in ("reshape", "transpose", "flatten")}
)
HANDLERS.update({f".{name}": _of_one(getattr(np.ndarray, name)) for name in ("copy", "ravel", "squeeze")})
HANDLERS["linalg.diagonal"] = lambda x, *, offset=0: np.diagonal(lift(graph_of(x), x), offset, -2, -1)
HANDLERS[".swapaxes"] = HANDLERS["swapaxes"]
HANDLERS["sliding_window_view"] = _of_one(np.lib.stride_tricks.sliding_window_view)
HANDLERS.update(
    {name: lambda a, name=name: getattr(lift(graph_of(a), a), name) for name in ("shape", "ndim")}
)
HANDLERS["size"] = lambda a, axis=None: np.size(lift(graph_of(a), a).ids, axis)
ALWAYS_TRACED.update(
    _OF_ONE, _OF_EACH, ["array", "asarray", "asanyarray", "ascontiguousarray", "fill_diagonal", "diag"]
)
MOVING.update(ALWAYS_TRACED, _OF_A_LIST, _WITH_ZEROS, ["sliding_window_view", "astype", "linalg.diagonal"])


@handles("array")
def _array(
    object: Any, dtype: Any = None, *, copy: bool | None = True, order: Any = "K", ndmin: int = 0
) -> Any:
    if not has_symbols(object):
        return np.array(object, dtype, order=order, ndmin=ndmin)
    symbol = lift(graph_of(object), object)
    kind = symbol.kind if dtype is None or np.dtype(dtype).kind == "O" else np.dtype(dtype).kind
    if dtype is not None and np.dtype(dtype) not in (*DTYPES.values(), np.int32, np.object_):
        if (values := symbol.known()) is not None:
            return values.astype(dtype)
        refuse(f"converts a variable to {np.dtype(dtype)}", "Use float, int, bool or complex")
    ids = np.asarray(symbol.ids, order=order)
    if kind != symbol.kind:
        ids = ordered_like(cast(symbol, kind).ids, ids).reshape(ids.shape)
    ids = ids.copy(order) if copy or kind != symbol.kind else ids
    return wrap(symbol.graph, ids[(None,) * (ndmin - ids.ndim)], kind)


@handles("asarray", "asanyarray")
def _asarray(a: Any, dtype: Any = None, order: Any = "K") -> Any:
    return _array(a, dtype, copy=None, order=order)


@handles("ascontiguousarray")
def _ascontiguousarray(a: Any, dtype: Any = None) -> Any:
    return _of_one(np.ascontiguousarray)(_asarray(a, dtype))


@handles(".astype", "astype")
def _astype(a: Symbol, dtype: Any, copy: bool = True) -> Any:
    return _array(a, dtype, copy=copy)


@handles(".item")
def _item(a: Symbol, *index: Any) -> Any:
    entry = wrap(a.graph, np.ravel(a.ids)[np.arange(a.size).reshape(a.shape).item(*index)], a.kind)
    return Symbol(a.graph, entry.ids, a.kind, plain=True) if isinstance(entry, Symbol) else entry.item()


@handles(".tolist")
def _tolist(a: Any) -> Any:
    return [_tolist(lifted(a.graph, ids, a.kind)) for ids in a.ids] if a.ndim else _item(a)


@handles(".fill")
def _fill(a: Any, value: Any) -> None:
    a[...] = value


@handles("fill_diagonal")
def _fill_diagonal(a: Any, val: Any, wrap: bool = False) -> None:
    if not isinstance(a, Symbol):
        refuse(
            "changes an array of plain numbers in place",
            "Make it within the formula, by np.zeros or np.array",
        )
    np.fill_diagonal(a.ids, cast(lift(a.graph, val), a.kind).ids, wrap)


@handles("append")
def _append(arr: Any, values: Any, axis: int | None = None) -> Any:
    parts = alike([lift(graph_of(arr, values), part) for part in (arr, values)])
    return wrap(parts[0].graph, np.append(parts[0].ids, parts[1].ids, axis), widest(parts))


@handles("insert")
def _insert(arr: Any, obj: Any, values: Any, axis: int | None = None) -> Any:
    graph = graph_of(arr, obj, values)
    into = lift(graph, arr)
    new = cast(lift(graph, values), into.kind)
    return wrap(graph, _settings(np.insert, (obj, new.ids, axis), {})(into.ids), into.kind)


@handles("pad")
def _pad(array: Any, pad_width: Any, mode: str = "constant", *, constant_values: Any = 0) -> Any:
    symbol = lift(graph_of(array, constant_values), array)
    if mode not in ("constant", "edge", "wrap", "reflect", "symmetric"):
        refuse(f"pads variables by {mode!r}", "Use 'constant', 'edge', 'wrap', 'reflect' or 'symmetric'")
    if symbol.kind == "c":
        return by_parts(lambda a, b: _pad(a, pad_width, mode, constant_values=b), symbol, constant_values)
    filler = {"constant_values": cast(lift(symbol.graph, constant_values), symbol.kind).ids}
    padded = _settings(np.pad, (pad_width, mode), filler if mode == "constant" else {})(symbol.ids)
    return wrap(symbol.graph, padded, symbol.kind)


@handles("full")
def _full(shape: Any, fill_value: Any, dtype: Any = None) -> Any:
    symbol = lift(graph_of(shape, fill_value), fill_value)
    return _array(_of_one(np.broadcast_to)(symbol, shape), dtype, order="C")


@handles("full_like")
def _full_like(a: Any, fill_value: Any, dtype: Any = None, *, shape: Any = None) -> Any:
    graph = graph_of(a, fill_value)
    model = lift(graph, a)
    filler = cast(lift(graph, fill_value), model.kind) if dtype is None else lift(graph, fill_value)
    return _full(model.shape if shape is None else shape, filler, dtype)


@handles("zeros_like", "empty_like")
def _zeros_like(a: Any, dtype: Any = None, *, shape: Any = None) -> Any:
    return _full_like(a, False, dtype, shape=shape)


@handles("ones_like")
def _ones_like(a: Any, dtype: Any = None, *, shape: Any = None) -> Any:
    return _full_like(a, True, dtype, shape=shape)


@handles("block")
def _block(arrays: Any) -> Any:
    graph = graph_of(arrays)

    def leaves(nested: Any) -> list[Symbol]:
        return (
            [leaf for part in nested for leaf in leaves(part)]
            if type(nested) is list
            else [lift(graph, nested)]
        )

    def ids(nested: Any) -> Any:
        return (
            list(map(ids, nested))
            if type(nested) is list
            else np.asarray(cast(lift(graph, nested), kind).ids)
        )

    kind = widest(leaves(arrays))
    return wrap(graph, np.block(ids(arrays)), kind)


@handles("logspace")
def _logspace(start: Any, stop: Any, num: int = 50, endpoint: bool = True, base: Any = 10.0) -> Any:
    return np.power(base, _linspace(lift(graph_of(start, stop, num, base), start), stop, num, endpoint))


@handles("geomspace")
def _geomspace(start: Any, stop: Any, num: int = 50, endpoint: bool = True) -> Any:
    points = start * np.exp(_linspace(0.0, np.log(stop / start), num, endpoint))
    points[-1] = stop if endpoint else points[-1]
    points[0] = start
    return points


@handles("linspace")
def _linspace(start: Any, stop: Any, num: int = 50, endpoint: bool = True) -> Any:
    graph = graph_of(start, stop, num)
    start, stop = np.broadcast_arrays(lift(graph, start), lift(graph, stop))
    num = operator.index(num)
    counts = np.arange(num, dtype=float).reshape(-1, *[1] * np.ndim(start))
    points = lift(graph, counts * ((stop - start) / max(num - endpoint, 1)) + start)
    if endpoint and num > 1:
        points[-1] = stop
    return points
