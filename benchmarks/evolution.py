"""The stand-in for `differential_evolution` beside SciPy's, both with its defaults, on BBOB at d = 5.

python benchmarks/evolution.py [--instances 1 2 3]
"""

import argparse
import time

import ioh
import numpy as np
import scipy.optimize

import cpso


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--instances", nargs="+", type=int, default=[1, 2, 3])
    rows = []
    for instance in parser.parse_args().instances:
        for function in range(1, 25):
            for solve in cpso.compat.differential_evolution, scipy.optimize.differential_evolution:
                problem, began = ioh.get_problem(function, instance, 5), time.process_time()
                result = solve(problem, [(-5, 5)] * 5, rng=instance)
                rows.append([result.fun, result.nfev, time.process_time() - began])
    ours, theirs = np.reshape(rows, (-1, 2, 3)).transpose(1, 2, 0)
    print(f"At least as low, to 1e-8: {np.mean(ours[0] <= theirs[0] + 1e-8):.0%}")
    print(f"Median calls: {np.median(ours[1]):,.0f}, against {np.median(theirs[1]):,.0f}")
    print(
        f"Time: {ours[2].sum() / theirs[2].sum():.2f} of SciPy's, median {np.median(ours[2] / theirs[2]):.2f}"
    )


if __name__ == "__main__":
    main()
