"""The default method against Table 5.3 of "Adjusting Parameters in Optimize Function PSO" (IJSSHR, 2022).

Each cell is the mean of 30 runs of 10,000 evaluations, as in the paper, but each run's optimum is shifted to
another random place. Schwefel's stays where it is, since the function falls lower outside its range.

    python benchmarks/auto_table.py
"""

import argparse
import sys

import numpy as np

import cpso
from cpso import functions

DIMENSIONS = (5, 10, 15, 20)
# The paper's means, by dimension: basic PSO, then SASAC.
PAPER = {
    "hyper_ellipsoid": ((0.0242, 0.4082, 3.1476, 5.2609), (0, 0, 0.0021, 0.1099)),
    "rosenbrock": ((2.1969, 9.3667, 19.2679, 28.5672), (0.2144, 6.1470, 12.6176, 18.4354)),
    "rastrigin": ((3.6723, 23.7061, 52.1721, 87.8797), (5.4101, 12.0017, 19.3396, 26.8649)),
    "schwefel": ((-1816.81, -3101.73, -4478.06, -5021.22), (-1565.52, -2638.54, -4478.06, -4673.24)),
    "griewank": ((0.5760, 1.3531, 1.9903, 3.4112), (0.1270, 0.1598, 0.0776, 0.1534)),
    "ackley": ((2.1018, 4.0787, 5.1683, 6.2467), (0.4535, 1.7521, 2.5902, 3.4123)),
}
PRINTED_ZERO = 5e-5  # the paper gives four decimals
TARGET = 22


def best_value(name: str, d: int, method: str, seed: int) -> float:
    fun = getattr(functions, name)
    if name != "schwefel":
        fun = functions.shifted(fun, rng=seed)
    return cpso.minimize(fun, fun.bounds(d), method=method, max_evals=10_000, rng=[seed, d]).fun


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--method", default="auto")
    parser.add_argument("--runs", type=int, default=30)
    options = parser.parse_args()
    print(f"{'function':16}{'d':>3}{'basic PSO':>12}{'SASAC':>12}{options.method:>12}")
    wins = 0
    for name, columns in PAPER.items():
        for d, basic, sasac in zip(DIMENSIONS, *columns, strict=True):
            mean = np.mean([best_value(name, d, options.method, seed) for seed in range(options.runs)])
            won = mean < (min(basic, sasac) or PRINTED_ZERO)
            wins += int(won)
            print(f"{name:16}{d:3}{basic:12g}{sasac:12g}{mean:12.5g}{'' if won else '  lost'}", flush=True)
    print(f"{options.method} beats both columns in {wins} of {len(PAPER) * len(DIMENSIONS)} cells")
    if wins < TARGET:
        sys.exit(f"the target is {TARGET}")


if __name__ == "__main__":
    main()
