"""The CPU time for each point of an ODE in a formula, against SciPy at the same tolerances.

Run `python benchmarks/odes.py`. Both sides run the same function. The errors are against a much tighter
solution, in units of the tolerance, and the set-up is the time to trace and compile the formula.
"""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.integrate import odeint, solve_ivp

import cpso


def epidemic(t: float, y: Any, x: Any) -> list[Any]:
    """SIR, with a lockdown from day 30."""
    spread = 0.4 * x[0] * y[0] * y[1] * (0.6 if t > 30 else 1)
    return [-spread, spread - 0.1 * x[1] * y[1]]


def predators(t: float, y: Any, x: Any) -> list[Any]:
    """Lotka and Volterra's."""
    return [1.5 * x[0] * y[0] - y[0] * y[1], y[0] * y[1] - 3 * x[1] * y[1]]


def robertson(t: float, y: Any, x: Any) -> list[Any]:
    """Three reactions at very different rates."""
    a, b, c = 0.04 * x[0] * y[0], 1e4 * x[1] * y[1] * y[2], 3e7 * y[1] ** 2
    return [b - a, a - b - c, c]


def relaxation(t: float, y: Any, x: Any) -> list[Any]:
    """Van der Pol's oscillator."""
    return [y[1], 1000 * x[0] * (1 - y[0] ** 2) * y[1] - x[1] * y[0]]


EXPLICIT, STIFF = ["RK45", "DOP853", "LSODA", "odeint"], ["Radau", "BDF", "LSODA", "odeint"]
SYSTEMS = [
    (epidemic, [0.999, 0.001], np.linspace(0, 100, 51), EXPLICIT),
    (predators, [1.0, 1.0], np.linspace(0, 10, 51), EXPLICIT),
    (robertson, [1.0, 0.0, 0.0], np.append(0, np.geomspace(1e-3, 1e5, 50)), STIFF),
    (relaxation, [2.0, 0.0], np.linspace(0, 2000, 51), STIFF),
]


def states(rates: Any, start: Any, times: Any, method: str, rtol: float, x: Any) -> Any:
    """Return the solution at the times."""
    tolerances = {"rtol": rtol, "atol": rtol * 1e-4}
    if method == "odeint":
        return odeint(rates, start, times, (x,), tfirst=True, mxstep=10**6, **tolerances).T
    return solve_ivp(rates, times[[0, -1]], start, method, times, args=(x,), **tolerances).y


def least_time(action: Callable[[], object], repeats: int = 3) -> float:
    """Return the least CPU time of a few calls, in seconds."""
    seconds = []
    for _ in range(repeats):
        began = time.process_time()
        action()
        seconds.append(time.process_time() - began)
    return min(seconds)


def main() -> None:
    """Print a table."""
    points = np.random.default_rng(0).uniform(0.8, 1.25, (2048, 2))
    print(
        "| System | Method | rtol | SciPy, µs | cpso, µs | Ratio | Error, SciPy | Error, cpso | Set-up, ms |"
    )
    print("| --- " * 9 + "|")
    for rates, start, times, methods in SYSTEMS:
        exact = np.array([states(rates, start, times, "odeint", 1e-12, x) for x in points[:2]])
        for method in methods:
            for rtol in (1e-4, 1e-8):
                plain = partial(states, rates, start, times, method, rtol)
                setup = least_time(lambda plain=plain: cpso.formula(plain)(points[0]))
                compiled = cpso.formula(plain)
                few, many = (least_time(partial(compiled, points[:count])) for count in (64, len(points)))
                ours = (many - few) / (len(points) - 64)
                theirs = least_time(lambda plain=plain: [plain(x) for x in points[:2]], 2) / 2
                errors = [
                    np.max(np.abs(found - exact) / (np.abs(exact).max(axis=2, keepdims=True) * rtol))
                    for found in (np.array([plain(x) for x in points[:2]]), compiled(points[:2]))
                ]
                print(
                    f"| {rates.__name__} | {method} | {rtol:g} | {theirs * 1e6:,.0f} | {ours * 1e6:.1f} | "
                    f"{theirs / ours:,.0f} | {errors[0]:.1f} | {errors[1]:.1f} | {setup * 1e3:.1f} |"
                )


if __name__ == "__main__":
    main()
