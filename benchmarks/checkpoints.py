"""What `checkpoint=` costs a run with a very fast objective. The file goes in the current folder."""

import tempfile
import time
from pathlib import Path

import cpso

CASES = {
    "compiled, 40 x 30": (cpso.functions.rastrigin, 40, 30, 10_000_000),
    "compiled, 10,000 x 100": (cpso.functions.rastrigin, 10_000, 100, 5_000_000),
    "trivial Python, 40 x 30": (lambda x: x[0], 40, 30, 3_000_000),
}


def main() -> None:
    print(f"{'':24} {'without':>9} {'with':>9} {'ratio':>6} {'file':>12}")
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
            print(f"{label:24} {without:7.2f} s {saved:7.2f} s {saved / without:6.2f} {size:10,} B")


if __name__ == "__main__":
    main()
