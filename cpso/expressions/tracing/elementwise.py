"""NumPy's functions that work entry by entry, in terms of the table of operations."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import numpy as np

from cpso.expressions.operations import OPERATIONS
from cpso.expressions.tracing.dispatch import handles
from cpso.expressions.tracing.refusals import PLAIN, refuse
from cpso.expressions.tracing.symbols import (
    HANDLERS,
    Symbol,
    as_known,
    cast,
    graph_of,
    has_symbols,
    lift,
    lifted,
    operate,
    widest,
    wrap,
)


def _recorder(operation: str, arity: int) -> Callable[..., Any]:
    return (lambda x: operate(operation, x)) if arity == 1 else (lambda x1, x2: operate(operation, x1, x2))


HANDLERS.update({op.ufunc: _recorder(name, op.arity) for name, op in OPERATIONS.items() if op.ufunc})


def lift_all(*values: Any) -> list[Any]:
    """Return values as symbols of one graph."""
    graph = graph_of(*values)
    return [lift(graph, value) for value in values]


def _logical(operation: str, x1: Any, x2: Any) -> Any:
    return operate(operation, *(cast(symbol, "b") for symbol in lift_all(x1, x2)))


def _on_bits(operation: str, a: Any, b: Any) -> Any:
    """Return & | or ^ of whole numbers, from the bits that they share in two's complement."""
    masks = [each.graph.values(each.ids) for each in (a, b) if np.max(each.ids) < 0]
    count = min([int(np.max(mask)).bit_length() for mask in masks if np.min(mask) >= 0], default=54)
    weights = 2.0 ** np.arange(count + 1)
    halved = [np.floor(np.multiply.outer(each, 1 / weights)) for each in (a, b)]
    first, second = (lift(a.graph, each[..., :-1] - 2 * each[..., 1:]) for each in halved)
    weights[53:] *= -1  # The sign
    shared = cast(lift(a.graph, np.sum(first * second * weights[:-1], axis=-1)), "i")
    return shared if operation == "AND" else a - shared + (b if operation == "OR" else b - shared)


def _bitwise(operation: str, *values: Any) -> Any:
    symbols = lift_all(*values)
    if widest(symbols) == "i":
        return -1 - symbols[0] if operation == "NOT" else _on_bits(operation, *symbols)
    if widest(symbols) != "b":
        refuse(
            "applies & | ^ or ~ to numbers", "Put brackets around each comparison, and write ** for a power"
        )
    return operate(operation, *symbols, by_python=True)


@handles("where")
def where(condition: Any, x: Any = None, y: Any = None) -> Any:
    """Trace np.where."""
    if x is None or y is None:
        refuse("asks at which indices a condition on variables holds", "Write np.where(condition, a, b)")
    condition, x, y = lift_all(condition, x, y)
    graph, known = condition.graph, condition.known()
    if type(condition.ids) is int and condition.ids < 0:
        known = graph.values(condition.ids)
    ids = (
        graph.apply("WHERE", condition.ids, x.ids, y.ids) if known is None else np.where(known, x.ids, y.ids)
    )
    return wrap(graph, ids, widest([x, y]))


@handles("select")
def _select(condlist: Any, choicelist: Any, default: Any = 0) -> Any:
    for condition, choice in reversed(list(zip(condlist, choicelist, strict=True))):
        default = _lifting(np.where, condition, choice, default)
    return default


def _lifting(function: Callable[..., Any], *values: Any) -> Any:
    return function(*lift_all(*values)) if has_symbols(values) else function(*values)


@handles("clip")
def _clip(a: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None) -> Any:
    a = lift(graph_of(a, a_min, a_max, min, max), a).copy()
    for function, limit in ((np.maximum, a_min), (np.maximum, min), (np.minimum, a_max), (np.minimum, max)):
        a = a if limit is None else function(limit, a)
    return a


@handles("round", "around")
def _round(a: Any, decimals: int = 0) -> Any:
    a, scale = lift_all(a)[0], 10.0 ** abs(decimals)
    if a.kind == "i":
        return a.copy() if decimals >= 0 else cast(np.rint(a / scale) * scale, "i")
    if not decimals:
        return np.rint(a)
    return np.rint(a * scale) / scale if decimals > 0 else np.rint(a / scale) * scale


@handles("polyval")
def _polyval(p: Any, x: Any) -> Any:
    p, x = lift_all(p, x)
    return reduce(lambda total, coefficient: total * x + coefficient, p, np.zeros(x.shape, x.dtype)[()])


@handles("nan_to_num")
def _nan_to_num(x: Any, *, nan: Any = 0.0, posinf: Any = None, neginf: Any = None) -> Any:
    x, most = lift_all(x)[0], np.finfo(float).max
    if x.kind != "f":
        return +x
    finite = where(x == -math.inf, -most if neginf is None else neginf, where(x != x, nan, x))
    return where(x == math.inf, most if posinf is None else posinf, finite)


@handles("isclose")
def _isclose(a: Any, b: Any, rtol: float = 1e-5, atol: float = 1e-8) -> Any:
    a, b = lift_all(a, b)
    return ((np.abs(a - b) <= atol + rtol * np.abs(b)) & np.isfinite(b)) | np.equal(a, b)


@handles("logaddexp")
def _logaddexp(x1: Any, x2: Any) -> Any:
    x1, x2 = lift_all(x1, x2)
    return where(x1 == x2, x1 + math.log(2), np.maximum(x1, x2) + np.log1p(np.exp(-np.abs(x1 - x2))))


@handles("sinc")
def _sinc(x: Any) -> Any:
    x = lift_all(x)[0]
    return where(x == 0, 1.0, np.sin(math.pi * x) / (math.pi * x))


def _count_up_to(table: Any, x: Symbol) -> Any:
    """Return how many entries of a sorted table are at most x."""
    graph, table = x.graph, as_known(table)
    if has_symbols(table) or graph.literal or len(table) < 4 or table[0] == table[-1]:
        return sum(np.logical_not(x < entry) for entry in table)
    return lifted(graph, graph.add("SEARCH", "", [x.ids], lift(graph, table).ids), "i")


@handles("searchsorted")
def _searchsorted(a: Any, v: Any, side: str = "left") -> Any:
    a, v = lift_all(a, v)
    return (
        _count_up_to(a, v) if side == "right" else where(v != v, len(a), len(a) - _count_up_to(-a[::-1], -v))
    )


@handles("take")
def take(a: Any, indices: Any, axis: int | None = None) -> Any:
    """Trace np.take. An index that depends on variables gives NaN where it is out of range."""
    graph = graph_of(a, indices)
    table: Any = lift(graph, a)
    indices = as_known(indices)
    if not has_symbols(indices):
        return wrap(graph, np.take(table.ids, indices, axis), table.kind)
    index: Any = cast(lift(graph, indices), "i")
    size = table.size
    if axis is not None and table.ndim > 1:
        parts = np.moveaxis(table, axis, -1)
        picked = [take(row, index) for row in parts.reshape(-1, parts.shape[-1])]
        together = lift(graph, picked).reshape(*parts.shape[:-1], *index.shape)
        sources = range(table.ndim - 1, together.ndim)
        return np.moveaxis(together, list(sources), [axis % table.ndim + k for k in range(index.ndim)])
    if table.known() is not None and not graph.literal and size and np.ptp(table.ids):
        return lifted(graph, graph.add("TAKE", "", [index.ids], table.ids.ravel()), table.kind)
    index, entries = where(index < 0, index + size, index), table.flat
    result: Any = entries[-1] if graph.literal else math.nan
    for position, entry in enumerate(entries):
        result = where(index == position, entry, result)
    return lifted(graph, result.ids, table.kind)


@handles("interp")
def _interp(x: Any, xp: Any, fp: Any, left: Any = None, right: Any = None) -> Any:
    graph = graph_of(x, xp, fp, left, right)
    x, xp, fp = (cast(lift(graph, value), "f") for value in (x, xp, fp))
    if xp.shape != fp.shape or xp.ndim != 1 or not xp.size:
        raise ValueError(f"np.interp needs xp and fp of one length; got the shapes {xp.shape} and {fp.shape}")
    x = wrap(graph, x.ids)
    if has_symbols(as_known([x, xp])):
        piece = np.maximum(_count_up_to(xp, lift(graph, x)) - 1, 0)
    else:
        piece = np.maximum(np.searchsorted(xp.known(), as_known(x), "right") - 1, 0)
    with np.errstate(all="ignore"):  # Two equal xp make a step, and no point falls between them.
        slopes = np.append((fp[1:] - fp[:-1]) / (xp[1:] - xp[:-1]), 0.0)
    slope, start, value = take(slopes, piece), take(xp, piece), take(fp, piece)
    with np.errstate(all="ignore"):
        inside = slope * (x - start) + value
        if has_symbols(table := as_known([slopes, xp])) or not np.isfinite(table).all():
            # As NumPy does where that gives NaN: come from the other end, and keep a level piece level.
            after = np.minimum(piece + 1, xp.size - 1)
            other = slope * (x - take(xp, after)) + take(fp, after)
            other = _lifting(np.where, (other != other) & (value == take(fp, after)) & (x == x), value, other)
            inside = _lifting(
                np.where, x == start, value, _lifting(np.where, inside != inside, other, inside)
            )
    result = _lifting(np.where, x < xp[0], fp[0] if left is None else left, inside)
    result = _lifting(np.where, x == xp[-1], fp[-1], result) if right is not None else result
    return _lifting(np.where, x > xp[-1], fp[-1] if right is None else right, result)


@handles("isin")
def _isin(element: Any, test_elements: Any) -> Any:
    element, tests = lift_all(element, test_elements)
    return reduce(np.logical_or, (element == test for test in np.ravel(tests)))


@handles("[]")
def _index(array: Any, key: Any) -> Any:
    index = lift(array.graph, key) if not isinstance(key, tuple | slice) else None
    if index is None or index.kind == "b":
        refuse("picks entries by a condition on variables", "Keep the shape, as in np.where(condition, a, 0)")
    return take(array, index, 0)


@handles("[]=")
def _assign(array: Any, key: Any, value: Any) -> None:
    if not isinstance(key, Symbol) or key.kind != "b" or key.shape != array.shape or np.ndim(value):
        refuse("stores at a place that depends on variables", "Write a = np.where(condition, b, a)")
    array[...] = where(key, value, array)


def _unary(function: Callable[[Any], Any]) -> Callable[[Any], Any]:
    return lambda x: function(lift_all(x)[0])


def _binary(function: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    return lambda x1, x2: function(*lift_all(x1, x2))


_UNARY: dict[str, Callable[[Any], Any]] = {
    "fabs": lambda x: np.abs(cast(x, "f")),
    "positive conjugate real": lambda x: +x,
    "reciprocal": lambda x: (
        1 / x if x.kind == "f" else refuse("inverts integers", f"Write 1 / v, or {PLAIN}")
    ),
    "deg2rad radians": lambda x: x * (math.pi / 180),
    "rad2deg degrees": lambda x: x * (180 / math.pi),
    "fix": np.trunc,
    "isnan": lambda x: np.not_equal(x, x),
    "isinf": lambda x: np.abs(x) == math.inf,
    "isfinite": lambda x: np.abs(x) < math.inf,
    "signbit": lambda x: np.copysign(1.0, x) < 0,
    "invert": partial(_bitwise, "NOT"),
}
_BINARY: dict[str, Callable[[Any, Any], Any]] = {
    "float_power": lambda a, b: np.power(cast(a, "f"), b),
    "fmax": lambda a, b: where((a >= b) | (b != b), a, b),
    "fmin": lambda a, b: where((a <= b) | (b != b), a, b),
    "fmod": lambda a, b: cast(np.copysign(np.abs(a) % np.abs(b), a), "f" if widest([a, b]) == "f" else "i"),
    "heaviside": lambda a, b: where(a == 0, b, np.maximum(np.sign(a), 0.0)),
    "left_shift": lambda a, b: cast(a * np.exp2(b), "i"),
    "right_shift": lambda a, b: cast(np.floor(a * np.exp2(-b)), "i"),
    "logical_and": partial(_logical, "AND"),
    "logical_or": partial(_logical, "OR"),
    "logical_xor": partial(_logical, "NOT_EQUAL"),
    "bitwise_and": partial(_bitwise, "AND"),
    "bitwise_or": partial(_bitwise, "OR"),
    "bitwise_xor": partial(_bitwise, "NOT_EQUAL"),
}
HANDLERS.update({name: _unary(function) for names, function in _UNARY.items() for name in names.split()})
HANDLERS.update({name: _binary(function) for name, function in _BINARY.items()})
