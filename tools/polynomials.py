"""Print the coefficients and constants that cpso/_core/kernels/ufuncs holds. Needs mpmath.

Each polynomial has the least relative error in the function it serves, by Remez's exchange algorithm
(Muller, "Elementary Functions: Algorithms and Implementation", chapter 3).
"""

from collections.abc import Callable

from mpmath import asin, atan, atanh, cos, exp, expm1, floor, ln2, log, lu_solve, mp, mpf, pi, sin, sqrt

Curve = Callable[[mpf], mpf]
GRID = 1200


def minimax(curve: Curve, weight: Curve, low: mpf, high: mpf, terms: int) -> tuple[list[float], float]:
    """Return the coefficients, lowest power first, and the largest weighted error."""
    grid = [low + (high - low) * sin(pi * (i + 0.5) / (2 * GRID)) ** 2 for i in range(GRID)]
    values, weights = [curve(x) for x in grid], [weight(x) for x in grid]
    nodes = [(2 * k + 1) * GRID // (2 * terms + 2) + 1 for k in range(terms + 1)]
    for _ in range(8):
        rows = [[grid[i] ** p for p in range(terms)] + [(-1) ** k / weights[i]] for k, i in enumerate(nodes)]
        fit = list(lu_solve(rows, [values[i] for i in nodes]))[:terms]
        errors = [
            (sum(c * x**p for p, c in enumerate(fit)) - value) * w
            for x, value, w in zip(grid, values, weights, strict=True)
        ]
        nodes = peaks(errors)
    return [float(c) for c in fit], float(max(map(abs, errors)))


def peaks(errors: list[mpf]) -> list[int]:
    """Return the place of the largest error in each stretch of one sign."""
    found = [0]
    for i, error in enumerate(errors):
        if (error > 0) != (errors[found[-1]] > 0):
            found.append(i)
        elif abs(error) > abs(errors[found[-1]]):
            found[-1] = i
    return found


def odd_series(function: Curve, reach: mpf, terms: int) -> tuple[list[float], float]:
    """Fit P in function(r) = r + r^3 P(r^2), for |r| <= reach."""
    return minimax(
        lambda u: (function(sqrt(u)) / sqrt(u) - 1) / u,
        lambda u: u * sqrt(u) / function(sqrt(u)),
        mpf(0),
        reach**2,
        terms,
    )


def parts(value: mpf, *widths: int) -> list[float]:
    """Split a positive number into doubles of so many bits each, and a last one for what is left."""
    found = []
    for width in widths:
        unit = mpf(2) ** (floor(log(value, 2)) + 1 - width)
        found.append(floor(value / unit) * unit)
        value -= found[-1]
    return [float(part) for part in (*found, value)]


def main() -> None:
    """Print them all."""
    mp.prec = 300
    eighth, half_ln2, s_max = pi / 4 * 1.0001, ln2 / 2 * 1.0002, (3 - sqrt(8)) * 1.0001
    fits = {
        "exp": minimax(
            lambda r: (expm1(r) - r) / r**2, lambda r: abs(r) / exp(r / 2), -half_ln2, half_ln2, 10
        ),
        "log": minimax(
            lambda u: 2 * (atanh(sqrt(u)) / sqrt(u) - 1) / u, lambda u: u / 2, mpf(0), s_max**2, 7
        ),
        "power": minimax(
            lambda u: (3 * atanh(sqrt(u)) / sqrt(u) - 3 - u) / u**2, lambda u: u * u / 3, mpf(0), s_max**2, 7
        ),
        "sin": odd_series(sin, eighth, 6),
        "cos": minimax(lambda u: (cos(sqrt(u)) - 1) / u, lambda u: u / cos(sqrt(u)), mpf(0), eighth**2, 6),
        "arcsin": odd_series(asin, mpf(0.5), 12),
        "arctan": odd_series(atan, mpf(0.5), 12),
    }
    for name, (coefficients, error) in fits.items():
        print(f"{name}, within {error:.1e}:", *coefficients)
    print("ln 2:", *parts(+ln2, 40))
    print("log10(2):", *parts(log(2, 10), 40))
    print("pi / 2:", *parts(pi / 2, 37, 37), "or", *parts(pi / 2, 27), "or", *parts(pi / 2, 53))
    mp.prec = 1400
    print("2 / pi:", *(f"0x{int(floor(2 / pi * 2 ** (32 * k))) % 2**32:08X}," for k in range(1, 39)))


if __name__ == "__main__":
    main()
