"""Interval arithmetic.

Rounding is monotonic, so an operation applied to the ends of an interval encloses what the kernel computes
inside it, and nothing has to be rounded outward. Arguments at which the result is NaN are left out: such
points are not in the space.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TypeAlias

Interval: TypeAlias = tuple[float, float]

EVERYTHING: Interval = (-math.inf, math.inf)
POSITIVE: Interval = (0.0, math.inf)


def add(a: Interval, b: Interval) -> Interval:
    low, high = a[0] + b[0], a[1] + b[1]
    return (-math.inf if math.isnan(low) else low, math.inf if math.isnan(high) else high)


def negate(a: Interval) -> Interval:
    return (-a[1], -a[0])


def multiply(a: Interval, b: Interval) -> Interval:
    corners = [x * y if x and y else 0.0 for x in a for y in b]
    return (min(corners), max(corners))


def divide(a: Interval, b: Interval) -> Interval:
    if b[0] < 0 < b[1] or b[0] == b[1] == 0:
        return EVERYTHING
    side = 1.0 if b[1] > 0 else -1.0
    corners = [x / y if y else (side * x * math.inf if x else 0.0) for x in a for y in b]
    corners = [0.0 if math.isnan(corner) else corner for corner in corners]
    return (min(corners), max(corners))


def magnitude(a: Interval) -> Interval:
    return (max(a[0], -a[1], 0.0), max(-a[0], a[1]))


def square(a: Interval) -> Interval:
    low, high = magnitude(a)
    return (low * low, high * high)


def _or_infinity(function: Callable[..., float], *arguments: float) -> float:
    try:
        return function(*arguments)
    except (OverflowError, ValueError):
        return math.inf


def power(base: Interval, exponent: Interval) -> Interval:
    values: list[float] = []
    if base[1] >= 0:
        values += [_or_infinity(math.pow, x, y) for x in (max(0.0, base[0]), base[1]) for y in exponent]
    if base[0] < 0 and ceil(exponent[0]) <= exponent[1]:  # A negative base needs a whole exponent.
        sizes = [_or_infinity(math.pow, x, y) for x in (max(0.0, -base[1]), -base[0]) for y in exponent]
        fixed = exponent[0] == exponent[1]
        if not fixed or exponent[0] % 2 != 1:
            values += sizes
        if not fixed or exponent[0] % 2 == 1:
            values += [-size for size in sizes]
    return (min(values, default=0.0), max(values, default=0.0))


def floor(x: float) -> float:
    return float(math.floor(x)) if math.isfinite(x) else x


def ceil(x: float) -> float:
    return float(math.ceil(x)) if math.isfinite(x) else x


def whole_part(a: Interval) -> Interval:
    """Return the first and last whole number of an interval."""
    return (ceil(a[0]), floor(a[1]))


def rising(
    function: Callable[[float], float], domain: Interval = EVERYTHING
) -> Callable[[Interval], Interval]:
    """Enclose a function that never falls. Where it overflows, or has a pole, it counts as infinite."""

    def at(x: float) -> float:
        x = min(max(domain[0], x), domain[1])
        try:
            return function(x)
        except (OverflowError, ValueError):
            return math.inf if x > 0 else -math.inf

    return lambda a: (at(a[0]), at(a[1]))


def wave(function: Callable[[float], float], crest: float) -> Callable[[Interval], Interval]:
    def reaches(a: Interval, phase: float) -> bool:
        return math.ceil((a[0] - phase) / math.tau) <= (a[1] - phase) / math.tau

    def enclose(a: Interval) -> Interval:
        if magnitude(a)[1] > 1e6:  # Too far out to place the crests exactly.
            return (-1.0, 1.0)
        ends = (function(a[0]), function(a[1]))
        return (-1.0 if reaches(a, crest + math.pi) else min(ends), 1.0 if reaches(a, crest) else max(ends))

    return enclose


def tangent(a: Interval) -> Interval:
    # Within less than one period, the ends are out of order exactly if a pole lies between them.
    if a[1] - a[0] < math.pi - 1e-9 and math.tan(a[0]) <= math.tan(a[1]):
        return (math.tan(a[0]), math.tan(a[1]))
    return EVERYTHING


def arccos(a: Interval) -> Interval:
    return negate(rising(lambda x: -math.acos(x), (-1.0, 1.0))(a))


def hypot(a: Interval, b: Interval) -> Interval:
    low, high = map(math.hypot, magnitude(a), magnitude(b))
    return (math.nextafter(low, 0), math.nextafter(high, math.inf))  # Python's hypot is not libm's.


def copysign(a: Interval, b: Interval) -> Interval:
    size = magnitude(a)
    return size if b[0] > 0 else negate(size) if b[1] < 0 else (-size[1], size[1])


def remainder(a: Interval, b: Interval) -> Interval:
    return (min(b[0], 0.0), max(b[1], 0.0))


def floor_divide(a: Interval, b: Interval) -> Interval:
    low, high = divide(a, b)
    return (floor(math.nextafter(low, -math.inf)), floor(high))  # The quotient may have been rounded up.


def less(a: Interval, b: Interval) -> Interval:
    """A truth is (1, 1) if it surely holds, (0, 0) if it surely does not, and otherwise (0, 1)."""
    return (float(a[1] < b[0]), float(a[0] < b[1]))


def equal(a: Interval, b: Interval) -> Interval:
    return (float(a[0] == a[1] == b[0] == b[1]), float(a[0] <= b[1] and b[0] <= a[1]))


def deny(a: Interval) -> Interval:
    return equal(a, (0.0, 0.0))


def where(condition: Interval, then: Interval, otherwise: Interval) -> Interval:
    surely_false, maybe_false = deny(condition)
    if surely_false or not maybe_false:
        return otherwise if surely_false else then
    return (min(then[0], otherwise[0]), max(then[1], otherwise[1]))
