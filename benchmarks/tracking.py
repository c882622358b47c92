"""The trackers on DEAP's Moving Peaks, which moves the peaks and keeps the score.

    python benchmarks/tracking.py                         scenario 2, 20 seeds
    python benchmarks/tracking.py --variants              also with one setting changed at a time: hours
    python benchmarks/tracking.py --variants --compiled   the same on cpso's own Moving Peaks: minutes

The exit status is 1 if `auto` misses a target.
"""

import argparse
import math
import random
import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from deap.benchmarks import movingpeaks

import cpso
from cpso.tracking import Species

Errors = tuple[float, float]  # averaged over every evaluation, and just before each change

CHANGES = 100
PERIOD = 5000
TARGET = 1.2  # for the offline error on scenario 2
METHODS = {
    "auto": "auto",
    "species": "species",
    # The paper's distances are for a range of 11. These were the best of 24 settings tried on scenario 2.
    "species, tuned": Species(100, radius=30, min_members=3, max_members=6, cloud=1, converged=0.3),
}
VARIANTS: dict[str, dict[str, Any]] = {
    "1 peak": {"peaks": 1},
    "50 peaks": {"peaks": 50},
    "100 peaks": {"peaks": 100},
    "shift 3": {"shift": 3.0},
    "shift 5": {"shift": 5.0},
    "10 dimensions": {"d": 10},
    "space × 1,000": {"scale": 1000.0},
}


def cone(point: list[float], tip: list[float], height: float, width: float) -> float:
    """Return what DEAP's own cone does, but sooner."""
    return height - width * math.dist(point, tip)


def follow(fun: Any, d: int, scale: float, method: Any, seed: int) -> None:
    """Track a function of an (n, d) array on [0, 100]^d, which the tracker sees `scale` times as large."""
    bounds = [(0, 100 * scale)] * d
    cpso.track(
        lambda x: fun(x / scale), bounds, method=method, max_evals=CHANGES * PERIOD, rng=seed, vectorized=True
    )


def on_deap(
    method: Any, seed: int, d: int = 5, peaks: int = 10, shift: float = 1, scale: float = 1
) -> Errors:
    """Score a run with DEAP. The changes are made from here, to read its error just before each."""
    settings = {"lambda_": 0.0, "pfunc": cone, "period": 0, "npeaks": peaks, "move_severity": shift}
    judge = movingpeaks.MovingPeaks(d, random=random.Random(seed), **(movingpeaks.SCENARIO_2 | settings))
    last_errors = []

    def depths(points: np.ndarray) -> list[float]:
        values = []
        for point in points.tolist():
            values.append(-judge(point)[0])
            if judge.nevals % PERIOD == 0:
                last_errors.append(judge.currentError())
                judge.changePeaks()
        return values

    follow(depths, d, scale, method, seed)
    return judge.offlineError(), float(np.mean(last_errors))


def on_compiled(method: Any, seed: int, scale: float = 1, **settings: Any) -> Errors:
    """Score a run with cpso's own Moving Peaks."""
    judge = cpso.functions.MovingPeaks(period=PERIOD, rng=seed, **settings)
    follow(judge, judge.d, scale, method, seed)
    return judge.offline_error, judge.error_before_change


def row(name: str, score: Callable[..., Errors], seeds: range, settings: dict[str, Any]) -> list[float]:
    """Print a line of the table, and return each method's offline error."""
    cells, means = [], []
    for method in METHODS.values():
        offline, before = np.array([score(method, seed, **settings) for seed in seeds]).T
        error = offline.std(ddof=1) / math.sqrt(len(seeds))
        cells.append(f"{offline.mean():.2f} ± {error:.2f} ({before.mean():.2f})")
        means.append(offline.mean())
    print(f"| {name} | {' | '.join(cells)} |", flush=True)
    return means


def main() -> int:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seeds", type=int, default=20, help="how many, at least 2")
    parser.add_argument("--first-seed", type=int, default=1000)
    parser.add_argument("--variants", action="store_true")
    parser.add_argument("--compiled", action="store_true")
    options = parser.parse_args()
    if options.seeds < 2:
        parser.error(f"--seeds must be at least 2; got {options.seeds}")
    seeds = range(options.first_seed, options.first_seed + options.seeds)
    score = on_compiled if options.compiled else on_deap
    sample = ([1.0, 2.0], [4.0, 7.0], 50.0, 3.0)
    assert math.isclose(cone(*sample), movingpeaks.cone(*sample))

    print(f"Offline error ± standard error (error just before a change), {len(seeds)} seeds\n")
    print(f"| | {' | '.join(METHODS)} |\n|{' --- |' * (len(METHODS) + 1)}")
    plain = row("scenario 2", score, seeds, {})[0]
    missed = ["scenario 2"] if plain > TARGET else []
    for name, settings in VARIANTS.items() if options.variants else ():
        auto, *others = row(name, score, seeds, settings)
        if auto >= min(others) or ("scale" in settings and not 2 / 3 < auto / plain < 3 / 2):
            missed.append(name)
    if missed:
        print(f"\nMissed: {', '.join(missed)}")
    return bool(missed)


if __name__ == "__main__":
    sys.exit(main())
