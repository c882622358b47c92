"""The usual test functions, of an (n, d) array. As in pyswarms, most refuse a point outside their domain."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy import cos, exp, hypot, pi, sin, sqrt

from cpso import functions

_Function = Callable[..., Any]


def _within(low: Any, high: Any, planar: bool = True) -> Callable[[_Function], _Function]:
    """A `planar` function is written for its two coordinates."""

    def checked(fun: _Function) -> _Function:
        @functools.wraps(fun)
        def call(x: Any) -> Any:
            if planar and np.shape(x)[1] != 2:
                raise IndexError(f"{fun.__name__} takes points of 2 variables; got {np.shape(x)[1]}")
            if not np.all((np.asarray(low) <= x) & (x <= np.asarray(high))):
                raise ValueError(f"{fun.__name__} takes values from {low} to {high}")
            return fun(*np.transpose(x)) if planar else fun(x)

        return call

    return checked


def sphere(x: Any) -> Any:
    """0 at the origin."""
    return np.square(x, dtype=np.float64).sum(axis=1)


def rosenbrock(x: Any) -> Any:
    """0 at (1, ..., 1)."""
    return functions.rosenbrock(x)


@_within(-32, 32, planar=False)
def ackley(x: Any) -> Any:
    """0 at the origin."""
    return functions.ackley(x)


@_within(-5.12, 5.12, planar=False)
def rastrigin(x: Any) -> Any:
    """0 at the origin."""
    return functions.rastrigin(x)


@_within(-4.5, 4.5)
def beale(a: Any, b: Any) -> Any:
    """0 at (3, 0.5)."""
    return sum((level - a * (1 - b**power)) ** 2 for power, level in enumerate((1.5, 2.25, 2.625), 1))


@_within(-10, 10)
def booth(a: Any, b: Any) -> Any:
    """0 at (1, 3)."""
    return (a + 2 * b - 7) ** 2 + (2 * a + b - 5) ** 2


@_within([-15, -3], [-5, 3])
def bukin6(a: Any, b: Any) -> Any:
    """0 at (-10, 1)."""
    return 100 * sqrt(abs(b - a * a / 100)) + abs(a + 10) / 100


@_within(-10, 10)
def crossintray(a: Any, b: Any) -> Any:
    """-2.06261 at (±1.34941, ±1.34941)."""
    return -1e-4 * (1 + abs(sin(a) * sin(b)) * exp(abs(100 - hypot(a, b) / pi))) ** 0.1


@_within(-100, 100)
def easom(a: Any, b: Any) -> Any:
    """-1 at (π, π)."""
    return -cos(a) * cos(b) * exp(-((a - pi) ** 2) - (b - pi) ** 2)


@_within(-512, 512)
def eggholder(a: Any, b: Any) -> Any:
    """-959.6407 at (512, 404.2319)."""
    b = b + 47
    return -b * sin(sqrt(abs(a / 2 + b))) - a * sin(sqrt(abs(a - b)))


@_within(-2, 2)
def goldstein(a: Any, b: Any) -> Any:
    """3 at (0, -1)."""
    s, t = a + b, 2 * a - 3 * b
    return (1 + (s + 1) ** 2 * (19 - 14 * s + 3 * s * s)) * (30 + t * t * (18 - 16 * t + 3 * t * t))


@_within(-5, 5)
def himmelblau(a: Any, b: Any) -> Any:
    """0 at (3, 2), and at three other points."""
    return (a * a + b - 11) ** 2 + (a + b * b - 7) ** 2


@_within(-10, 10)
def holdertable(a: Any, b: Any) -> Any:
    """-19.2085 at (±8.05502, ±9.66459)."""
    return -abs(sin(a) * cos(b)) * exp(abs(1 - hypot(a, b) / pi))


@_within(-10, 10)
def levi(a: Any, b: Any) -> Any:
    """0 at (1, 1). This is pyswarms' form of Levy's function."""
    u, v = (a + 3) / 4, (b + 3) / 4
    middle = (a - 1) ** 2 * (1 + 10 * sin(pi * u + 1) ** 2)
    return sin(pi * u) ** 2 + middle + (v - 1) ** 2 * (1 + sin(2 * pi * v) ** 2)


@_within(-10, 10)
def matyas(a: Any, b: Any) -> Any:
    """0 at the origin."""
    return 0.26 * (a * a + b * b) - 0.48 * a * b


@_within(-100, 100)
def schaffer2(a: Any, b: Any) -> Any:
    """0 at the origin."""
    return 0.5 + (sin(a * a - b * b) ** 2 - 0.5) / (1 + (a * a + b * b) / 1000) ** 2


@_within(-5, 5)
def threehump(a: Any, b: Any) -> Any:
    """0 at the origin."""
    return a * a * (2 - 1.05 * a * a + a**4 / 6) + b * (a + b)
