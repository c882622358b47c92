"""NumPy's functions that join entries: sums, running totals, differences and products of matrices."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np

from cpso.expressions.operations import OPERATIONS
from cpso.expressions.tracing.dispatch import handles
from cpso.expressions.tracing.elementwise import lift_all
from cpso.expressions.tracing.refusals import PLAIN, refuse
from cpso.expressions.tracing.symbols import HANDLERS, Symbol, cast, lift, widest, wrap

_EMPTY = {"ADD": 0.0, "MULTIPLY": 1.0}
_MOST_SORTED = 256


def _floats(symbol: Symbol, dtype: Any) -> Symbol:
    return symbol if dtype is None else lift(symbol.graph, symbol.astype(dtype))


def _kind(operation: str, symbol: Symbol) -> str:
    return "i" if symbol.kind == "b" and operation in _EMPTY else symbol.kind


def _axes(axis: Any, ndim: int) -> list[int]:
    axes = range(ndim) if axis is None else axis if isinstance(axis, tuple) else [axis]
    return (
        [range(max(ndim, 1))[each] for each in axes][: ndim or 0]
        if not ndim
        else [range(ndim)[k] for k in axes]
    )


def _folding(operation: str, usual_axis: int | None = None) -> Callable[..., Any]:
    def fold(
        a: Any, axis: Any = usual_axis, dtype: Any = None, *, keepdims: bool = False, initial: Any = None
    ) -> Any:
        symbol = _floats(lift_all(a, initial or 0)[0], dtype)
        graph, ids = symbol.graph, np.asarray(symbol.ids)
        axes = _axes(axis, ids.ndim)
        shape = [1 if k in axes else size for k, size in enumerate(ids.shape) if keepdims or k not in axes]
        rows = np.moveaxis(ids, axes, range(-len(axes), 0)).reshape(math.prod(shape), -1)
        if initial is not None:
            rows = np.insert(rows, 0, cast(lift(graph, initial), _kind(operation, symbol)).ids, axis=1)
        return wrap(graph, graph.fold(operation, rows).reshape(shape), _kind(operation, symbol))

    return fold


def _scanning(operation: str, usual_axis: int | None = None) -> Callable[..., Any]:
    def scan(a: Any, axis: int | None = usual_axis, dtype: Any = None) -> Any:
        symbol = _floats(lift_all(a)[0], dtype)
        ids = np.ravel(symbol.ids) if axis is None else np.moveaxis(symbol.ids, axis, -1)
        totals = symbol.graph.scan(operation, ids.reshape(-1, ids.shape[-1])).reshape(ids.shape)
        return wrap(symbol.graph, np.moveaxis(totals, -1, axis or 0), _kind(operation, symbol))

    return scan


def _outer(name: str) -> Callable[[Any, Any], Any]:
    def outer(a: Any, b: Any) -> Any:
        a, b = lift_all(a, b)
        return getattr(np, name)(a.reshape(a.shape + (1,) * b.ndim), b)

    return outer


for _operation, _names in {"ADD": "sum", "MULTIPLY": "prod", "MIN": "min amin", "MAX": "max amax"}.items():
    HANDLERS.update(dict.fromkeys(_names.split(), _folding(_operation)))
    HANDLERS[f"{OPERATIONS[_operation].ufunc}.reduce"] = _folding(_operation, 0)
    HANDLERS[f"{OPERATIONS[_operation].ufunc}.accumulate"] = _scanning(_operation, 0)
HANDLERS.update(cumsum=_scanning("ADD"), cumprod=_scanning("MULTIPLY"))
HANDLERS.update({f"{op.ufunc}.outer": _outer(op.ufunc) for op in OPERATIONS.values() if op.ufunc})


def _along(function: Callable[..., Any], usual_axis: int | None = None) -> Callable[..., Any]:
    def along(a: Any, axis: Any = usual_axis, *, keepdims: bool = False) -> Any:
        return function(lift_all(a)[0], axis=axis, keepdims=keepdims)

    return along


def _count(a: Symbol, axis: Any) -> int:
    return math.prod(a.shape[k] for k in _axes(axis, a.ndim))


def _without_nan(extreme: Callable[..., Any], worst: float, a: Any, how: dict[str, Any]) -> Any:
    if a.kind != "f":
        return extreme(a, **how)
    return np.where(np.any(a == a, **how), extreme(np.where(a != a, worst, a), **how), math.nan)


_ALONG: dict[str, Callable[..., Any]] = {
    "mean": lambda a, **how: np.sum(a, **how) / _count(a, how["axis"]),
    "nansum": lambda a, **how: np.sum(np.where(a != a, 0, a), **how),
    "nanprod": lambda a, **how: np.prod(np.where(a != a, 1, a), **how),
    "nanmin": lambda a, **how: _without_nan(np.min, math.inf, a, how),
    "nanmax": lambda a, **how: _without_nan(np.max, -math.inf, a, how),
    "nanmean": lambda a, **how: np.nansum(a, **how) / np.sum(a == a, **how),
    "any": lambda a, **how: np.max(cast(a, "b"), **how),
    "all": lambda a, **how: np.min(cast(a, "b"), **how),
    "count_nonzero": lambda a, **how: np.sum(cast(a, "b"), **how),
    "ptp": lambda a, **how: np.max(a, **how) - np.min(a, **how),
}
HANDLERS.update({name: _along(function) for name, function in _ALONG.items()})
HANDLERS["logical_or.reduce"], HANDLERS["logical_and.reduce"] = _along(np.any, 0), _along(np.all, 0)
HANDLERS["logaddexp.reduce"] = lambda a, axis=0: reduce(np.logaddexp, np.moveaxis(lift_all(a)[0], axis, 0))


@handles("var")
def _var(a: Any, axis: Any = None, *, ddof: float = 0, keepdims: bool = False) -> Any:
    a = lift_all(a)[0]
    return np.sum((a - np.mean(a, axis, keepdims=True)) ** 2, axis, keepdims=keepdims) / (
        _count(a, axis) - ddof
    )


@handles("std")
def _std(a: Any, axis: Any = None, *, ddof: float = 0, keepdims: bool = False) -> Any:
    return np.sqrt(_var(a, axis, ddof=ddof, keepdims=keepdims))


@handles("nanvar")
def _nanvar(a: Any, axis: Any = None, *, ddof: float = 0, keepdims: bool = False) -> Any:
    a, how = lift_all(a)[0], {"axis": axis, "keepdims": keepdims}
    squares = np.sum(np.where(a != a, 0, (a - np.nanmean(a, axis, keepdims=True)) ** 2), **how)
    freedom = np.sum(a == a, **how) - ddof
    return np.where(freedom > 0, squares / freedom, math.nan)


@handles("nanstd")
def _nanstd(a: Any, axis: Any = None, *, ddof: float = 0, keepdims: bool = False) -> Any:
    return np.sqrt(_nanvar(a, axis, ddof=ddof, keepdims=keepdims))


@handles("average")
def _average(a: Any, axis: Any = None, weights: Any = None) -> Any:
    if weights is None:
        return np.mean(lift_all(a)[0], axis)
    a, weights = lift_all(a, weights)
    if weights.shape != a.shape:
        a, axis = np.moveaxis(a, axis, -1), -1
    return np.sum(cast(a, "f") * weights, axis) / np.sum(weights, axis)


@handles("norm")
def _norm(x: Any, ord: Any = None, axis: Any = None, keepdims: bool = False) -> Any:
    x = cast(lift_all(x)[0], "f")
    how: dict[str, Any] = {"axis": axis, "keepdims": keepdims}
    of_vectors = len(_axes(axis, x.ndim)) == 1
    if ord is None or ord == (2 if of_vectors else "fro"):
        return np.sqrt(np.sum(x * x, **how))
    if not of_vectors:
        refuse(f"takes the norm {ord!r} of a matrix", f"Write it with np.abs, np.sum and np.max, or {PLAIN}")
    if abs(ord) == math.inf:
        return (np.max if ord > 0 else np.min)(np.abs(x), **how)
    return np.sum(np.abs(x) ** ord, **how) ** (1 / ord) if ord else np.sum(x != 0, **how) * 1.0


@handles("diff")
def _diff(a: Any, n: int = 1, axis: int = -1, prepend: Any = None, append: Any = None) -> Any:
    given = lift_all(a, *(part for part in (prepend, append) if part is not None))
    end = np.take(given[0], [0], axis).shape
    ends = [part if part.ndim else np.broadcast_to(part, end) for part in given[1:]]
    before = prepend is not None
    a = (
        np.moveaxis(np.concatenate([*ends[:before], given[0], *ends[before:]], axis), axis, 0)
        if n
        else given[0]
    )
    for _ in range(n):
        a = a[1:] != a[:-1] if a.dtype == bool else a[1:] - a[:-1]
    return np.moveaxis(a, 0, axis) if n else a


@handles("trapezoid", "trapz")
def _trapezoid(y: Any, x: Any = None, dx: Any = 1.0, axis: int = -1) -> Any:
    y, steps = lift_all(y, dx if x is None else x)
    if x is not None:
        steps = np.diff(np.moveaxis(steps, axis, -1) if steps.ndim > 1 else steps)
    y = np.moveaxis(y, axis, -1)
    return np.sum(steps * (y[..., 1:] + y[..., :-1]) / 2, axis=-1)


@handles("sort")
def _sort(a: Any, axis: int | None = -1, kind: Any = None) -> Any:
    """Batcher's merge exchange, as in Knuth's "Sorting and Searching", algorithm 5.2.2 M."""
    a = lift_all(a)[0]
    a = np.moveaxis(a.flatten() if axis is None else a.copy(), axis or 0, 0)
    if (size := len(a)) > _MOST_SORTED:
        refuse(f"sorts {size:,} values", f"Sort at most {_MOST_SORTED}, or {PLAIN}")
    if a.kind == "f":  # NaN goes last.
        numbers = np.sum(a == a, axis=0)
        a[...] = np.where(a != a, math.inf, a)
    p = top = 1 << max(size - 1, 1).bit_length() - 1
    while p:
        q, r, distance = top, 0, p
        while distance:
            low = np.flatnonzero(np.arange(size - distance) & p == r)
            first, second = a[low], a[low + distance]
            a[low], a[low + distance] = np.minimum(first, second), np.maximum(first, second)
            q, r, distance = q // 2, p, q - p
        p //= 2
    if a.kind == "f":
        a[...] = np.where(np.less.outer(np.arange(size), numbers), a, math.nan)
    return np.moveaxis(a, 0, axis or 0)


@handles("median")
def _median(a: Any, axis: int | None = None) -> Any:
    ordered = np.moveaxis(_sort(a, axis), axis or 0, 0)
    middle = np.mean(ordered[(len(ordered) - 1) // 2 : len(ordered) // 2 + 1], axis=0)
    return np.where(np.isnan(ordered[-1]), math.nan, middle)


@handles("matmul")
def _matmul(x1: Any, x2: Any) -> Any:
    a, b = lift_all(x1, x2)
    graph, kind = a.graph, widest([a, b])
    if not a.ndim or not b.ndim or a.shape[-1] != b.shape[-min(b.ndim, 2)]:
        raise ValueError(f"the shapes {a.shape} and {b.shape} do not fit a product of matrices")
    left, right = np.atleast_2d(a.ids), b.ids[:, None] if b.ndim == 1 else b.ids
    if max(a.ndim, b.ndim) > 2 or (a.known() is None and b.known() is None) or not left.size * right.size:
        terms = wrap(graph, left[..., None]) * wrap(graph, right[..., None, :, :])
        ids = lift(graph, np.sum(terms, axis=-2)).ids
    elif a.known() is not None:
        ids = np.transpose([graph.product(left, column) for column in right.T])
    else:
        ids = np.array([graph.product(right.T, row) for row in left])
    ids = ids.squeeze(tuple(axis for axis, side in ((-2, a), (-1, b)) if side.ndim == 1))
    return wrap(graph, ids.copy()) != 0 if kind == "b" else wrap(graph, ids.copy(), kind)


@handles("dot")
def _dot(a: Any, b: Any) -> Any:
    a, b = lift_all(a, b)
    if not a.ndim or not b.ndim:
        return np.multiply(a, b)
    return _matmul(a, b) if b.ndim <= 2 else _tensordot(a, b, (-1, -2))


@handles("inner")
def _inner(a: Any, b: Any) -> Any:
    a, b = lift_all(a, b)
    return _tensordot(a, b, (-1, -1)) if a.ndim and b.ndim else np.multiply(a, b)


@handles("tensordot")
def _tensordot(a: Any, b: Any, axes: Any = 2) -> Any:
    a, b = lift_all(a, b)
    left, right = (range(-axes, 0), range(axes)) if isinstance(axes, int) else map(np.atleast_1d, axes)
    a, b = np.moveaxis(a, left, range(-len(left), 0)), np.moveaxis(b, right, range(len(right)))
    outer, joined = a.shape[: a.ndim - len(left)], b.shape[: len(right)]
    if a.shape[len(outer) :] != joined:
        raise ValueError(f"the shapes {a.shape} and {b.shape} do not fit a sum of products")
    product = _matmul(a.reshape(-1, math.prod(joined)), b.reshape(math.prod(joined), -1))
    return product.reshape(outer + b.shape[len(right) :])


@handles("einsum")
def _einsum(subscripts: str, *operands: Any, optimize: Any = False) -> Any:
    if not isinstance(subscripts, str) or "." in subscripts:
        refuse("calls einsum with ... or with lists of axes", "Name every axis by a letter")
    inputs, arrow, output = subscripts.replace(" ", "").partition("->")
    letters = sorted(set(inputs) - {","})
    output = output if arrow else "".join(letter for letter in letters if inputs.count(letter) == 1)
    order = [*output, *(letter for letter in letters if letter not in output)]
    factors = []
    for own, symbol in zip(inputs.split(","), lift_all(*operands), strict=True):
        ids = np.einsum(f"{own}->{''.join(letter for letter in order if letter in own)}", symbol.ids)
        spread = np.expand_dims(ids, [k for k, letter in enumerate(order) if letter not in own])
        factors.append(wrap(symbol.graph, spread, symbol.kind))
    total = np.sum(reduce(np.multiply, factors), axis=tuple(range(len(output), len(order))))
    return total != 0 if all(factor.dtype == bool for factor in factors) else total


@handles("cross")
def _cross(a: Any, b: Any) -> Any:
    a, b = lift_all(a, b)
    if a.shape[-1] != 3 or b.shape[-1] != 3:
        refuse("takes np.cross of vectors that are not of length 3", "Write a[0] * b[1] - a[1] * b[0]")
    return a[..., [1, 2, 0]] * b[..., [2, 0, 1]] - a[..., [2, 0, 1]] * b[..., [1, 2, 0]]


@handles("convolve")
def _convolve(a: Any, v: Any, mode: str = "full") -> Any:
    a, v = sorted(map(np.atleast_1d, lift_all(a, v)), key=len, reverse=True)
    start = {"full": 0, "same": (len(v) - 1) // 2, "valid": len(v) - 1}[mode]
    stop = start + len(a) if mode == "same" else len(a) + len(v) - 1 - start
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(a, len(v) - 1), len(v))[start:stop]
    inside = np.lib.stride_tricks.sliding_window_view(np.pad(np.ones(len(a), bool), len(v) - 1), len(v))
    weights, inside = v[::-1], inside[start:stop]
    if inside.all() or ((known := v.known()) is not None and np.isfinite(known).all()):
        return _matmul(windows, weights)
    total = np.sum(windows * np.where(inside, weights, False), axis=1)  # An infinite weight meets no padding.
    return total != 0 if widest([a, v]) == "b" else total


HANDLERS["outer"] = lambda a, b: _outer("multiply")(*map(np.ravel, lift_all(a, b)))
HANDLERS["vdot"] = lambda a, b: _matmul(*map(np.ravel, lift_all(a, b)))
HANDLERS["trace"] = lambda a, offset=0, axis1=0, axis2=1: np.sum(
    np.diagonal(lift_all(a)[0], offset, axis1, axis2), axis=-1
)
HANDLERS["linalg.trace"] = lambda x, *, offset=0: np.trace(lift_all(x)[0], offset, -2, -1)
