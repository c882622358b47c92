"""Standard PSO 2011's success rates on Tripod and Step, beside those that Clerc gives for it.

python benchmarks/success_rates.py [--runs 1000] [--seed 1]
"""

import argparse

import cpso

METHODS = {"synchronous": "spso2011", "asynchronous": cpso.methods.spso2011(synchronous=False)}
PROBLEMS = [  # function, variables, evaluations, the largest error of a success, Clerc's rate
    ("tripod", 2, 10_000, 1e-4, 0.75),
    ("step", 10, 2_500, 0.0, 0.99),
]


def main() -> None:
    """Print a Markdown table."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--runs", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=1, dest="rng")
    options = vars(parser.parse_args())
    print("| Function | Evaluations | Error at most | Clerc | `spso2011` | with `synchronous=False` |")
    print("| --- " * 6 + "|")
    for name, d, budget, tolerance, clerc in PROBLEMS:
        study = cpso.study(METHODS, name, d, max_evals=budget, tolerance=tolerance, **options)
        rates = " | ".join(f"{row['reliability']:.1%}" for row in study.summary())
        print(f"| {name}, d = {d} | {budget:,} | {tolerance:g} | {clerc:.0%} | {rates} |")


if __name__ == "__main__":
    main()
