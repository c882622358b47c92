"""The three stages of a noisy run: explore, race the closest rivals, and measure the winner afresh."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpso._core.engine.feasibility import Feasibility
from cpso._core.space.region import Region
from cpso._core.support.random import Random
from cpso.noise.calls import Array, Calls, Limits, Remembering
from cpso.noise.evolution import Evolution
from cpso.noise.measurement import Measurement
from cpso.noise.particles import Particles
from cpso.noise.race import Race

_EXPLORE, _RACE, _MEASURE = range(3)
_SEEDS = 2**31  # so that one fits the integer of any program
_MOST_RACED = 64  # points. A space that has no more is not explored at all
_MOST_OPTIONS = 12  # on either side, of a Choice


class Director(Remembering):
    """Gives each call a ticket, which holds its seed, its stage and a mark that says what it is for.

    end:      the calls that the present stages were planned for
    seed:     that of the explorer's calls, for `block` more of them
    luckiest: the best single call, with its value, until the explorer has an opinion
    """

    saved = ("explorer", "race", "measurement", "stage", "end", "seed", "block", "luckiest", "ceiling")

    def __init__(
        self,
        explorer: Evolution | Particles,
        region: Region,
        random: Random,
        neighbours: Callable[[Array, int], Array],
    ) -> None:
        """`neighbours` gives the points around one that differ in a discrete variable."""
        self.explorer, self._region, self._random, self._neighbours = explorer, region, random, neighbours
        self.names, explorer.limits = (explorer.name, "race", "measurement"), self.limits
        self.race, self.measurement = Race(np.zeros((0, region.d))), Measurement()
        self.stage, self.end, self.seed, self.block = _EXPLORE, 0, 0, 0
        self.luckiest: tuple[Array | None, float] = (None, math.inf)
        self.ceiling = math.inf
        self.feasibility: Feasibility
        free, discrete = region.width > 0, region.discrete_variables & (region.width > 0)
        self._all = region.enumerate(_MOST_RACED) if (free == discrete).all() else None
        self._race_share = 0.4 if (free == discrete).all() else 0.2 if discrete.any() else 0.0

    def limits(self) -> Limits:
        """Return those of the constraints, as far as they are known."""
        before, after = self.feasibility.rows(False), self.feasibility.rows(True)
        lower, upper, tolerance = np.hstack([before, after])[:3]
        return Limits(lower, upper, np.nan_to_num(tolerance), before.shape[1])

    def _stage_calls(self, end: int) -> tuple[int, int]:
        """Return those of the race and of the measurement. With 12, the standard error is fairly sure."""
        measured = max(min(12, end // 6), min(end // 20, 1000), min(2, end // 2))
        if self._all is not None and end - measured >= 4 * len(self._all):
            return end - measured, measured
        return min(int(end * max(self._race_share, 0.08 * self.explorer.has_rivals)), 50_000), measured

    def reserve(self, spent: int) -> int:
        """Return the calls that it takes to end a run that has made so many."""
        raced, measured = self._stage_calls(spent)
        return max(measured, 5) + (raced // 2 if self.stage == _EXPLORE else 0)

    def _new_seeds(self, count: int) -> list[int]:
        return list((self._random.uniforms(count) * _SEEDS).astype(np.int64).tolist())

    def ask(self, most: int, spent: int, end: int) -> tuple[Array, list[int]]:
        """Return up to `most` points and their tickets, when `spent` calls have begun of `end` in all."""
        if end > self.end:  # The run goes on with a larger budget.
            self.stage, self.measurement = _EXPLORE, Measurement()
        self.end, (raced, measured) = end, self._stage_calls(end)
        left = end - spent - measured
        if self.stage == _EXPLORE and left <= raced and len(rivals := self._rivals(left)):
            self.stage, self.block, self.seed = _RACE, 0, self._new_seeds(1)[0]
            self.race = Race(rivals, max(left, 0), self.explorer.outliers_cancel and self._has_outliers())
        if self.stage == _RACE and (left <= 0 or len(self.race.rivals) == 1 or self._race_is_void()):
            winner = self.race.rivals[self.race.ranking(self.limits())[0]]
            self.stage, self.measurement = _MEASURE, Measurement(winner)
        if self.stage == _EXPLORE:
            points, marks = self.explorer.propose(min(most, left - raced) if left > raced else most)
            seeds = [self._shared_seed() for _ in marks]
        elif self.stage == _RACE:
            points, marks, earlier = self.race.propose(min(most, left), self.limits())
            seeds = [(self.seed + 2654435761 * count) % _SEEDS for count in earlier]  # Knuth's multiplier
        else:
            count = min(most, max(end - spent, 1), most if len(self.measurement.values) else 2)
            points, marks = np.tile(np.asarray(self.measurement.x), (count, 1)), [0] * count
            seeds = self._new_seeds(count)
        return points, [
            (4 * mark + self.stage) * _SEEDS + seed for mark, seed in zip(marks, seeds, strict=True)
        ]

    def _has_outliers(self) -> bool:
        return isinstance(self.explorer, Evolution) and len(self.explorer.outliers) >= 4

    def _race_is_void(self) -> bool:
        """Invalid points cost no calls, so a race among them would never end."""
        return int(self.race.dealt.sum()) > 2 * self.race.budget + _MOST_RACED

    def _shared_seed(self) -> int:
        """A seed serves just enough points to give a slope, so that the search averages over many."""
        if not self.block:
            self.seed, self.block = self._new_seeds(1)[0], max(4, min(self._region.d + 1, 12))
        self.block -= 1
        return self.seed

    def _rivals(self, calls: int) -> Array:
        if self._all is not None and calls >= 4 * len(self._all) and not self.measurement.misses:
            return self._all
        rivals = self.explorer.candidates()
        if not len(rivals):
            return np.reshape([] if self.luckiest[0] is None else self.luckiest[0], (-1, self._region.d))
        rivals, gaps = self._region.confine(np.vstack([rivals, self._neighbours(rivals[0], _MOST_OPTIONS)]))
        rivals = rivals[(gaps == 0) | (np.arange(len(gaps)) == 0)]
        return np.take(rivals, np.sort(np.unique(rivals, axis=0, return_index=True)[1])[:_MOST_RACED], axis=0)

    def tell(
        self, x: Array, tickets: NDArray[np.int64], values: Array, faults: Array, outputs: list[Any]
    ) -> None:
        """Take a batch. Its calls are all of one stage."""
        calls = Calls(x, (tickets % _SEEDS).astype(np.float64), values, faults)
        stage, marks = int(tickets[0] // _SEEDS % 4), (tickets // _SEEDS // 4).tolist()
        self._note_luck(calls)
        if stage == _EXPLORE:
            self.explorer.learn(calls, marks)
        elif stage == _RACE == self.stage:
            self.race.learn(calls, marks)
        elif stage == _MEASURE == self.stage:
            self.measurement.learn(calls, outputs)
            if self.measurement.misses >= 2 and not len(self.measurement.values):
                self._fall_back()

    def _fall_back(self) -> None:
        """The model's best point may lie where calls fail, so take one that has had a value."""
        for x in self.explorer.incumbent, self.luckiest[0]:
            if x is not None and not np.array_equal(x, np.asarray(self.measurement.x)):
                self.measurement = Measurement(x)
                return
        if self.luckiest[0] is None:
            self.stage = _EXPLORE

    def recall(self, x: Array, values: Array) -> None:
        """Take calls that were known beforehand. Each counts as having had a seed of its own."""
        calls = Calls(
            x,
            -np.arange(1.0, len(x) + 1, dtype=np.float64),
            values,
            np.where(np.isnan(values[:, 0]), 1e70, 0),
        )
        self._note_luck(calls)
        self.explorer.learn(calls, None)

    def _note_luck(self, calls: Calls) -> None:
        values = np.where(calls.fault == 0, calls.values[:, 0], np.nan)
        if np.isnan(values).all():
            return
        if self.luckiest[0] is None or np.nanmin(values) < self.luckiest[1]:
            self.luckiest = calls.x[np.nanargmin(values)], float(np.nanmin(values))
        if not math.isfinite(self.ceiling):
            self.ceiling = float(np.nanmax(values)) if np.isfinite(values).sum() > 3 else math.inf

    def standing(self) -> tuple[Array | None, float, float]:
        """Return the best point so far, its violation, and a value that its mean is unlikely to exceed."""
        explorer = self.explorer
        if explorer.incumbent is None:
            return self.luckiest[0], math.inf if self.luckiest[0] is None else 0.0, self.ceiling
        if explorer.violation:
            return explorer.incumbent, float(explorer.violation), math.inf
        return explorer.incumbent, 0.0, float(min(explorer.bound, self.ceiling))
