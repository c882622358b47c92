"""Designs with many equalities in 300 d calls: as `Constraint` functions, as outputs, and by restarted SLSQP.

    python benchmarks/equalities.py [--seeds 3] [--only chain20 rocket]

No solver is given derivatives. A run is solved when it comes within 1e-4 (relative) of the optimum, at a
point that meets each equality to 1e-6, and it ends there. The table has the runs solved, the median calls of
the objective, and each solver's own milliseconds for such a call.
"""

import argparse
import contextlib
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import optimize

import cpso

TARGET, TOLERANCE, CALLS = 1e-4, 1e-6, 300


@dataclass(frozen=True)
class Design:
    cost: Callable[[Any], Any]
    defects: Callable[[Any], Any]
    bounds: list[tuple[float, float]]
    best: float  # the least that long runs of both solvers have found


def chain(links: int, best: float) -> Design:
    """It is 1.6 long, and hangs between two points that are 1 apart."""

    def gaps(x: Any) -> Any:
        across, up = np.r_[0, x[: links - 1], 1], np.r_[0, x[links - 1 :], 0]
        return np.hypot(np.diff(across), np.diff(up)) - 1.6 / links

    return Design(
        lambda x: x[links - 1 :].sum(), gaps, [(0, 1)] * (links - 1) + [(-1, 0)] * (links - 1), best
    )


def control(
    rates: Callable[..., Any], cost: Callable[..., Any], ends: Any, ranges: Any, knots: int, best: float
) -> Design:
    """Trapezoidal collocation over the times 0 to 1. The last of the `ranges` is that of the control."""

    def defects(x: Any) -> Any:
        path = x.reshape(len(ranges), knots)
        slopes = np.array(rates(*path))
        steps = np.diff(path[:-1]) - (slopes[:, 1:] + slopes[:, :-1]) / (2 * knots - 2)
        return np.r_[steps.ravel(), [path[state, knot] - value for state, knot, value in ends]]

    bounds = [pair for pair in ranges for _ in range(knots)]
    return Design(lambda x: cost(*x.reshape(len(ranges), knots)), defects, bounds, best)


def oscillator(knots: int, best: float) -> Design:
    """Van der Pol's is brought to rest."""
    return control(
        lambda x, v, u: [5 * v, 5 * ((1 - x**2) * v - x + u)],
        lambda x, v, u: np.mean(x**2 + v**2 + u**2),
        [(0, 0, 1), (1, 0, 0)],
        [(-3, 3), (-3, 3), (-0.3, 1)],
        knots,
        best,
    )


def reactor(knots: int, best: float) -> Design:
    """The temperature of a batch is to give the most of an intermediate product."""

    def rates(a: Any, b: Any, heat: Any) -> Any:
        formed = 4000 * np.exp(-2500 / heat) * a**2
        return [-formed, formed - 620_000 * np.exp(-5000 / heat) * b]

    ranges = [(0, 1), (0, 1), (298, 398)]
    return control(rates, lambda a, b, heat: -b[-1], [(0, 0, 1), (1, 0, 0)], ranges, knots, best)


def rocket(knots: int, best: float) -> Design:
    """It is to rise as high as it can against drag, on two fifths of its mass as fuel."""
    return control(
        lambda h, v, m, u: [0.2 * v, 0.2 * ((u - 310 * v**2 * np.exp(-500 * h)) / m - 1), -0.4 * u],
        lambda h, v, m, u: -h[-1],
        [(0, 0, 0), (1, 0, 0), (2, 0, 1)],
        [(0, 0.02), (0, 0.2), (0.6, 1), (0, 3.5)],
        knots,
        best,
    )


def equilibrium() -> Design:
    """The free energy of ten compounds of three elements, from White, Johnson and Dantzig (1958)."""
    energies = -np.array([6.089, 17.164, 34.054, 5.914, 24.721, 14.986, 24.1, 10.708, 26.662, 22.179])
    atoms = [[1, 2, 2, 0, 0, 1, 0, 0, 0, 1], [0, 0, 0, 1, 2, 1, 1, 0, 0, 0], [0, 0, 1, 0, 0, 0, 1, 1, 2, 1]]
    return Design(
        lambda x: x @ (energies + np.log(x / x.sum())),
        lambda x: np.dot(atoms, x) - [2, 1, 1],
        [(1e-8, 10)] * 10,
        -47.761091,
    )


def spheres(count: int, best: float) -> Design:
    """Thomson's problem of charges on a sphere, in Cartesian coordinates."""
    first, second = np.triu_indices(count, 1)

    def energy(x: Any) -> Any:
        places = x.reshape(count, 3)
        return np.sum(1 / np.linalg.norm(places[first] - places[second], axis=1))

    return Design(energy, lambda x: np.sum(x.reshape(count, 3) ** 2, axis=1) - 1, [(-1, 1)] * 3 * count, best)


DESIGNS = {
    "equilibrium": equilibrium(),
    "chain10": chain(10, -3.343665),
    "chain21": chain(21, -7.042104),
    "chain45": chain(45, -15.10025),
    "oscillator10": oscillator(10, 0.6030348),
    "oscillator30": oscillator(30, 0.5763773),
    "reactor10": reactor(10, -0.6406755),
    "reactor25": reactor(25, -0.6144144),
    "rocket": rocket(15, -0.0123465),
    "spheres12": spheres(12, 49.165253),
    "spheres20": spheres(20, 150.881568),
}


class OverError(Exception):
    """The run is solved, or its budget is spent."""


class Watch:
    """Counts the calls of a design's objective, and the time in its functions."""

    def __init__(self, design: Design) -> None:
        self.design, self.calls, self.seconds, self.best = design, 0, 0.0, np.inf

    @property
    def solved(self) -> bool:
        return bool(self.best <= self.design.best + TARGET * abs(self.design.best))

    def cost(self, x: Any) -> Any:
        if self.solved or self.calls == CALLS * len(x):
            raise OverError
        began, self.calls = time.process_time(), self.calls + 1
        value = self.design.cost(x)
        if value < self.best and np.abs(self.design.defects(x)).max() <= TOLERANCE:
            self.best = value
        self.seconds += time.process_time() - began
        return value

    def defects(self, x: Any) -> Any:
        began = time.process_time()
        values = self.design.defects(x)
        self.seconds += time.process_time() - began
        return values


def as_functions(watch: Watch, seed: int) -> None:
    bounds, constraint = watch.design.bounds, cpso.Constraint(watch.defects, 0, 0)
    cpso.minimize(watch.cost, bounds, constraints=constraint, max_evals=CALLS * len(bounds), rng=seed)


def as_outputs(watch: Watch, seed: int) -> None:
    cpso.minimize(
        lambda x: {"cost": watch.cost(x), "defects": watch.defects(x)},
        watch.design.bounds,
        objective="cost",
        constraints=cpso.Constraint("defects", 0, 0, tol=TOLERANCE),
        max_evals=CALLS * len(watch.design.bounds),
        rng=seed,
    )


def with_slsqp(watch: Watch, seed: int) -> None:
    """It works in the unit box."""
    rng, (low, high) = np.random.default_rng(seed), np.transpose(watch.design.bounds)
    while True:
        optimize.minimize(
            lambda u: watch.cost(low + u * (high - low)),
            rng.random(len(low)),
            method="SLSQP",
            bounds=[(0, 1)] * len(low),
            constraints={"type": "eq", "fun": lambda u: watch.defects(low + u * (high - low))},
            options={"ftol": 1e-10, "maxiter": 1000},
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--only", nargs="+", choices=DESIGNS, default=list(DESIGNS))
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    solvers = {"functions": as_functions, "outputs": as_outputs, "SLSQP": with_slsqp}
    totals = dict.fromkeys(solvers, 0)
    print(f"{'':20}" + "".join(f" | {name:>9} {'calls':>6} {'ms':>6}" for name in solvers))
    for name in options.only:
        line = f"{name + f', d = {len(DESIGNS[name].bounds)}':20}"
        for solver, solve in solvers.items():
            watches, began = [Watch(DESIGNS[name]) for _ in range(options.seeds)], time.process_time()
            for seed, watch in enumerate(watches, options.first_seed):
                with contextlib.suppress(OverError):
                    solve(watch, seed)
            own = time.process_time() - began - sum(watch.seconds for watch in watches)
            solved, calls = sum(watch.solved for watch in watches), [watch.calls for watch in watches]
            totals[solver] += solved
            line += f" | {solved:9} {np.median(calls):6.0f} {1e3 * own / max(sum(calls), 1):6.3f}"
        print(line, flush=True)
    print(
        f"{f'of {len(options.only) * options.seeds}':20}"
        + "".join(f" | {n:9}{'':14}" for n in totals.values())
    )


if __name__ == "__main__":
    main()
