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


def main() -> None:
    for statement in "import cpso", "from cpso import minimize":
        seconds = min(in_new_process(IMPORT_TIME.format(statement)) for _ in range(15))
        print(f"{statement}, after NumPy: {seconds * 1e3:.0f} ms")
    for method in ("auto", *METHODS):
        run = partial(cpso.minimize, rastrigin, rastrigin.bounds(2), method=method, max_iter=10, rng=1)
        print(f"{method}: a run of 10 iterations takes {fastest([run], 200)[0] * 1e3:.2f} ms")
    for method in METHODS:
        spaces = TABLE_VI, cpso.Space(TABLE_VI.maximal())
        runs = [partial(cpso.minimize, sphere, space, method=method, max_iter=500, rng=1) for space in spaces]
        ratio = median(dependent / box for dependent, box in (fastest(runs, 1) for _ in range(300)))
        print(f"{method}: Table VI takes {ratio:.2f} times as long as its maximal box")
        for n, d in (40, 30), (1000, 100):
            sizes, iterations = [(n, d), (10 * n, d), (n, 10 * d)], 500 if n == 40 else 50
            base, *larger = fastest([sized_run(method, *size, iterations) for size in sizes], 5)
            for size, seconds in zip(sizes[1:], larger, strict=True):
                print(f"{method}: time per coordinate at {size} over {n, d}: {seconds / base / 10:.2f}")
        if sys.platform == "linux":
            print(f"{method}: 100,000 × 100 peaks at {in_new_process(PEAK_MEMORY.format(method)):.0f} MiB")


if __name__ == "__main__":
    main()
