"""Choosing among a few rivals by repeated calls, most of which go to the closest ones.

This is the sequential halving of Karnin, Koren and Somekh, "Almost Optimal Exploration in Multi-Armed
Bandits" (2013).
"""

from __future__ import annotations

import math

import numpy as np

from cpso.noise.calls import Array, Calls, Limits, Remembering

_TRIMMED = 0.2  # at each end, of a rival's values where outliers cancel


class Race(Remembering):
    """`dealt` counts each rival's calls, of `budget` in all. `owners` has the rival of each finished call."""

    saved = ("rivals", "running", "dealt", "budget", "calls", "owners", "trims")

    def __init__(self, rivals: Array, budget: int = 0, trims: bool = False) -> None:
        """The rivals come with the likeliest first. Those that would not get two calls each are left out."""
        self.rivals, self.budget, self.trims = rivals[: max(budget // 3, 1)], budget, trims
        self.running, self.dealt = np.arange(len(self.rivals)), np.zeros(len(self.rivals), np.int64)
        self.calls, self.owners = Calls.none(rivals.shape[1]), np.zeros(0, np.int64)

    def propose(self, most: int, limits: Limits) -> tuple[Array, list[int], list[int]]:
        """Return points, their rivals, and how many calls each of those had before."""
        count, spent = len(self.rivals), int(self.dealt.sum())
        rounds = max(math.ceil(math.log2(count)), 1)
        ends = np.maximum(self.budget * np.arange(1, rounds + 1) // rounds, count)
        done = min(int((ends <= spent).sum()), rounds - 1)
        if len(self.running) > (left := math.ceil(count / 2**done)):
            self.running = self.ranking(limits)[:left]
        chosen, earlier, self.dealt = [], [], self.dealt.copy()
        for _ in range(min(most, max(ends[done] - spent, 1))):
            chosen.append(rival := int(self.running[np.argmin(self.dealt[self.running])]))
            earlier.append(int(self.dealt[rival]))
            self.dealt[rival] += 1
        return self.rivals[chosen], chosen, earlier

    def learn(self, calls: Calls, marks: list[int]) -> None:
        """Take finished calls."""
        self.calls, self.owners = self.calls.then(calls), np.append(self.owners, marks)

    def ranking(self, limits: Limits) -> np.ndarray:
        """Return those still running, best first. One whose calls mostly fail comes last."""
        scores, usable = [], self.calls.usable
        for rival in self.running:
            values = self.calls.values[usable & (self.owners == rival)]
            if not len(values) or 2 * len(values) < (self.owners == rival).sum():
                scores.append((math.inf, math.inf))
                continue
            means, errors = values.mean(axis=0), values.std(axis=0) / math.sqrt(len(values))
            slack = errors[1:] * np.where(limits.lower == limits.upper, 2, 0.5)
            excess = limits.excess(means[1:], slack) / (self.calls.values[usable, 1:].std(axis=0) + 1e-300)
            cut = int(_TRIMMED * len(values)) * self.trims
            value = np.sort(values[:, 0])[cut : len(values) - cut].mean()
            scores.append((excess[limits.before :].sum(), value))
        return np.asarray(self.running[sorted(range(len(scores)), key=scores.__getitem__)])
