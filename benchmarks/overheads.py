"""What dependent bounds, size, the form of a problem, importing and starting cost, each against a baseline.

python benchmarks/overheads.py [--release FOLDER]
"""

from __future__ import annotations

import argparse
import os
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from statistics import median

import numpy as np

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
CALL_TIME = """
import time, timeit, cpso
run = lambda: cpso.minimize(lambda x: 1.0, [(0, 1)] * 5, method="spso2011", max_evals=200_000, rng=1)
print(min(timeit.repeat(run, timer=time.process_time, number=1, repeat=9)) / 200_000)
"""
IMPORT_TIME = """
import time, numpy
began = time.perf_counter()
{}
print(time.perf_counter() - began)
"""


def fastest(runs: list[Callable[[], object]], repeats: int) -> list[float]:
    """The least CPU seconds that each run takes, when they alternate."""
    best = [float("inf")] * len(runs)
    for _ in range(repeats):
        for k, run in enumerate(runs):
            began = time.process_time()
            run()
            best[k] = min(best[k], time.process_time() - began)
    return best


def in_new_process(script: str, folder: str | None = None) -> float:
    environment = os.environ | ({"PYTHONPATH": folder} if folder else {})
    return float(subprocess.check_output([sys.executable, "-P", "-c", script], env=environment))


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


def form_costs(method: str) -> dict[str, str]:
    """The time of a long run in one form, over that in the plainest."""
    run = partial(cpso.minimize, bounds=[(-5, 5)] * 10, method=method, max_evals=100_000, rng=1)
    bare = cpso.formula(lambda x: np.sum(x**2))
    named = cpso.formula(lambda x: {"cost": np.sum(x**2), "first": x[0]})
    pairs = {
        "A formula with named outputs, over the bare formula": (
            partial(run, named, objective="cost"),
            partial(run, bare),
        ),
        "A trivial Python function with outputs and a constraint on one, over the bare function": (
            partial(run, lambda x: {"cost": x[0], "load": x[1]}, objective="cost", constraints="load <= 4"),
            partial(run, lambda x: x[0]),
        ),
        "A cheap Python function with one `known` point, over the same with none": (
            partial(run, lambda x: x @ x, known=([np.ones(10)], [10.0])),
            partial(run, lambda x: x @ x),
        ),
    }
    return {title: f"{np.divide(*fastest(list(pair), 5)):.1f}" for title, pair in pairs.items()}


def ellipsoid_errors(seeds: int = 10) -> dict[str, float]:
    """The worst error of a linear objective on an ellipsoid in 6 variables after 120 calls, by form."""
    errors: dict[str, float] = {}
    for seed in range(seeds):
        slopes, axes = np.random.default_rng(seed).uniform(0.5, 2, (2, 6)).round(3)

        def size(x: np.ndarray, axes: np.ndarray = axes) -> float:
            return float(np.sum((x / axes) ** 2))

        def outputs(x: np.ndarray, slopes: np.ndarray = slopes) -> dict[str, float]:
            return {"cost": slopes @ x, "size": size(x)}

        text = " + ".join(f"(x[{k}] / {axis})**2" for k, axis in enumerate(axes))
        run = partial(cpso.minimize, bounds=[(-3, 3)] * 6, max_evals=120, rng=seed)
        for form, result in {
            "a function": run(slopes.dot, constraints=cpso.Constraint(size, upper=1)),
            "a text": run(slopes.dot, constraints=f"{text} <= 1"),
            "an output": run(outputs, objective="cost", constraints="size <= 1"),
        }.items():
            errors[form] = max(errors.get(form, 0), abs(result.fun + np.linalg.norm(slopes * axes)))
    return errors


def print_table(columns: dict[str, dict[str, str]]) -> None:
    print("| |", *(f"`{method}` |" for method in columns))
    print("| --- " * (1 + len(columns)) + "|")
    for title in columns[METHODS[0]]:
        print(f"| {title} |", *(f"{column.get(title, '')} |" for column in columns.values()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--release", help="a folder with another release of cpso, to compare a call's cost")
    release = parser.parse_args().release
    print_table({method: costs(method) | form_costs(method) for method in (*METHODS, "auto")})
    print("\n| The ellipsoid as | Worst error after 120 calls |\n| --- | --- |")
    for form, error in ellipsoid_errors().items():
        print(f"| {form} | {error:.0e} |")
    print()
    for folder in None, *filter(None, [release]):
        seconds = min(in_new_process(CALL_TIME, folder) for _ in range(3))
        print(f"An empty Python call, in {folder or 'this release'}: {seconds * 1e9:.0f} ns")
    print("\n| After NumPy's import | Takes |\n| --- | --- |")
    for statement in "import cpso", "from cpso import minimize":
        seconds = min(in_new_process(IMPORT_TIME.format(statement)) for _ in range(15))
        print(f"| `{statement}` | {seconds * 1e3:.0f} ms |")


if __name__ == "__main__":
    main()
