"""Complex numbers, as pairs of real ones.

The sign of a zero decides on which side of a branch cut a number lies. So a real operand gets the imaginary
part +0, as in NumPy, and no product with it is left out. The roots and inverse functions follow Kahan,
"Branch Cuts for Complex Elementary Functions" (1987).
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from cpso.expressions.tracing.dispatch import handles
from cpso.expressions.tracing.elementwise import lift_all
from cpso.expressions.tracing.paths import fail_if
from cpso.expressions.tracing.refusals import refuse
from cpso.expressions.tracing.standins import stands_in
from cpso.expressions.tracing.symbols import HANDLERS, Symbol, cast, joined, parts

_Pair = tuple[Any, Any]

_MOST_MULTIPLIED = 100  # NumPy finds a whole power below this by multiplying.
_SATURATED = 170.0  # Past this, tanh is ±1 to the last bit. Up to it, sinh² does not overflow.


def _multiply(a: Any, b: Any, c: Any, d: Any) -> _Pair:
    return a * c - b * d, a * d + b * c


def _divide(a: Any, b: Any, c: Any, d: Any) -> _Pair:
    """Smith's method, which does not overflow on the way."""
    flat = np.abs(c) >= np.abs(d)
    larger = np.where(flat, c, d)
    ratio = np.where(flat, d, c) / np.where(larger == 0, 1.0, larger)
    p, q = np.where(flat, 1.0, ratio), np.where(flat, ratio, 1.0)
    scale = 1 / (c * p + d * q)
    return (a * p + b * q) * scale, (b * p - a * q) * scale


def _sqrt(x: Any, y: Any) -> _Pair:
    """It takes no `abs` of x or y, whose derivative would be lost on the axes."""
    right, side = x >= 0, np.copysign(1.0, y)
    larger = np.sqrt(0.5 * (np.where(right, x, -x) + np.hypot(x, y)))
    smaller = y / np.where(larger == 0, 1.0, 2 * larger)
    return np.where(right, larger, side * smaller), np.where(right, smaller, side * larger)


def _exp(x: Any, y: Any) -> _Pair:
    size = np.exp(x)
    return size * np.cos(y), size * np.sin(y)


def _log(x: Any, y: Any, scale: float = 1.0) -> _Pair:
    size, angle = np.log(np.hypot(x, y)), np.arctan2(y, x)
    return (size, angle) if scale == 1 else (size * scale, angle * scale)


def _power(a: Any, b: Any, c: Any, d: Any) -> _Pair:
    fixed = not isinstance(c, Symbol) and not isinstance(d, Symbol) and np.ndim(c) == np.ndim(d) == 0
    if fixed and d == 0 and c == 0.5:
        return _sqrt(a, b)
    if fixed and d == 0 and abs(c) < _MOST_MULTIPLIED and c == int(c):
        result = _whole_power(a, b, abs(int(c))) if c else (np.ones(np.shape(a)), 0.0)
        return result if c >= 0 else _divide(*map(np.float64, (1, 0)), *result)
    x, y = _exp(*_multiply(*_log(a, b), c, d))
    zero, one = (a == 0) & (b == 0) & (c > 0), (c == 0) & (d == 0)
    return np.where(one, 1.0, np.where(zero, 0.0, x)), np.where(one | zero, 0.0, y)


def _whole_power(x: Any, y: Any, n: int) -> _Pair:
    if n == 1:
        return x, y
    half = _whole_power(x, y, n // 2)
    square = _multiply(*half, *half)
    return _multiply(x, y, *square) if n % 2 else square


def _tanh(x: Any, y: Any) -> _Pair:
    t, s = np.tan(y), np.sinh(np.clip(x, -_SATURATED, _SATURATED))
    beta = 1 + t * t
    scale = 1 / (1 + beta * s * s)
    return beta * np.sqrt(1 + s * s) * s * scale, t * scale


def _arcsin(x: Any, y: Any) -> _Pair:
    (a, b), (c, d) = _sqrt(1 - x, -y), _sqrt(1 + x, y)
    return np.arctan2(x, a * c - b * d), np.arcsinh(a * d - b * c)


def _arccos(x: Any, y: Any) -> _Pair:
    (a, b), (c, d) = _sqrt(1 - x, -y), _sqrt(1 + x, y)
    return 2 * np.arctan2(a, c), np.arcsinh(c * b - d * a)


def _arccosh(x: Any, y: Any) -> _Pair:
    (a, b), (c, d) = _sqrt(x - 1, y), _sqrt(x + 1, y)
    return np.arcsinh(a * c + b * d), 2 * np.arctan2(b, c)


def _arctanh(x: Any, y: Any) -> _Pair:
    side = np.copysign(1.0, x)  # It is odd, and near x = -1 the logarithm would cancel.
    size = np.log1p(4 * side * x / ((1 - side * x) ** 2 + y * y))
    return 0.25 * side * size, 0.5 * np.arctan2(2 * y, (1 - x) * (1 + x) - y * y)


def _turned(function: Callable[[Any, Any], _Pair]) -> Callable[[Any, Any], _Pair]:
    """Return -i f(i z) for an odd f, which is f with the parts exchanged."""
    return lambda x, y: function(y, x)[::-1]


def _sign(x: Any, y: Any) -> _Pair:
    if np.sign(1j) == 1:  # Before NumPy 2
        return np.sign(np.where(x == 0, y, x)), 0.0
    size = np.where((x == 0) & (y == 0), 1.0, np.hypot(x, y))
    return x / size, y / size


# By the name of the operation. Each takes the parts of its operands, and gives a pair or a real value.
_OPERATIONS: dict[str, Callable[..., Any]] = {
    "ADD": lambda a, b, c, d: (a + c, b + d),
    "SUBTRACT": lambda a, b, c, d: (a - c, b - d),
    "MULTIPLY": _multiply,
    "DIVIDE": _divide,
    "POWER": _power,
    "EQUAL": lambda a, b, c, d: (a == c) & (b == d),
    "NOT_EQUAL": lambda a, b, c, d: (a != c) | (b != d),
    "NOT": lambda x, y: (x == 0) & (y == 0),
    "NEGATE": lambda x, y: (-x, -y),
    "SQUARE": lambda x, y: _multiply(x, y, x, y),
    "ABS": np.hypot,
    "SIGN": _sign,
    "RINT": lambda x, y: (np.rint(x), np.rint(y)),
    "SQRT": _sqrt,
    "EXP": _exp,
    "EXP2": lambda x, y: _exp(x * math.log(2), y * math.log(2)),
    "EXPM1": lambda x, y: (np.expm1(x) * np.cos(y) - 2 * np.sin(y / 2) ** 2, np.exp(x) * np.sin(y)),
    "LOG": _log,
    "LOG2": partial(_log, scale=1 / math.log(2)),
    "LOG10": partial(_log, scale=1 / math.log(10)),
    "LOG1P": lambda x, y: _log(1 + x, y),
    "SIN": lambda x, y: (np.sin(x) * np.cosh(y), np.cos(x) * np.sinh(y)),
    "COS": lambda x, y: (np.cos(x) * np.cosh(y), -np.sin(x) * np.sinh(y)),
    "TAN": _turned(_tanh),
    "SINH": lambda x, y: (np.sinh(x) * np.cos(y), np.cosh(x) * np.sin(y)),
    "COSH": lambda x, y: (np.cosh(x) * np.cos(y), np.sinh(x) * np.sin(y)),
    "TANH": _tanh,
    "ARCSIN": _arcsin,
    "ARCCOS": _arccos,
    "ARCTAN": _turned(_arctanh),
    "ARCSINH": _turned(_arcsin),
    "ARCCOSH": _arccosh,
    "ARCTANH": _arctanh,
}


@handles("complex operation")
def _operate(operation: str, operands: list[Symbol], plain: bool) -> Any:
    if operation not in _OPERATIONS:
        refuse(
            f"applies {operation.lower().replace('_', ' ')} to a complex number",
            "Take its .real, its .imag or its abs first",
        )
    if plain and operation == "DIVIDE":
        x, y = parts(operands[1])
        fail_if((x == 0) & (y == 0), ZeroDivisionError("complex division by zero"))
    with np.errstate(all="ignore"):
        result = _OPERATIONS[operation](*(part for operand in operands for part in parts(operand)))
    result = joined(result[0], result[1], operands[0].graph) if isinstance(result, tuple) else result
    return _as_python(result) if plain else result


def _as_python(value: Any) -> Any:
    if isinstance(value, Symbol):
        return Symbol(value.graph, value.ids, value.kind, plain=True)
    return np.asarray(value).item()


@handles("conjugate", "conj", ".conjugate", ".conj")
def _conjugate(x: Any) -> Any:
    z = lift_all(x)[0]
    result = joined(z.real, -z.imag, z.graph) if z.kind == "c" else +z
    return _as_python(result) if z.plain else result


@handles("angle")
def _angle(z: Any, deg: bool = False) -> Any:
    x, y = parts(lift_all(z)[0])
    return np.degrees(np.arctan2(y, x)) if deg else np.arctan2(y, x)


HANDLERS["real"] = lambda val: lift_all(val)[0].real
HANDLERS["imag"] = lambda val: lift_all(val)[0].imag
HANDLERS["isreal"] = lambda x: np.equal(lift_all(x)[0].imag, 0)
HANDLERS["iscomplex"] = lambda x: np.not_equal(lift_all(x)[0].imag, 0)
HANDLERS["iscomplexobj"] = lambda x: lift_all(x)[0].kind == "c"
HANDLERS["isrealobj"] = lambda x: lift_all(x)[0].kind != "c"


@stands_in("builtins:complex")
def _complex(real: Any = 0, imag: Any = 0) -> Any:
    a, b = lift_all(real, imag)
    x = a.real - b.imag if b.kind == "c" else a.real
    return _as_python(joined(x, b.real + a.imag if a.kind == "c" else b.real, a.graph))


@stands_in("numpy:complex128")
def _promoted(z: Any) -> Any:
    return cast(lift_all(z)[0], "c")


def _of_cmath(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda z: _as_python(function(_promoted(z)))


def _with_poles(function: Callable[..., Any]) -> Callable[..., Any]:
    def checked(z: Any) -> Any:
        result = function(z)
        fail_if(np.isinf(result), ValueError("math domain error"))
        return result

    return checked


for _name in "sqrt exp log10 sin cos tan sinh cosh tanh asin acos atan asinh acosh atanh".split():  # noqa: SIM905
    _function = getattr(np, f"arc{_name[1:]}" if _name[0] == "a" else _name)
    stands_in(f"cmath:{_name}")(
        _of_cmath(_with_poles(_function) if _name in ("log10", "atan", "atanh") else _function)
    )
for _name in ("phase", "isnan", "isinf", "isfinite"):
    stands_in(f"cmath:{_name}")(_of_cmath(getattr(np, _name.replace("phase", "angle"))))


@stands_in("cmath:log")
def _cmath_log(z: Any, base: Any = None) -> Any:
    def log(value: Any) -> Any:
        return _of_cmath(_with_poles(np.log))(value) if isinstance(value, Symbol) else cmath.log(value)

    return log(z) if base is None else log(z) / log(base)


@stands_in("cmath:polar")
def _polar(z: Any) -> Any:
    return _of_cmath(np.abs)(z), _of_cmath(np.angle)(z)


@stands_in("cmath:rect")
def _rect(r: Any, phi: Any) -> Any:
    return _as_python(joined(r * np.cos(phi), r * np.sin(phi)))


# np.emath gives real numbers where it can. These are complex everywhere, and have the same values.
for _name in ("sqrt", "log", "log2", "log10", "arcsin", "arccos", "arctanh"):
    stands_in(f"numpy.lib.scimath:{_name}")(lambda x, name=_name: getattr(np, name)(_promoted(x)))
