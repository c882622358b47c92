"""Canonical PSO beside both trackers, on the constriction paper's three moving landscapes.

Each landscape changes after every iteration, 155 times forward and 155 times back. The paper also reports
that the canonical swarm falls onto a line on the sliding one, so the swarm's shape is measured too.

    python examples/moving_peaks.py [--plot FILE]
"""

import argparse
from typing import NamedTuple

import numpy as np

import cpso
from cpso.functions import MovingLandscape

CASES = ("alpha", "beta", "delta")
METHODS = ("canonical", "species", "auto")
HALFWAY = 155
NEAR = 0.25  # to the highest peak's tip; the next peak is over 1 away
LINE = 0.1  # a swarm that is this much thinner than it is long counts as a line


class Trace(NamedTuple):
    """What a run showed at each iteration."""

    distance: np.ndarray  # from its best point to the highest peak
    thinness: (
        np.ndarray
    )  # of the batch: its spread along the shorter principal axis over that along the longer
    evaluations: int


def highest_peaks(case: str) -> np.ndarray:
    """Return where the highest peak is at each iteration."""
    landscape, tips = MovingLandscape(case, period=None), []
    for _ in range(HALFWAY + 1):
        tips.append(landscape.minimizer())
        landscape.advance()
    return np.array(tips + tips[-2:0:-1])


def follow(case: str, method: str, tips: np.ndarray) -> Trace:
    """Run a method through the landscape's whole cycle."""
    landscape = MovingLandscape(case, period=None)
    if method == "canonical":
        paper = cpso.methods.canonical(particles=200, vmax=0.5)
        swarm = cpso.Swarm(landscape.bounds(), method=paper, max_iter=len(tips), rng=1)
    else:
        swarm = cpso.Tracker(landscape.bounds(), method=method, rng=1)
    distance, thinness = [], []
    for tip in tips:
        points = swarm.ask()
        swarm.tell(landscape(points))
        landscape.advance()
        distance.append(np.linalg.norm(swarm.result().x - tip))
        short, long = np.linalg.eigvalsh(np.cov(points.T))
        thinness.append(np.sqrt(max(short, 0) / long))
    return Trace(np.array(distance), np.array(thinness), landscape.evaluations)


def plot(traces: dict[tuple[str, str], Trace], path: str) -> None:
    """Draw each method's distance to the highest peak."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(11, 3.2), layout="constrained")
    for axes, case in zip(figure.subplots(1, len(CASES), sharey=True), CASES, strict=True):
        for method in METHODS:
            axes.plot(traces[case, method].distance, linewidth=1.2)
        axes.set(title=case, xlabel="iteration")
    figure.axes[0].set_ylabel("distance to the highest peak")
    figure.legend(figure.axes[0].lines, METHODS, loc="outside right upper")
    figure.savefig(path, dpi=100)


def main() -> None:
    """Print the table and the verdict on the collapse."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plot", metavar="FILE", help="save a picture (needs matplotlib)")
    path = parser.parse_args().plot

    traces = {}
    print(f"Share of iterations with the best point within {NEAR} of the highest peak")
    print(f"{'':6}" + "".join(f"{method:>11}" for method in METHODS))
    for case in CASES:
        tips = highest_peaks(case)
        traces |= {(case, method): follow(case, method, tips) for method in METHODS}
        print(f"{case:6}" + "".join(f"{np.mean(traces[case, m].distance < NEAR):11.0%}" for m in METHODS))
    print(f"{'calls':6}" + "".join(f"{traces['beta', m].evaluations:11,}" for m in METHODS))

    thinness = traces["beta", "canonical"].thinness
    print(f"\nOn beta the canonical swarm's width is at least {thinness.min():.2f} of its length.")
    if thinness.min() < LINE:
        print(f"It is a line in {np.mean(thinness < LINE):.0%} of the iterations.")
    else:
        print("The collapse onto a line does not appear: the swarm stays a cloud around its stale best.")
    if path:
        plot(traces, path)


if __name__ == "__main__":
    main()
