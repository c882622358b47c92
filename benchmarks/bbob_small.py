"""The default method on BBOB with few calls, beside solvers that are made for expensive functions.

The score is that of `bbob.py`. cpso is run anew for each budget, since it plans by it. The peers do not, so
each is run once with the largest, and kept in build/bbob. That takes a quarter of an hour, most of it for
TPE's single instance.

    python benchmarks/bbob_small.py
    python benchmarks/bbob_small.py --peers BOBYQA --dimensions 3 --instances 7 8
"""

import argparse
import time

import numpy as np
from bbob import Trial, run_suite, run_until_finished
from bbob_solvers import FRUGAL_SOLVERS, SOLVERS, Array, Solver

BUDGETS = 10, 20, 50, 100  # in evaluations / d


def scores(name: str, instances: list[int], d: int) -> Array:
    """By budget."""
    shares = []
    for budget in BUDGETS:
        length = budget if name == "cpso" else BUDGETS[-1]
        times = np.array([run_suite(name, instance, d, length * d) for instance in instances])
        shares.append((times <= budget * d).mean())
    return np.array(shares)


def time_per_call(solver: Solver, d: int) -> float:
    """Milliseconds, on three hard functions. Their own time, a few microseconds, is included."""
    trials = [Trial.of_bbob(function, 1, d, BUDGETS[-1] * d) for function in (6, 12, 17)]
    began = time.process_time()
    for trial in trials:
        run_until_finished(solver, trial, d, [d])
    return 1e3 * (time.process_time() - began) / sum(trial.used for trial in trials)


def show(name: str, row: Array, sign: str = "") -> None:
    print(f"{name:12}" + "".join(f"{value:{sign}8.3f}" for value in (*row, row.mean())), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--peers", nargs="+", choices=FRUGAL_SOLVERS, default=list(FRUGAL_SOLVERS))
    parser.add_argument("--dimensions", nargs="+", type=int, default=[5, 10])
    parser.add_argument("--instances", nargs="+", type=int, default=[1, 2, 3])
    options = parser.parse_args()
    for d in options.dimensions:
        print(f"\n{f'd = {d}':12}" + "".join(f"{budget:6} d" for budget in BUDGETS) + f"{'mean':>8}")
        rows = {
            name: scores(name, options.instances[: 1 if name == "TPE" else None], d)
            for name in ["cpso", *options.peers]
        }
        for name, row in rows.items():
            show(name, row)
        show("lead", rows["cpso"] - np.max([rows[name] for name in options.peers], axis=0), "+")
    if "lq-CMA-ES" in options.peers:
        ours, theirs = (time_per_call(solver, d) for solver in (SOLVERS["cpso"], FRUGAL_SOLVERS["lq-CMA-ES"]))
        print(
            f"\nA call at d = {d}: cpso {ours:.3f} ms, lq-CMA-ES {theirs:.3f} ms, ratio {ours / theirs:.3f}"
        )


if __name__ == "__main__":
    main()
