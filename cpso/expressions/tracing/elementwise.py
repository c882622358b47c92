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
    by_parts,
    cast,
    graph_of,
    has_symbols,
    inexact,
    lift,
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
    first, second = lift_all(*(each[..., :-1] - 2 * each[..., 1:] for each in halved), a)[:2]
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
        return HANDLERS["nonzero"](condition)
    condition, x, y = lift_all(condition, x, y)
    condition = cast(condition, "b") if condition.kind == "c" else condition
    if "c" in (x.kind, y.kind):
        return by_parts(partial(where, condition), x, y)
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
    graph = graph_of(a, a_min, a_max, min, max)
    a = lift(graph, a).copy()
    for function, limit in ((np.maximum, a_min), (np.maximum, min), (np.minimum, a_max), (np.minimum, max)):
        if limit is not None:  # A saved limit is compared as text, so its operands keep their order.
            a = function(a, limit) if graph.literal else function(limit, a)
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
    if x.kind == "c":
        return by_parts(partial(_nan_to_num, nan=nan, posinf=posinf, neginf=neginf), x)
    if x.kind != "f":
        return +x
    finite = where(x == -math.inf, -most if neginf is None else neginf, where(x != x, nan, x))
    return where(x == math.inf, most if posinf is None else posinf, finite)


@handles("isclose")
def _isclose(a: Any, b: Any, rtol: float = 1e-5, atol: float = 1e-8) -> Any:
    a, b = lift_all(a, b)
    return ((np.abs(a - b) <= atol + rtol * np.abs(b)) & np.isfinite(b)) | np.equal(a, b)


HANDLERS["allclose"] = lambda a, b, rtol=1e-5, atol=1e-8: np.all(_isclose(a, b, rtol, atol))


@handles("piecewise")
def _piecewise(x: Any, condlist: Any, funclist: Any, *args: Any, **options: Any) -> Any:
    x = lift(graph_of(x, condlist, funclist), x)
    conditions: Any = (
        [condlist]
        if np.ndim(lift(x.graph, condlist)) == x.ndim > 0 or not np.iterable(condlist)
        else condlist
    )
    values = [each(x, *args, **options) if callable(each) else each for each in funclist]
    result = np.full_like(x, values.pop() if len(values) > len(conditions) else 0)
    for condition, value in zip(conditions, values, strict=True):
        result = where(lift(x.graph, condition), value, result)
    return cast(lift(x.graph, result), x.kind)


@handles("logaddexp")
def _logaddexp(x1: Any, x2: Any) -> Any:
    x1, x2 = lift_all(x1, x2)
    return where(x1 == x2, x1 + math.log(2), np.maximum(x1, x2) + np.log1p(np.exp(-np.abs(x1 - x2))))


@handles("sinc")
def _sinc(x: Any) -> Any:
    x = lift_all(x)[0]
    return where(x == 0, 1.0, np.sin(math.pi * x) / (math.pi * x))


@handles("isin")
def _isin(element: Any, test_elements: Any) -> Any:
    element, tests = lift_all(element, test_elements)
    return reduce(np.logical_or, (element == test for test in np.ravel(tests)))


def _unary(function: Callable[[Any], Any]) -> Callable[[Any], Any]:
    return lambda x: function(lift_all(x)[0])


def _binary(function: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    return lambda x1, x2: function(*lift_all(x1, x2))


_UNARY: dict[str, Callable[[Any], Any]] = {
    "fabs": lambda x: np.abs(cast(x, "f")),
    "positive": lambda x: +x,
    "reciprocal": lambda x: (
        1 / x if x.kind in "fc" else refuse("inverts integers", f"Write 1 / v, or {PLAIN}")
    ),
    "deg2rad radians": lambda x: x * (math.pi / 180),
    "rad2deg degrees": lambda x: x * (180 / math.pi),
    "fix": np.trunc,
    "modf": lambda x: (np.copysign(where(np.isinf(x), 0.0, x - np.trunc(x)), x), np.trunc(cast(x, "f"))),
    "isposinf": lambda x: np.equal(x, math.inf),
    "isneginf": lambda x: np.equal(x, -math.inf),
    "isnan": lambda x: np.not_equal(x, x),
    "isinf": lambda x: np.abs(x) == math.inf,
    "isfinite": lambda x: np.abs(x) < math.inf,
    "signbit": lambda x: np.copysign(1.0, x) < 0,
    "invert": partial(_bitwise, "NOT"),
}
_BINARY: dict[str, Callable[[Any, Any], Any]] = {
    "float_power": lambda a, b: np.power(inexact(a), b),
    "fmax": lambda a, b: where((a >= b) | (b != b), a, b),
    "fmin": lambda a, b: where((a <= b) | (b != b), a, b),
    "fmod": lambda a, b: cast(np.copysign(np.abs(a) % np.abs(b), a), "f" if widest([a, b]) == "f" else "i"),
    "heaviside": lambda a, b: where(a == 0, b, np.maximum(np.sign(a), 0.0)),
    "divmod": lambda a, b: (np.floor_divide(a, b), np.remainder(a, b)),
    "ldexp": lambda a, b: a * np.exp2(b),
    "logaddexp2": lambda a, b: np.logaddexp(a * math.log(2), b * math.log(2)) / math.log(2),
    "array_equal": lambda a, b: a.shape == b.shape and np.all(np.equal(a, b)),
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
