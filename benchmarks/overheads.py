"""What dependent bounds, size, importing and starting a run cost, each against its own baseline.

python benchmarks/overheads.py
"""

from __future__ import annotations

import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from statistics import median

import cpso
from cpso.functions import rastrigin, sphere

METHODS = ("spso2011", "constriction")
TABLE_VI = cpso.Space(
    {
        "A": ("-(D + E + F)", "D + E + F"),
        "B": ("-(E + F + G)", "E + F + G"),
        "C": ("-(H + I)", "H + I"),
        "E": ("-2.5 * J", "2.5 * J"),
        "F": ("-0.5 * J", "0.5 * J"),
        "I": ("-0.5 * K", "0.5 * K"),
    }
    | dict.fromkeys("DGHJKL", (-500, 500)),
    crossed="swap",
)
PEAK_MEMORY = """
import resource, cpso
f = cpso.functions.rastrigin
cpso.minimize(f, f.bounds(100), method=cpso.methods.{}(particles=100_000), max_iter=5)
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)
"""
IMPORT_TIME = """
import time, numpy
began = time.perf_counter()
{}
print(time.perf_counter() - began)
"""


def fastest(runs: list[Callable[[], object]], repeats: int) -> list[float]:
    """The least seconds that each run takes, when they alternate."""
    best = [float("inf")] * len(runs)
    for _ in range(repeats):
        for k, run in enumerate(runs):
            began = time.perf_counter()
            run()
            best[k] = min(best[k], time.perf_counter() - began)
    return best


def in_new_process(script: str) -> float:
    return float(subprocess.check_output([sys.executable, "-P", "-c", script]))


def sized_run(method: str, n: int, d: int, iterations: int) -> Callable[[], object]:
    preset = getattr(cpso.methods, method)(particles=n)
    return partial(cpso.minimize, rastrigin, rastrigin.bounds(d), method=preset, max_iter=iterations - 1)


def costs(method: str) -> dict[str, str]:
    """One column of the table."""
    run = partial(cpso.minimize, rastrigin, rastrigin.bounds(2), method=method, max_iter=10, rng=1)
    found = {"A whole run of 10 iterations with 2 variables": f"{fastest([run], 200)[0] * 1e3:.2f} ms"}
    if method not in METHODS:
        return found
    spaces = TABLE_VI, cpso.Space(TABLE_VI.maximal())
    runs = [partial(cpso.minimize, sphere, space, method=method, max_iter=500, rng=1) for space in spaces]
    ratio = median(dependent / box for dependent, box in (fastest(runs, 1) for _ in range(300)))
    found["Time with twelve dependent bounds, over that with their maximal box"] = f"{ratio:.2f}"
    for n, d in (40, 30), (1000, 100):
        sizes, iterations = [(n, d), (10 * n, d), (n, 10 * d)], 500 if n == 40 else 50
        base, *larger = fastest([sized_run(method, *size, iterations) for size in sizes], 5)
        for (more, wider), seconds in zip(sizes[1:], larger, strict=True):
            found[f"Time per coordinate at {more:,} × {wider:,}, over that at {n:,} × {d}"] = (
                f"{seconds / base / 10:.2f}"
            )
    if sys.platform == "linux":
        found["Peak memory of the process at 100,000 × 100"] = (
            f"{in_new_process(PEAK_MEMORY.format(method)):.0f} MiB"
        )
    return found


def main() -> None:
    columns = {method: costs(method) for method in (*METHODS, "auto")}
    print("| |", *(f"`{method}` |" for method in columns))
    print("| --- " * (1 + len(columns)) + "|")
    for title in columns[METHODS[0]]:
        print(f"| {title} |", *(f"{column.get(title, '')} |" for column in columns.values()))
    print("\n| After NumPy's import | Takes |\n| --- | --- |")
    for statement in "import cpso", "from cpso import minimize":
        seconds = min(in_new_process(IMPORT_TIME.format(statement)) for _ in range(15))
        print(f"| `{statement}` | {seconds * 1e3:.0f} ms |")


if __name__ == "__main__":
    main()
