"""How much faster two workers are than one, start-up included. Run it on a quiet machine with two cores."""

import argparse
import time
from typing import Any

import numpy as np

import cpso


def busy(x: np.ndarray) -> float:
    """Use 5 ms of CPU."""
    end = time.process_time() + 0.005
    while time.process_time() < end:
        pass
    return float(x @ x)


def compare(label: str, fun: Any, bounds: Any, repeats: int, **options: Any) -> None:
    """Print the best wall-clock time of one worker and of two."""
    seconds, found = {1: np.inf, 2: np.inf}, set()
    for _ in range(repeats):
        for workers in seconds:
            began = time.perf_counter()
            result = cpso.minimize(fun, bounds, rng=1, workers=workers, **options)
            seconds[workers] = min(seconds[workers], time.perf_counter() - began)
            found.add(result.x.tobytes())
    if len(found) > 1:
        raise SystemExit(f"{label}: the results differ")
    print(f"| {label} | {seconds[1]:.2f} s | {seconds[2]:.2f} s | {seconds[1] / seconds[2]:.2f} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--evals", type=int, default=1000, help="calls of the 5 ms objective")
    parser.add_argument("--repeats", type=int, default=2)
    options = parser.parse_args()
    print("| Run | One worker | Two | Gain |\n| --- | --- | --- | --- |")
    for method in ("spso2011", "auto"):
        label = f"{options.evals:,} calls of 5 ms in Python, `{method}`"
        compare(label, busy, [(-5, 5)] * 10, options.repeats, method=method, max_evals=options.evals)
    rastrigin, large = cpso.functions.rastrigin, cpso.methods.spso2011(particles=10_000)
    label = "Built-in Rastrigin, 10,000 × 100, `spso2011`"
    compare(label, rastrigin, rastrigin.bounds(100), options.repeats, method=large, max_iter=200)


if __name__ == "__main__":
    main()
