"""A Numba objective beside the same function called through Python.

    python benchmarks/compiled.py [--method spso2011] [--dims 2 10 30]

Times are nanoseconds per evaluation, the swarm's own work included, and the least of several runs. The ratio
is that of the one-point cfunc to the faster of the two ways through Python.
"""

import argparse
import time
from typing import Any

import numba

import cpso

EVALUATIONS = 40_000
REPEATS = 5


def sphere(x: Any) -> float:
    """Return the sum of squares."""
    return x @ x


@numba.njit
def jitted(x: Any) -> float:
    """Return the same, compiled but called as any Python function is."""
    total = 0.0
    for value in x:
        total += value * value
    return total


@numba.cfunc("float64(intp, CPointer(float64))")
def point(d: int, x: Any) -> float:
    """Return the same, as a C function."""
    return jitted(numba.carray(x, d))


@numba.cfunc("void(intp, intp, CPointer(float64), CPointer(float64))")
def batch(n: int, d: int, x: Any, values: Any) -> None:
    """Write the same for n points."""
    points = numba.carray(x, (n, d))
    for i in range(n):
        values[i] = jitted(points[i])


def nanoseconds(fun: Any, d: int, method: str) -> float:
    """Return the time of one run, per evaluation."""
    began = time.process_time()
    result = cpso.minimize(fun, [(-5, 5)] * d, method=method, max_evals=EVALUATIONS, rng=1)
    return (time.process_time() - began) / result.nfev * 1e9


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--method", default="spso2011")
    parser.add_argument("--dims", type=int, nargs="+", default=[2, 10, 30])
    options = parser.parse_args()
    print("| Variables | NumPy | `njit`, through Python | `cfunc` | `cfunc`, batch | Ratio |")
    print("| --- " * 6 + "|")
    for d in options.dims:
        rounds = [
            [nanoseconds(fun, d, options.method) for fun in (sphere, jitted, point, batch)]
            for _ in range(REPEATS)
        ]
        times = list(map(min, *rounds))
        ratio = min(times[:2]) / times[2]
        print(f"| {d} |", *(f"{value:,.0f} |" for value in times), f"{ratio:.1f} |")


if __name__ == "__main__":
    main()
