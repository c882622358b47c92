"""Stochastic simulators with a known mean, for noise.py. Each takes `(n, d)` points and a NumPy generator."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import optimize, stats


@dataclass(frozen=True)
class Simulator:
    """`mean` is exact, so the regret of a point is too."""

    bounds: tuple[tuple[float, float], ...]
    simulate: Callable[[np.ndarray, np.random.Generator], np.ndarray]
    mean: Callable[[np.ndarray], float]

    @cache  # noqa: B019 (there are only a few, and they last)
    def least(self) -> float:
        """The best mean."""
        found = optimize.differential_evolution(self.mean, self.bounds, tol=1e-10, maxiter=300, seed=0)
        return float(found.fun)


def newsvendor(d: int) -> Simulator:
    """Stock d goods against log-normal demand. What is left over and what is lacking both cost money."""
    typical, spread = np.linspace(20, 60, d), np.linspace(0.5, 0.25, d)
    holding, shortage = np.linspace(1, 2, d), np.linspace(6, 3, d)

    def simulate(x: np.ndarray, random: np.random.Generator) -> np.ndarray:
        left = x - typical * np.exp(spread * random.standard_normal(x.shape))
        return np.sum(np.maximum(holding * left, -shortage * left), axis=1)

    def mean(x: np.ndarray) -> float:
        z, demand = np.log(x / typical) / spread, typical * np.exp(spread**2 / 2)
        left = x * stats.norm.cdf(z) - demand * stats.norm.cdf(z - spread)
        return float(np.sum(holding * left + shortage * (left - x + demand)))

    return Simulator(((1, 200),) * d, simulate, mean)


def queues(d: int) -> Simulator:
    """Buy service rates for d queues in a row. A call times 20 customers, each in the steady state."""
    prices = np.linspace(0.3, 2, d)

    def simulate(x: np.ndarray, random: np.random.Generator) -> np.ndarray:
        return np.sum(prices * x + 4 * random.gamma(20, 1 / 20, x.shape) / (x - 1), axis=1)

    return Simulator(((1.1, 12),) * d, simulate, lambda x: float(np.sum(prices * x + 4 / (x - 1))))


def controller(d: int) -> Simulator:
    """Tune settings by games that are won or lost. The chance of a win peaks off the centre."""
    peak = np.linspace(-1.5, 2, d)
    axes = (
        np.linalg.qr(np.random.default_rng(d).normal(size=(d, d)))[0] * np.geomspace(0.3, 1, d) / np.sqrt(d)
    )

    def lost(x: np.ndarray) -> np.ndarray:
        return 1 - 0.8 / (1 + np.sum(((x - peak) @ axes) ** 2, axis=-1))

    return Simulator(((-5, 5),) * d, lambda x, random: 1.0 * (random.random(len(x)) < lost(x)), lost)


def beam(d: int) -> Simulator:
    """Thin parts are cheap, but each may break, which is rare and costs a great deal."""
    strengths = np.linspace(1, 2.5, d)

    def simulate(x: np.ndarray, random: np.random.Generator) -> np.ndarray:
        return np.sum(x + 20 * (random.random(x.shape) < np.exp(-strengths * x)), axis=1)

    return Simulator(((0.1, 10),) * d, simulate, lambda x: float(np.sum(x + 20 * np.exp(-strengths * x))))


def spring(d: int) -> Simulator:
    """Hit a target with a chain of parts, each of which is made with an error in proportion to its size."""
    weights, targets = np.linspace(1, 3, d), np.cumsum(np.linspace(1, 2, d))

    def simulate(x: np.ndarray, random: np.random.Generator) -> np.ndarray:
        made = x * (1 + 0.2 * random.standard_normal(x.shape))
        return (np.cumsum(made, axis=1) - targets) ** 2 @ weights

    def mean(x: np.ndarray) -> float:
        return float(((np.cumsum(x) - targets) ** 2 + np.cumsum((0.2 * x) ** 2)) @ weights)

    return Simulator(((0, 8),) * d, simulate, mean)


def harvest(d: int) -> Simulator:
    """Dose d fertilizers. The yield saturates in each, and the weather scales it with heavy tails."""
    half = np.linspace(1, 4, d)

    def profit(x: np.ndarray, weather: np.ndarray | float = 1.0) -> np.ndarray:
        return np.sum(x, axis=-1) - weather * 25 * d * np.exp(np.mean(np.log(x / (x + half)), axis=-1))

    def simulate(x: np.ndarray, random: np.random.Generator) -> np.ndarray:
        return profit(x, 1 + 0.05 * random.standard_t(3, len(x)))

    return Simulator(((0.1, 30),) * d, simulate, profit)


TUNED = {
    "newsvendor 4": newsvendor(4),
    "queues 8": queues(8),
    "controller 3": controller(3),
    "beam 2": beam(2),
}
ASIDE = {
    "spring 5": spring(5),
    "harvest 6": harvest(6),
    "newsvendor 10": newsvendor(10),
    "queues 2": queues(2),
}
