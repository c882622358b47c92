"""The study of "Adjusting Parameters in Optimize Function PSO" (IJSSHR 5(3), 2022), beside its Table 5.3.

    python benchmarks/adaptive_parameters.py [--seed 1] [--shifted] [--csv runs.csv]

Four methods, six functions, four sizes and 30 runs, with 100 particles for 100 iterations.
"""

import argparse
import time

import cpso

METHODS = ["canonical", "w_pso", "sasac", "w_sasac"]
DIMS = [5, 10, 15, 20]
PAPER = {  # its means for the basic PSO and for SASAC, by size
    "hyper_ellipsoid": ([0.0242, 0.4082, 3.1476, 5.2609], [0, 0, 0.0021, 0.1099]),
    "rosenbrock": ([2.1969, 9.3667, 19.2679, 28.5672], [0.2144, 6.1470, 12.6176, 18.4354]),
    "rastrigin": ([3.6723, 23.7061, 52.1721, 87.8797], [5.4101, 12.0017, 19.3396, 26.8649]),
    "schwefel": ([-1816.81, -3101.73, -4478.06, -5021.22], [-1565.52, -2638.54, -4478.06, -4673.24]),
    "griewank": ([0.5760, 1.3531, 1.9903, 3.4112], [0.1270, 0.1598, 0.0776, 0.1534]),
    "ackley": ([2.1018, 4.0787, 5.1683, 6.2467], [0.4535, 1.7521, 2.5902, 3.4123]),
}


def main() -> None:
    """Print the means as a Markdown table, and how `sasac` stands against the paper's two columns."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--shifted", action="store_true", help="move each optimum to a random place")
    parser.add_argument("--csv", help="write a row for each run")
    options = parser.parse_args()

    began = time.perf_counter()
    functions = {name: f"shifted_{name}" if options.shifted else name for name in PAPER}
    study = cpso.study(METHODS, functions, DIMS, runs=30, particles=100, max_iter=100, rng=options.seed)
    seconds = time.perf_counter() - began
    if options.csv:
        study.to_csv(options.csv)

    columns = ["Function", "d", "Paper: PSO", "Paper: SASAC", *(f"`{method}`" for method in METHODS)]
    print(f"| {' | '.join(columns)} |\n{'| --- ' * len(columns)}|")
    beats_basic, misses = 0, []
    for name, paper in PAPER.items():
        for d, basic, sasac in zip(DIMS, *paper, strict=True):
            means = {method: study[method, name, d].values.mean() for method in METHODS}
            ours = " | ".join(f"{mean:.4g}" for mean in means.values())
            print(f"| {name} | {d} | {basic:g} | {sasac:g} | {ours} |")
            beats_basic += name != "schwefel" and means["sasac"] < basic
            if round(means["sasac"], 4) > sasac:  # the paper prints four decimals
                misses.append(f"{name} {d}")
    print(f"\nSchwefel aside, sasac beats the paper's PSO in {beats_basic} of 20 cells.")
    print(f"It matches or beats the paper's SASAC in {24 - len(misses)} of 24; not in: {misses or 'none'}.")
    print(f"{len(study.records()):,} runs took {seconds:.1f} s.")


if __name__ == "__main__":
    main()
