"""What exact derivatives cost, and how fast a formula integrates differential equations.

    python benchmarks/derivatives.py [--repeats 7] [--only gradients|equations]

Times are CPU times on one core, for batches of 64 points. The runs alternate, and the median ratio counts.
odes.py has the equations, and compares more methods and the errors.
"""

import argparse
import time
from collections.abc import Callable
from functools import partial
from statistics import median
from typing import Any

import numpy as np
from formulas import heading, row
from odes import SYSTEMS, states

import cpso
from cpso.expressions.assembly import assemble
from cpso.expressions.derivatives import assemble_jacobian
from cpso.expressions.tracing import Trace

BATCH = 64
TIMES = np.linspace(0, 10, 10_000)
SIGNAL = 2 * np.exp(-0.3 * TIMES) * np.sin(3 * TIMES + 0.5)
RTOL = 1e-6


def rosenbrock(x: Any) -> Any:
    return np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2)


def rastrigin(x: Any) -> Any:
    return np.sum(x**2 - 10 * np.cos(2 * np.pi * x) + 10)


def cluster(x: Any) -> Any:
    atoms = x.reshape(-1, 3)
    first, second = np.triu_indices(len(atoms), 1)
    inverse = 1 / np.sum((atoms[first] - atoms[second]) ** 2, axis=1) ** 3
    return 4 * np.sum(inverse**2 - inverse)


def misfit(x: Any) -> Any:
    return np.sum((x[0] * np.exp(-x[1] * TIMES) * np.sin(x[2] * TIMES + x[3]) - SIGNAL) ** 2)


def pendulum(forces: Any) -> Any:
    """Euler's method in a Python loop, with a variable for each step."""
    angle, speed, cost = 0.1, 0.0, 0.0
    for force in forces:
        angle, speed = angle + 0.05 * speed, speed + 0.05 * (force - np.sin(angle) - 0.1 * speed)
        cost = cost + (angle - 3) ** 2 + 0.1 * force**2
    return cost


def settling(x: Any) -> Any:
    """A `while` on the variables, which runs for some tens of rounds."""
    state, change = x, 1.0
    while change > 1e-9:
        following = 0.5 * np.cos(state * x) + 0.2 * state[::-1]
        state, change = following, np.max(np.abs(following - state))
    return np.sum(state**2)


def outbreak(x: Any) -> Any:
    rates, start, times, _ = SYSTEMS[0]
    return np.sum((states(rates, start, times, "RK45", RTOL, x)[1] - 0.1) ** 2)


GRADIENTS = [
    *(("Rosenbrock", rosenbrock, d) for d in (10, 100, 1000)),
    *(("Rastrigin", rastrigin, d) for d in (10, 1000)),
    *(("A Lennard-Jones cluster", cluster, d) for d in (39, 114)),
    ("A damped sine, fitted to 10,000 points", misfit, 4),
    *(("A pendulum, in a Python loop", pendulum, d) for d in (20, 200, 2000)),
    *(("A fixed point, by `while`", settling, d) for d in (10, 100)),
    ("An epidemic's misfit, by `solve_ivp`", outbreak, 2),
]


def timed(work: Callable[..., Any], *args: Any) -> tuple[Any, float]:
    began = time.process_time()
    return work(*args), time.process_time() - began


def seconds(work: Callable[..., Any], *args: Any) -> float:
    """The time of one call, from as many as fill 10 ms."""
    began, calls = time.process_time(), 0
    while (spent := time.process_time() - began) < 0.01:
        for _ in range(more := calls + 1):
            work(*args)
        calls += more
    return spent / calls


def compiled(fun: Callable[[Any], Any], d: int, build: Callable[..., Any]) -> Any:
    trace = Trace(d)
    return build(trace.graph, np.ravel(trace.run(fun, [trace.symbol(np.arange(d))], {}).ids))


def gradients(repeats: int) -> None:
    """Print the cost of a value with its gradient, in values alone."""
    heading("Objective", "Variables", "A value, ns", "With its gradient", "Compiling the value", "and both")
    for name, fun, d in GRADIENTS:
        points = np.random.default_rng(0).uniform(0.5, 1.5, (BATCH, d))
        builds = [
            [timed(compiled, fun, d, build) for _ in range(3)] for build in (assemble, assemble_jacobian)
        ]
        plain, both = (tries[0][0] for tries in builds)
        step = (1e-3 if fun is outbreak else 1e-5) * np.cos(np.arange(d))  # above the noise of its steps
        difference = (fun(points[0] + step) - fun(points[0] - step)) / 2
        if not np.isclose(both(points[:1])[0, 1:] @ step, difference, rtol=1e-2):
            raise SystemExit(f"the gradient of {name} differs from central differences")
        pairs = [(seconds(plain, points), seconds(both, points)) for _ in range(repeats)]
        waits = (f"{1e3 * median(spent for _, spent in tries):.1f} ms" for tries in builds)
        value, ratio = median(one for one, _ in pairs), median(two / one for one, two in pairs)
        row(name, f"{d:,}", f"{1e9 * value / BATCH:,.0f}", f"{ratio:.1f}×", *waits)


def equations(repeats: int) -> None:
    """Print the time for each point beside SciPy's, and the cost of the Jacobian of all states."""
    heading("System", "Method", "SciPy, µs", "Formula, µs", "Speed", "With its Jacobian")
    points = np.random.default_rng(0).uniform(0.8, 1.25, (BATCH, 2))
    for rates, start, times, methods in SYSTEMS:
        for method in (methods[0], "LSODA"):
            fun = partial(states, rates, start, times, method, RTOL)
            plain, both = (compiled(fun, 2, build) for build in (assemble, assemble_jacobian))
            tries = [
                (timed(fun, x)[1], seconds(plain, points), seconds(both, points)) for x in points[:repeats]
            ]
            theirs, ours, _ = np.median(tries, axis=0) / [1, BATCH, BATCH]
            cells = f"{1e6 * theirs:,.0f}", f"{1e6 * ours:.1f}", f"{theirs / ours:,.0f}×"
            row(rates.__name__, method, *cells, f"{median(two / one for _, one, two in tries):.1f}×")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--repeats", type=int, default=7)
    parser.add_argument("--only", choices=("gradients", "equations"), help="print one part alone")
    options = parser.parse_args()
    print(cpso.info()["isa"])
    if options.only != "equations":
        gradients(options.repeats)
    if options.only != "gradients":
        equations(options.repeats)


if __name__ == "__main__":
    main()
