"""The operations that a limit may use, on numbers and on intervals.

Rounding is monotonic, so an operation applied to the ends of an interval encloses what the kernel computes
inside it, and nothing has to be rounded outward. Arguments at which the result is NaN are left out: such
points are not in the space.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

Interval: TypeAlias = tuple[float, float]

EVERYTHING: Interval = (-math.inf, math.inf)


class Operation(NamedTuple):
    """One instruction of the kernel's stack machine."""

    arity: int
    on_numbers: Callable[..., float]
    on_intervals: Callable[..., Interval]


def _sum(a: Interval, b: Interval) -> Interval:
    low, high = a[0] + b[0], a[1] + b[1]
    return (-math.inf if math.isnan(low) else low, math.inf if math.isnan(high) else high)


def _negative(a: Interval) -> Interval:
    return (-a[1], -a[0])


def _product(a: Interval, b: Interval) -> Interval:
    corners = [x * y if x and y else 0.0 for x in a for y in b]
    return (min(corners), max(corners))


def _quotient(a: Interval, b: Interval) -> Interval:
    if b[0] < 0 < b[1] or b[0] == b[1] == 0:
        return EVERYTHING
    side = 1.0 if b[1] > 0 else -1.0
    corners = [x / y if y else (side * x * math.inf if x else 0.0) for x in a for y in b]
    corners = [0.0 if math.isnan(corner) else corner for corner in corners]
    return (min(corners), max(corners))


def _magnitude(a: Interval) -> Interval:
    return (max(a[0], -a[1], 0.0), max(-a[0], a[1]))


def _square(a: Interval) -> Interval:
    low, high = _magnitude(a)
    return (low * low, high * high)


def _or_infinity(function: Callable[..., float], *arguments: float) -> float:
    try:
        return function(*arguments)
    except (OverflowError, ValueError):
        return math.inf


def _power(base: Interval, exponent: Interval) -> Interval:
    values: list[float] = []
    if base[1] >= 0:
        values += [_or_infinity(math.pow, x, y) for x in (max(0.0, base[0]), base[1]) for y in exponent]
    if base[0] < 0 and _ceil(exponent[0]) <= exponent[1]:  # A negative base needs a whole exponent.
        sizes = [_or_infinity(math.pow, x, y) for x in (max(0.0, -base[1]), -base[0]) for y in exponent]
        fixed = exponent[0] == exponent[1]
        if not fixed or exponent[0] % 2 != 1:
            values += sizes
        if not fixed or exponent[0] % 2 == 1:
            values += [-size for size in sizes]
    return (min(values, default=0.0), max(values, default=0.0))


def _floor(x: float) -> float:
    return float(math.floor(x)) if math.isfinite(x) else x


def _ceil(x: float) -> float:
    return float(math.ceil(x)) if math.isfinite(x) else x


def whole_part(a: Interval) -> Interval:
    """Return the first and last whole number of an interval."""
    return (_ceil(a[0]), _floor(a[1]))


def _rising(function: Callable[[float], float]) -> Callable[[Interval], Interval]:
    return lambda a: (function(a[0]), function(a[1]))


def _wave(function: Callable[[float], float], crest: float) -> Callable[[Interval], Interval]:
    def reaches(a: Interval, phase: float) -> bool:
        return math.ceil((a[0] - phase) / math.tau) <= (a[1] - phase) / math.tau

    def enclose(a: Interval) -> Interval:
        if _magnitude(a)[1] > 1e6:  # Too far out to place the crests exactly.
            return (-1.0, 1.0)
        ends = (function(a[0]), function(a[1]))
        return (-1.0 if reaches(a, crest + math.pi) else min(ends), 1.0 if reaches(a, crest) else max(ends))

    return enclose


def _tangent(a: Interval) -> Interval:
    # Within less than one period, the ends are out of order exactly if a pole lies between them.
    if a[1] - a[0] < math.pi - 1e-9 and math.tan(a[0]) <= math.tan(a[1]):
        return (math.tan(a[0]), math.tan(a[1]))
    return EVERYTHING


# The keys are the names of the kernel's `Op`.
OPERATIONS = {
    "ADD": Operation(2, operator.add, _sum),
    "SUBTRACT": Operation(2, operator.sub, lambda a, b: _sum(a, _negative(b))),
    "MULTIPLY": Operation(2, operator.mul, _product),
    "DIVIDE": Operation(2, operator.truediv, _quotient),
    "POWER": Operation(2, math.pow, _power),
    "MIN": Operation(2, min, lambda a, b: (min(a[0], b[0]), min(a[1], b[1]))),
    "MAX": Operation(2, max, lambda a, b: (max(a[0], b[0]), max(a[1], b[1]))),
    "NEGATE": Operation(1, operator.neg, _negative),
    "SQUARE": Operation(1, lambda x: x * x, _square),
    "ABS": Operation(1, abs, _magnitude),
    "SQRT": Operation(1, math.sqrt, _rising(lambda x: math.sqrt(max(0.0, x)))),
    "EXP": Operation(1, math.exp, _rising(lambda x: _or_infinity(math.exp, x))),
    "LOG": Operation(1, math.log, _rising(lambda x: math.log(x) if x > 0 else -math.inf)),
    "SIN": Operation(1, math.sin, _wave(math.sin, math.pi / 2)),
    "COS": Operation(1, math.cos, _wave(math.cos, 0.0)),
    "TAN": Operation(1, math.tan, _tangent),
    "FLOOR": Operation(1, _floor, _rising(_floor)),
    "CEIL": Operation(1, _ceil, _rising(_ceil)),
}
