"""The trackers on DEAP's Moving Peaks, which moves the peaks and keeps the score.

    python benchmarks/tracking.py                        scenario 2, 20 seeds
    python benchmarks/tracking.py --variants --seeds 5   with one setting changed at a time

The exit status is 1 if `auto` misses a target.
"""

import argparse
import math
import random
import sys
from typing import Any

import numpy as np
from deap.benchmarks import movingpeaks

import cpso
from cpso.tracking import Species

CHANGES = 100
TARGET = 1.2  # for the offline error on scenario 2
METHODS = {
    "auto": "auto",
    "species": "species",
    # The paper's distances are for a range of 11. These were the best of 24 settings tried on scenario 2.
    "species, tuned": Species(100, radius=30, min_members=3, max_members=6, cloud=1, converged=0.3),
}
VARIANTS: dict[str, dict[str, Any]] = {
    "1 peak": {"npeaks": 1},
    "50 peaks": {"npeaks": 50},
    "100 peaks": {"npeaks": 100},
    "shift 3": {"move_severity": 3.0},
    "shift 5": {"move_severity": 5.0},
    "10 dimensions": {"dim": 10},
    "space × 1,000": {"scale": 1000.0},
}


def cone(point: list[float], tip: list[float], height: float, width: float) -> float:
    """Return what DEAP's own cone does, in a quarter of the time."""
    return height - width * math.dist(point, tip)


def score(method: Any, seed: int, dim: int = 5, scale: float = 1.0, **changed: Any) -> tuple[float, float]:
    """Return the error averaged over every evaluation, and just before each change."""
    settings = movingpeaks.SCENARIO_2 | {"lambda_": 0.0, "pfunc": cone} | changed
    period = settings.pop("period")
    peaks = movingpeaks.MovingPeaks(dim, random=random.Random(seed), period=0, **settings)
    last_errors = []

    def heights(points: np.ndarray) -> list[float]:
        values = []
        for point in (points / scale).tolist():
            values.append(peaks(point)[0])
            if peaks.nevals % period == 0:
                last_errors.append(peaks.currentError())
                peaks.changePeaks()
        return values

    bounds = [(0, 100 * scale)] * dim
    cpso.track(
        heights, bounds, method=method, max_evals=CHANGES * period, rng=seed, vectorized=True, maximize=True
    )
    return peaks.offlineError(), float(np.mean(last_errors))


def row(name: str, seeds: range, settings: dict[str, Any]) -> list[float]:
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
    options = parser.parse_args()
    if options.seeds < 2:
        parser.error(f"--seeds must be at least 2; got {options.seeds}")
    seeds = range(options.first_seed, options.first_seed + options.seeds)
    sample = ([1.0, 2.0], [4.0, 7.0], 50.0, 3.0)
    assert math.isclose(cone(*sample), movingpeaks.cone(*sample))

    print(f"Offline error ± standard error (error just before a change), {len(seeds)} seeds\n")
    print(f"| | {' | '.join(METHODS)} |\n|{' --- |' * (len(METHODS) + 1)}")
    plain = row("scenario 2", seeds, {})[0]
    missed = ["scenario 2"] if plain > TARGET else []
    for name, settings in VARIANTS.items() if options.variants else ():
        auto, *others = row(name, seeds, settings)
        if auto >= min(others) or ("scale" in settings and not 2 / 3 < auto / plain < 3 / 2):
            missed.append(name)
    if missed:
        print(f"\nMissed: {', '.join(missed)}")
    return bool(missed)


if __name__ == "__main__":
    sys.exit(main())
