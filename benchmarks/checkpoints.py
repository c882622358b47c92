"""What `checkpoint=` costs a run with a very fast objective. The file goes in the current folder."""

import tempfile
import time
from pathlib import Path

import cpso

CASES = {
    "Built-in Rastrigin, 40 × 30": (cpso.functions.rastrigin, 40, 30, 10_000_000),
    "Built-in Rastrigin, 10,000 × 100": (cpso.functions.rastrigin, 10_000, 100, 5_000_000),
    "Trivial Python, 40 × 30": (lambda x: x[0], 40, 30, 3_000_000),
}


def main() -> None:
    print("| Run | Without a checkpoint | With one | File |\n| --- | --- | --- | --- |")
    for label, (fun, particles, d, evaluations) in CASES.items():
        method, seconds = cpso.methods.spso2011(particles=particles), []
        with tempfile.TemporaryDirectory(dir=".") as folder:
            path = Path(folder, "run.cpso")
            for checkpoint in (None, path):
                began = time.perf_counter()
                cpso.minimize(
                    fun, [(-5, 5)] * d, method=method, max_evals=evaluations, checkpoint=checkpoint, rng=1
                )
                seconds.append(time.perf_counter() - began)
            (without, saved), size = seconds, path.stat().st_size
            print(f"| {label} | {without:.2f} s | {saved:.2f} s | {size / 1e3:,.0f} kB |")


if __name__ == "__main__":
    main()
