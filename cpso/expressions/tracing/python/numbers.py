"""`math`, `float` and `int` for symbols. They give Python's numbers, and raise where Python does."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np

from cpso.expressions.operations import OPERATIONS
from cpso.expressions.tracing.paths import State
from cpso.expressions.tracing.python.builtins import replaces
from cpso.expressions.tracing.python.iteration import items_of
from cpso.expressions.tracing.python.native import attempt, by_cases, special_method
from cpso.expressions.tracing.python.operators import BINARY
from cpso.expressions.tracing.symbols import HANDLERS, Symbol, cast, has_symbols, lift, operate
from cpso.expressions.tracing.unions import Unwritten

_INF = math.inf
_LARGEST_FACTORIAL = 170  # that a double can hold

# By operation: the arguments outside the domain of math's function
_OUTSIDE: dict[str, Callable[[Any], Any]] = {
    "SQRT": lambda x: x < 0,
    **dict.fromkeys(["LOG", "LOG2", "LOG10"], lambda x: x <= 0),
    "LOG1P": lambda x: x <= -1,
    **dict.fromkeys(["SIN", "COS", "TAN"], lambda x: abs(x) == _INF),
    **dict.fromkeys(["ARCSIN", "ARCCOS"], lambda x: abs(x) > 1),
    "ARCCOSH": lambda x: x < 1,
    "ARCTANH": lambda x: abs(x) >= 1,
}
_OVERFLOWING = ("EXP", "EXP2", "EXPM1", "SINH", "COSH")
_TOTAL = ("ARCTAN", "TANH", "ARCSINH", "CBRT")


def _on_symbols(*originals: Any) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Register a function of single numbers, which gets them all as symbols if one of them is."""

    def register(function: Callable[..., Any]) -> Callable[..., Any]:
        for original in originals:
            replaces(original)(_replacement(original, function))
        return function

    return register


def _replacement(original: Any, function: Callable[..., Any]) -> Callable[..., Any]:
    def replacement(state: State, *args: Any, **named: Any) -> Any:
        if len(args) == 1 and type(x := args[0]) is Symbol and x.graph is state.graph and x.kind != "c":
            return function(state, x, **named)

        def definite(*given: Any) -> Any:
            if given and (method := special_method(given[0], f"__{original.__name__}__")):
                return state.call(state, method, given, named)
            if given and type(given[0]) is Unwritten:
                given[0].refuse()
            if not any(isinstance(each, Symbol) and each.known() is None for each in given):
                return original(
                    *(np.asarray(each) if isinstance(each, Symbol) else each for each in given), **named
                )
            return attempt(
                state, lambda: function(state, *(_single(state, each) for each in given), **named), given
            )

        return by_cases(state, args, definite)

    return replacement


def _single(state: State, value: Any) -> Any:
    symbol = lift(state.graph, value)
    if symbol.kind == "c" or symbol.size != 1:
        float(np.zeros(symbol.shape, symbol.dtype).tolist())  # Python's TypeError
    return Symbol(state.graph, int(np.asarray(symbol.ids).item()), symbol.kind, symbol.plain)


def _python(value: Any, kind: str = "f") -> Any:
    """Return one of Python's numbers."""
    return Symbol(value.graph, value.ids, kind, True) if isinstance(value, Symbol) else value.item()


def _require_domain(state: State, outside: Any) -> None:
    state.fail(state.truth(outside), ValueError("math domain error"))


def _require_range(state: State, result: Any, *arguments: Any) -> None:
    finite = reduce(state.logic.both, (state.truth(abs(each) < _INF) for each in arguments))
    state.fail(state.logic.both(state.truth(abs(result) == _INF), finite), OverflowError("math range error"))


def _elementary(operation: str) -> Callable[[State, Any], Any]:
    def function(state: State, x: Symbol) -> Any:
        result = Symbol(state.graph, state.graph.unary(operation, x.ids), "f", True)
        if operation in _OUTSIDE:
            _require_domain(state, _OUTSIDE[operation](x))
        elif operation in _OVERFLOWING:
            _require_range(state, result, x)
        return result

    return function


for _name in (*_OUTSIDE, *_OVERFLOWING, *_TOTAL):
    _on_symbols(OPERATIONS[_name].on_numbers)(_elementary(_name))


@_on_symbols(math.log)
def _log(state: State, x: Any, base: Any = None) -> Any:
    log = _elementary("LOG")
    return log(state, x) if base is None else BINARY["/"](state, log(state, x), log(state, base))


@_on_symbols(math.pow)
def _pow(state: State, x: Any, y: Any) -> Any:
    result = _python(operate("POWER", _python(x), _python(y)))
    fractional = state.truth((x < 0) & (x > -_INF) & (np.floor(_python(y)) < y))
    if y.ids >= 0 or state.graph.values(y.ids) % 1 or state.graph.values(y.ids) < 0:
        _require_domain(state, state.symbol(state.logic.either(fractional, state.truth((x == 0) & (y < 0)))))
    _require_range(state, result, x, y)
    return result


@_on_symbols(math.fmod)
def _fmod(state: State, x: Any, y: Any) -> Any:
    _require_domain(state, (y == 0) | (abs(x) == _INF))
    return _python(np.fmod(_python(x), _python(y)))


@_on_symbols(math.remainder)
def _remainder(state: State, x: Any, y: Any) -> Any:
    rest, size = _fmod(state, x, 2 * y), abs(y)  # Twice y keeps the parity, which decides a tie.
    rest = np.where(abs(rest) > size / 2, rest - np.copysign(size, rest), rest)
    return _python(
        np.where(
            (abs(rest) >= size / 2) & (abs(_fmod(state, x, 2 * y)) > size),
            rest - np.copysign(size, rest),
            rest,
        )
    )


def _whole(operation: str) -> Callable[[State, Any], Any]:
    def function(state: State, x: Any) -> Any:
        if x.kind != "f":
            return _python(x, "i")
        state.fail(state.truth(x != x), ValueError("cannot convert float NaN to integer"))
        state.fail(state.truth(abs(x) == _INF), OverflowError("cannot convert float infinity to integer"))
        result = operate(operation, x)
        return _python(result if state.graph.literal else result + 0.0, "i")  # An int is never -0.0.

    return function


_on_symbols(int, math.trunc)(_whole("TRUNC"))
_on_symbols(math.floor)(_whole("FLOOR"))
_on_symbols(math.ceil)(_whole("CEIL"))


@replaces(round)
def _round(state: State, number: Any, ndigits: Any = None) -> Any:
    def definite(x: Any, digits: Any) -> Any:
        if type(x) is not Symbol:
            return attempt(state, lambda: round(x, digits), (x, digits))
        if digits is None:
            return _whole("RINT")(state, x)
        rounded = attempt(state, lambda: HANDLERS["round"](x, operator.index(digits)), ())
        return Symbol(state.graph, rounded.ids, "f" if x.kind == "f" else "i", x.plain)

    return by_cases(state, (number, ndigits), definite)


@replaces(pow)
def _power(state: State, base: Any, exp: Any, mod: Any = None) -> Any:
    if mod is not None and not has_symbols((base, exp, mod)):
        return NotImplemented
    power = BINARY["**"](state, base, exp)
    return power if mod is None else BINARY["%"](state, power, mod)


@replaces(divmod)
def _divmod(state: State, a: Any, b: Any) -> Any:
    return BINARY["//"](state, a, b), BINARY["%"](state, a, b)


@_on_symbols(math.factorial)
def _factorial(state: State, n: Any) -> Any:
    math.factorial(0.0 if n.kind == "f" else 0)  # type: ignore[arg-type]  # Python's TypeError for a float
    _require_domain(state, (n < 0) | (n > _LARGEST_FACTORIAL))
    table = np.array([float(math.factorial(k)) for k in range(_LARGEST_FACTORIAL + 1)])
    return _python(HANDLERS["take"](table, n), "i")


@replaces(math.dist)
def _dist(state: State, p: Any, q: Any) -> Any:
    def definite(p: Any, q: Any) -> Any:
        if not has_symbols((p, q)):
            return math.dist(p, q)
        return state.call(state, math.hypot, tuple(a - b for a, b in zip(p, q, strict=True)), {})

    return by_cases(state, (items_of(state, p), items_of(state, q)), definite, deep=True)


@_on_symbols(math.isclose)
def _isclose(state: State, a: Any, b: Any, *, rel_tol: float = 1e-9, abs_tol: float = 0.0) -> Any:
    gap, size = abs(a - b), np.maximum(abs(a), abs(b))
    return _python((a == b) | ((gap < _INF) & ((gap <= rel_tol * size) | (gap <= abs_tol))), "b")


_SIMPLE: list[tuple[Any, Callable[..., Any]]] = [
    (float, _python),
    (math.fabs, lambda x: _python(abs(_python(x)))),
    (math.degrees, lambda x: _python(x * (180 / math.pi))),
    (math.radians, lambda x: _python(x * (math.pi / 180))),
    (math.isnan, lambda x: _python(x != x, "b")),
    (math.isinf, lambda x: _python(abs(x) == _INF, "b")),
    (math.isfinite, lambda x: _python(abs(x) < _INF, "b")),
    (math.atan2, lambda y, x: _python(operate("ARCTAN2", y, x))),
    (math.copysign, lambda x, y: _python(operate("COPYSIGN", x, y))),
    (
        math.hypot,
        lambda x, *more: _python(reduce(lambda a, b: operate("HYPOT", a, b), more, abs(_python(x)))),
    ),
    (math.ldexp, lambda x, n: _python(x * operate("EXP2", n))),
    (math.modf, lambda x: (_python(x - np.trunc(_python(x))), _python(np.trunc(_python(x))))),
]
for _original, _function in _SIMPLE:
    _on_symbols(_original)(lambda state, *args, function=_function: function(*args))


def _numpy_type(original: Any, kind: str) -> None:
    def convert(state: State, *args: Any) -> Any:
        def definite(value: Any) -> Any:
            if not has_symbols(value):
                return original(value)
            symbol = cast(lift(state.graph, value), kind)
            return symbol.copy() if symbol.ndim else Symbol(state.graph, symbol.ids, kind)

        return by_cases(state, args, definite, deep=True) if len(args) == 1 else NotImplemented

    replaces(original)(convert)


for _original, _kind in [(np.float64, "f"), (np.int64, "i"), (np.int32, "i"), (np.bool_, "b")]:
    _numpy_type(_original, _kind)
