"""NumPy's functions that join entries: sums, running totals, differences and products of matrices."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import reduce
from itertools import accumulate
from string import ascii_letters
from typing import Any

import numpy as np

from cpso.expressions.operations import OPERATIONS
from cpso.expressions.tracing.dispatch import handles
from cpso.expressions.tracing.elementwise import lift_all
from cpso.expressions.tracing.refusals import refuse
from cpso.expressions.tracing.symbols import (
    HANDLERS,
    Symbol,
    by_parts,
    cast,
    inexact,
    joined,
    lift,
    parts,
    widest,
    wrap,
)

_EMPTY = {"ADD": 0.0, "MULTIPLY": 1.0}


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


def _of_complex_rows(operation: str, rows: Any, running: bool) -> Any:
    if operation == "ADD":
        return lift(rows.graph, by_parts(lambda part: (np.cumsum if running else np.sum)(part, axis=1), rows))
    totals = list(accumulate(rows.T, getattr(np, OPERATIONS[operation].ufunc)))
    return lift(rows.graph, totals).T if running else lift(rows.graph, totals[-1])


def _folding(operation: str, usual_axis: int | None = None) -> Callable[..., Any]:
    def fold(
        a: Any,
        axis: Any = usual_axis,
        dtype: Any = None,
        *,
        keepdims: bool = False,
        initial: Any = None,
        where: Any = True,
    ) -> Any:
        symbol = _floats(lift_all(a, 0 if initial is None else initial, where)[0], dtype)
        if where is not True:
            neutral = bool(_EMPTY[operation]) if operation in _EMPTY else initial
            if neutral is None:
                raise ValueError("a minimum or maximum with where= needs initial= too")
            symbol = lift(symbol.graph, np.where(where, symbol, neutral))
        graph, ids = symbol.graph, np.asarray(symbol.ids)
        axes = _axes(axis, ids.ndim)
        shape = [1 if k in axes else size for k, size in enumerate(ids.shape) if keepdims or k not in axes]
        rows = np.moveaxis(ids, axes, range(-len(axes), 0)).reshape(math.prod(shape), -1)
        if initial is not None:
            rows = np.insert(rows, 0, cast(lift(graph, initial), _kind(operation, symbol)).ids, axis=1)
        if symbol.kind == "c" and (rows.shape[1] or operation != "ADD"):
            totals = _of_complex_rows(operation, lift(graph, wrap(graph, rows, "c")), False)
            return wrap(graph, totals.ids.reshape(shape), "c")
        if not rows.shape[1]:
            return getattr(np, OPERATIONS[operation].ufunc).reduce(np.zeros((*shape, 0), symbol.dtype), -1)
        result = wrap(graph, graph.fold(operation, rows).reshape(shape), _kind(operation, symbol))
        return result + 0 if (operation, symbol.kind) == ("MULTIPLY", "i") else result  # Not -0.0

    return fold


def _scanning(operation: str, usual_axis: int | None = None) -> Callable[..., Any]:
    def scan(a: Any, axis: int | None = usual_axis, dtype: Any = None) -> Any:
        symbol = _floats(lift_all(a)[0], dtype)
        ids = np.ravel(symbol.ids) if axis is None else np.moveaxis(symbol.ids, axis, -1)
        graph, rows = symbol.graph, ids.reshape(-1, ids.shape[-1])
        if symbol.kind == "c":
            totals = _of_complex_rows(operation, wrap(graph, rows, "c"), True).ids
        else:
            totals = graph.scan(operation, rows)
        return wrap(graph, np.moveaxis(totals.reshape(ids.shape), -1, axis or 0), _kind(operation, symbol))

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
    def along(a: Any, axis: Any = usual_axis, *, keepdims: bool = False, where: Any = True) -> Any:
        return function(lift_all(a, where)[0], axis=axis, keepdims=keepdims, where=where)

    return along


def _count(a: Symbol, axis: Any, keepdims: bool, where: Any) -> Any:
    if where is True:
        return math.prod(a.shape[k] for k in _axes(axis, a.ndim))
    return np.sum(np.broadcast_to(where, a.shape), axis, keepdims=keepdims)


def _squared_size(a: Any) -> Any:
    return a.real**2 + a.imag**2 if np.iscomplexobj(a) else a**2


def _without_nan(extreme: Callable[..., Any], worst: float, a: Any, how: dict[str, Any]) -> Any:
    if a.kind != "f":
        return extreme(a, **how)
    return np.where(np.any(a == a, **how), extreme(np.where(a != a, worst, a), **how), math.nan)


def _initial(a: Any, how: dict[str, Any], value: bool) -> dict[str, Any]:
    return {} if how["where"] is True and a.size else {"initial": value}


_ALONG: dict[str, Callable[..., Any]] = {
    "mean": lambda a, **how: np.sum(a, **how) / _count(a, **how),
    "nansum": lambda a, **how: np.sum(np.where(a != a, 0, a), **how),
    "nanprod": lambda a, **how: np.prod(np.where(a != a, 1, a), **how),
    "nanmin": lambda a, **how: _without_nan(np.min, math.inf, a, how),
    "nanmax": lambda a, **how: _without_nan(np.max, -math.inf, a, how),
    "nanmean": lambda a, **how: np.nansum(a, **how) / np.sum(a == a, **how),
    "any": lambda a, **how: np.max(cast(a, "b"), **how, **_initial(a, how, False)),
    "all": lambda a, **how: np.min(cast(a, "b"), **how, **_initial(a, how, True)),
    "count_nonzero": lambda a, **how: np.sum(cast(a, "b"), **how),
    "ptp": lambda a, **how: np.max(a, **how) - np.min(a, **how),
}
HANDLERS.update({name: _along(function) for name, function in _ALONG.items()})
HANDLERS["logical_or.reduce"], HANDLERS["logical_and.reduce"] = _along(np.any, 0), _along(np.all, 0)
HANDLERS["logaddexp.reduce"] = lambda a, axis=0: reduce(np.logaddexp, np.moveaxis(lift_all(a)[0], axis, 0))


def _variance(skips_nan: bool, root: bool) -> Callable[..., Any]:
    def variance(
        a: Any, axis: Any = None, *, ddof: float = 0, keepdims: bool = False, where: Any = True
    ) -> Any:
        a = lift_all(a, where)[0]
        where = (a == a) & where if skips_nan else where
        squares = _squared_size(a - np.mean(a, axis, keepdims=True, where=where))
        freedom = np.maximum(_count(a, axis, keepdims, where) - ddof, 0)
        result = np.sum(squares, axis, keepdims=keepdims, where=where) / freedom
        result = np.where(freedom > 0, result, math.nan) if skips_nan else result
        return np.sqrt(result) if root else result

    return variance


HANDLERS.update(var=_variance(False, False), std=_variance(False, True))
HANDLERS.update(nanvar=_variance(True, False), nanstd=_variance(True, True))
HANDLERS["nancumsum"] = lambda a, axis=None: np.cumsum(
    np.where(np.isnan(lift_all(a)[0]), 0, lift_all(a)[0]), axis
)


@handles("cov")
def _cov(m: Any, y: Any = None, rowvar: bool = True, bias: bool = False, ddof: Any = None) -> Any:
    given = lift_all(m) if y is None else lift_all(m, y)
    rows = np.vstack([each if rowvar or each.ndim < 2 else each.T for each in given])
    rows = rows - np.mean(rows, axis=1, keepdims=True)
    return np.squeeze(rows @ np.conjugate(rows.T) / (rows.shape[1] - (1 - bias if ddof is None else ddof)))


@handles("corrcoef")
def _corrcoef(x: Any, y: Any = None, rowvar: bool = True) -> Any:
    covariance = _cov(x, y, rowvar)
    spread = np.sqrt(np.diagonal(covariance).real) if covariance.ndim else np.sqrt(covariance)
    ratios = covariance / np.multiply.outer(spread, spread)
    return ratios if np.iscomplexobj(ratios) else np.clip(ratios, -1, 1)


@handles("average")
def _average(a: Any, axis: Any = None, weights: Any = None) -> Any:
    if weights is None:
        return np.mean(lift_all(a)[0], axis)
    a, weights = lift_all(a, weights)
    if weights.shape != a.shape:
        a, axis = np.moveaxis(a, axis, -1), -1
    return np.sum(inexact(a) * weights, axis) / np.sum(weights, axis)


@handles("norm")
def norm(x: Any, ord: Any = None, axis: Any = None, keepdims: bool = False) -> Any:
    """Trace np.linalg.norm."""
    x = inexact(lift_all(x)[0])
    how: dict[str, Any] = {"axis": axis, "keepdims": keepdims}
    of_vectors = len(_axes(axis, x.ndim)) == 1
    if ord is None or ord == (2 if of_vectors else "fro"):
        return np.sqrt(np.sum(_squared_size(x) if x.kind == "c" else x * x, **how))
    if not of_vectors:
        axes = _axes(axis, x.ndim)
        size = _norm_of_matrices(np.moveaxis(x, axes, (-2, -1)), ord)
        return np.expand_dims(size, axes) if keepdims else size
    if abs(ord) == math.inf:
        return (np.max if ord > 0 else np.min)(np.abs(x), **how)
    return np.sum(np.abs(x) ** ord, **how) ** (1 / ord) if ord else np.sum(x != 0, **how) * 1.0


def _norm_of_matrices(x: Any, ord: Any) -> Any:
    if ord not in ("nuc", 1, -1, 2, -2, math.inf, -math.inf):
        raise ValueError(f"a matrix has no norm of order {ord!r}")
    if ord in ("nuc", 2, -2):
        sizes = np.linalg.svd(x, compute_uv=False)
    else:
        sizes = np.sum(np.abs(x), axis=-2 if abs(ord) == 1 else -1)
    return (np.sum if ord == "nuc" else np.max if ord > 0 else np.min)(sizes, axis=-1)


@handles("gradient")
def _gradient(f: Any, *spacings: Any, axis: Any = None, edge_order: int = 1) -> Any:
    f = inexact(lift_all(f, *spacings)[0])
    axes = _axes(axis, f.ndim)
    spacings = (spacings or (1.0,)) * (len(axes) if len(spacings) < 2 else 1)
    slopes = []
    for along, spacing in zip(axes, spacings, strict=True):
        y, x = np.moveaxis(f, along, -1), lift(f.graph, spacing)
        steps = np.diff(x) if x.ndim else np.full(y.shape[-1] - 1, 1.0) * x
        chords = np.diff(y) / steps
        bends = np.diff(chords) / (steps[:-1] + steps[1:])
        first, last = chords[..., :1], chords[..., -1:]
        if edge_order == 2:
            first, last = first - steps[0] * bends[..., :1], last + steps[-1] * bends[..., -1:]
        inner = chords[..., :-1] + steps[:-1] * bends
        slopes.append(np.moveaxis(np.concatenate([first, inner, last], -1), -1, along))
    return slopes[0] if len(slopes) == 1 else tuple(slopes)


@handles("unwrap")
def _unwrap(p: Any, discont: Any = None, axis: int = -1, *, period: float = 2 * math.pi) -> Any:
    p, half = np.moveaxis(lift_all(p)[0], axis, -1), period / 2
    steps = np.diff(p)
    least = (steps + half) % period - half
    jumps = np.where((least == -half) & (steps > 0), half, least) - steps
    jumps = np.where(np.abs(steps) < (half if discont is None else discont), 0.0, jumps)
    return np.moveaxis(np.concatenate([p[..., :1], p[..., 1:] + np.cumsum(jumps, -1)], -1), -1, axis)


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
def trapezoid(y: Any, x: Any = None, dx: Any = 1.0, axis: int = -1) -> Any:
    """Trace np.trapezoid."""
    y, steps = lift_all(y, dx if x is None else x)
    if x is not None:
        steps = np.diff(np.moveaxis(steps, axis, -1) if steps.ndim > 1 else steps)
    y = np.moveaxis(y, axis, -1)
    return np.sum(steps * (y[..., 1:] + y[..., :-1]) / 2, axis=-1)


@handles("matmul")
def _matmul(x1: Any, x2: Any) -> Any:
    a, b = lift_all(x1, x2)
    graph, kind = a.graph, widest([a, b])
    if not a.ndim or not b.ndim or a.shape[-1] != b.shape[-min(b.ndim, 2)]:
        raise ValueError(f"the shapes {a.shape} and {b.shape} do not fit a product of matrices")
    if kind == "c":
        if a.kind != "c" or b.kind != "c":
            return by_parts(
                lambda part: _matmul(part, b) if a.kind == "c" else _matmul(a, part),
                a if a.kind == "c" else b,
            )
        (p, q), (r, s) = parts(a), parts(b)
        return joined(p @ r - q @ s, p @ s + q @ r, graph)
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
    if not isinstance(subscripts, str):
        refuse("calls einsum with lists of axes", "Name the axes by letters")
    inputs, arrow, output = subscripts.replace(" ", "").partition("->")
    once = "".join(sorted(letter for letter in inputs if inputs.count(letter) == 1 and letter != ","))
    terms, symbols = inputs.split(","), lift_all(*operands)
    unnamed = [each.ndim - len(term.replace("...", "")) for term, each in zip(terms, symbols, strict=True)]
    spare = "".join(letter for letter in ascii_letters if letter not in subscripts)[: max(unnamed)]
    inputs = ",".join(
        term.replace("...", spare[len(spare) - n :]) for term, n in zip(terms, unnamed, strict=True)
    )
    output, letters = output.replace("...", spare) if arrow else spare + once, sorted(set(inputs) - {","})
    order = [*output, *(letter for letter in letters if letter not in output)]
    factors = []
    for own, symbol in zip(inputs.split(","), symbols, strict=True):
        kept = "".join(letter for letter in order if letter in own)
        ids = np.ravel(symbol.ids)[np.einsum(f"{own}->{kept}", np.arange(symbol.size).reshape(symbol.shape))]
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
    if inside.all() or a.graph.literal or ((known := v.known()) is not None and np.isfinite(known).all()):
        return _matmul(windows, weights)
    total = np.sum(windows * np.where(inside, weights, False), axis=1)  # An infinite weight meets no padding.
    return total != 0 if widest([a, v]) == "b" else total


@handles("correlate")
def _correlate(a: Any, v: Any, mode: str = "valid") -> Any:
    a, v = lift_all(a, v)
    if len(a) < len(v):  # NumPy exchanges them, which moves the middle of "same".
        return np.conjugate(_correlate(v, a, mode))[::-1]
    return _convolve(a, lift(a.graph, np.conjugate(v[::-1])), mode)


@handles("kron")
def _kron(a: Any, b: Any) -> Any:
    a, b = lift_all(a, b)
    ndim = max(a.ndim, b.ndim)
    left, right = ((1,) * (ndim - each.ndim) + each.shape for each in (a, b))
    product = a.reshape([n for size in left for n in (size, 1)]) * b.reshape(
        [n for size in right for n in (1, size)]
    )
    return product.reshape([m * n for m, n in zip(left, right, strict=True)])


@handles("vander")
def _vander(x: Any, N: int | None = None, increasing: bool = False) -> Any:
    x = lift_all(x)[0]
    powers = list(accumulate([x] * ((len(x) if N is None else N) - 1), np.multiply, initial=np.ones_like(x)))
    return np.stack(powers if increasing else powers[::-1], axis=1)


HANDLERS["outer"] = lambda a, b: _outer("multiply")(*map(np.ravel, lift_all(a, b)))
HANDLERS["vdot"] = lambda a, b: _matmul(*map(np.ravel, lift_all(np.conjugate(lift_all(a, b)[0]), b)))
HANDLERS["vecdot"] = lambda a, b, *, axis=-1: np.sum(
    np.conjugate(lift_all(a, b)[0]) * lift_all(a, b)[1], axis
)
HANDLERS["multi_dot"] = lambda arrays: reduce(np.dot, lift_all(*arrays))
HANDLERS["ediff1d"] = lambda ary: np.diff(np.ravel(lift_all(ary)[0]))
HANDLERS["vector_norm"] = lambda x, *, axis=None, ord=2: norm(np.ravel(x) if axis is None else x, ord, axis)
HANDLERS["matrix_norm"] = lambda x, *, keepdims=False, ord="fro": norm(x, ord, (-2, -1), keepdims)
HANDLERS["trace"] = lambda a, offset=0, axis1=0, axis2=1: np.sum(
    np.diagonal(lift_all(a)[0], offset, axis1, axis2), axis=-1
)
HANDLERS["linalg.trace"] = lambda x, *, offset=0: np.trace(lift_all(x)[0], offset, -2, -1)
