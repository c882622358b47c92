"""Write cpso/expressions/tracing/library/coefficients.py. Needs mpmath.

Each polynomial interpolates a smooth function of t in [-1, 1] at Chebyshev's points, which is within a small
factor of the best. It has as many terms as change a double.
"""

import textwrap
from collections.abc import Callable
from pathlib import Path

from mpmath import besseli, besselj, besselk, bessely, cos, erfc, exp, log, mp, mpf, pi, sin, sqrt

Curve = Callable[[mpf], mpf]
POINTS = 40
TARGET = Path(__file__).parents[1] / "cpso/expressions/tracing/library/coefficients.py"


def polynomial(curve: Curve) -> list[float]:
    """Return the coefficients, lowest power first."""
    angles = [pi * (k + 0.5) / POINTS for k in range(POINTS)]
    values = [curve(cos(angle)) for angle in angles]
    series = [
        sum(value * cos(n * angle) for value, angle in zip(values, angles, strict=True))
        * (2 if n else 1)
        / POINTS
        for n in range(POINTS)
    ]
    while abs(series[-1]) < 2e-17 * max(map(abs, series)):
        series.pop()
    powers = [[1] + [0] * len(series), [0, 1] + [0] * (len(series) - 1)]  # Of Chebyshev's polynomials
    while len(powers) < len(series):
        powers.append([2 * a - b for a, b in zip([0, *powers[-1]], powers[-2], strict=False)])
    return [float(sum(c * row[k] for c, row in zip(series, powers, strict=True))) for k in range(len(series))]


def bessel_curves(n: int) -> dict[str, tuple[Curve, Curve]]:
    """Return for each table of order n its function of x, and x as a function of t."""

    def phase(x: mpf) -> mpf:
        return x - (2 * n + 1) * pi / 4

    def p(x: mpf) -> mpf:
        return sqrt(pi * x / 2) * (besselj(n, x) * cos(phase(x)) + bessely(n, x) * sin(phase(x)))

    def q(x: mpf) -> mpf:
        return x * sqrt(pi * x / 2) * (bessely(n, x) * cos(phase(x)) - besselj(n, x) * sin(phase(x)))

    return {
        "J": (lambda x: besselj(n, x) / x**n, lambda t: sqrt(32 * (t + 1))),
        "Y": (
            lambda x: (bessely(n, x) - 2 / pi * (log(x) * besselj(n, x) - n / x)) / x**n,
            lambda t: sqrt(32 * (t + 1)),
        ),
        "P": (p, lambda t: sqrt(128 / (t + 1))),
        "Q": (q, lambda t: sqrt(128 / (t + 1))),
        "I_NEAR": (lambda x: besseli(n, x) * exp(-x) / x**n, lambda t: 4 * (t + 1)),
        "I_FAR": (lambda x: besseli(n, x) * exp(-x) * sqrt(x), lambda t: 16 / (t + 1)),
        "K_NEAR": (
            lambda x: (besselk(n, x) + (-1) ** n * log(x / 2) * besseli(n, x)) * x**n,
            lambda t: sqrt(2 * (t + 1)),
        ),
        "K_FAR": (lambda x: besselk(n, x) * exp(x) * sqrt(x), lambda t: 4 / (t + 1)),
    }


def written(function: Curve, place: Curve) -> str:
    """Return a table as lines of source."""
    numbers = ", ".join(map(repr, polynomial(lambda t: function(place(t)))))
    return textwrap.fill(
        f"({numbers})", 108, initial_indent="    ", subsequent_indent="     ", break_on_hyphens=False
    )


if __name__ == "__main__":
    mp.dps = 40
    erfcx = written(lambda x: (1 + 2 * x) * exp(x * x) * erfc(x), lambda t: 3.75 * (1 + t) / (1 - t))
    lines = [
        '"""Polynomials for special.py, lowest power first, from tools/special_functions.py."""\n',
        f"# fmt: off\nERFCX = (\n{erfcx}\n)\n# Those of Bessel's functions are for the orders 0 and 1.",
    ]
    for name in bessel_curves(0):
        lines += [f"{name} = (", *(f"{written(*bessel_curves(n)[name])}," for n in (0, 1)), ")"]
    TARGET.write_text("\n".join(lines) + "\n")
