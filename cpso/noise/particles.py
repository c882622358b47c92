"""A plain swarm on noisy values: its memories are measured again, so that no lucky one leads for ever.

See Pan, Wang and Liu, "Particle Swarm Optimization for Function Optimization in Noisy Environment" (2006).
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from cpso._core.solvers.noisy.flock import Flock
from cpso.noise.calls import Array, Calls, Limits, Remembering

_REMEASURED = 2  # after each move, one memory in so many is measured again
_LOST = 8  # sweeps of other calls, after which a particle's call counts as lost
_RIVALS = 8


class Particles(Remembering):
    """One of the director's explorers. A memory's value is the mean of the calls after the one that made it.

    moved:   the particles' present calls, of which `dealt` have gone out and those in `back` have returned
    means:   by memory: the mean of each value, over `counts` calls
    owed:    calls at memories that are due before the next move
    squares: the pooled squared deviations of the objective, with their degrees of `freedom`
    """

    name = "swarm"
    saved = (
        *("moved", "dealt", "back", "moves", "waited", "means", "counts", "owed", "squares", "freedom"),
        *("incumbent", "estimate", "bound", "violation"),
    )
    outliers_cancel, has_rivals = False, True

    def __init__(self, flock: Flock) -> None:
        """Begin before the first move."""
        self._flock, (n, d) = flock, flock.memories()[0].shape
        self.moved, self.back = Calls.none(d), np.zeros(0, bool)
        self.dealt = self.moves = self.waited = self.owed = self.freedom = 0
        self.means, self.counts, self.squares = np.full((n, 1), np.nan), np.zeros(n), 0.0
        self.incumbent: Array | None = None
        self.estimate = self.bound = self.violation = math.inf
        self.limits: Callable[[], Limits]

    def _ranking(self) -> np.ndarray:
        _, violations, values = self._flock.memories()
        order = np.lexsort((values, violations))
        return np.asarray(order[np.isfinite(self.means[order, 0])])

    def propose(self, most: int) -> tuple[Array, list[int]]:
        """A mark is odd for a particle's call, and even for a memory's."""
        n, ranking = len(self.counts), self._ranking()
        waiting = self.dealt == len(self.back) and not self.back.all()
        if waiting and self.waited > _LOST * n:
            self._remember()
        elif len(ranking) and (waiting or self.owed > n // _REMEASURED):
            # A memory's share of the calls falls with its rank.
            count, chosen = 1 if waiting else min(most, self.owed // _REMEASURED), []
            counts, worth = self.counts[ranking] + 0.5, 1 / np.arange(2, 2 + len(ranking))
            for _ in range(count):
                chosen.append(k := int(np.argmin(counts / worth)))
                counts[k] += 1
            self.waited += waiting
            self.owed -= 0 if waiting else count * _REMEASURED
            return self._flock.memories()[0][ranking[chosen]], (2 * ranking[chosen]).tolist()
        elif waiting:
            self.waited += 1
            self.dealt = 0
        if self.back.all():
            x = self._flock.move()
            self.moved = Calls(x, np.zeros(len(x)), np.full((len(x), 1), np.nan), np.full(len(x), np.inf))
            self.back, self.dealt, self.waited = np.zeros(len(x), bool), 0, 0
            self.moves = (self.moves + 1) % 16
        places = range(self.dealt, min(self.dealt + most, len(self.back)))
        self.dealt = places.stop
        return self.moved.x[places], [2 * (16 * place + self.moves) + 1 for place in places]

    def learn(self, calls: Calls, marks: list[int] | None) -> None:
        """Known calls have led to the first positions, and are of no more use."""
        if marks is None:
            return
        width, marked = calls.values.shape[1], np.array(marks)
        self.means, moved = _widened(self.means, width), Calls(*(column.copy() for column in self.moved))
        self.moved, self.back = moved._replace(values=_widened(moved.values, width)), self.back.copy()
        own = (marked % 2 == 1) & (marked // 2 % 16 == self.moves) & (not self.back.all())
        for column, given in zip(self.moved, calls.rows(own), strict=True):
            column[marked[own] // 32] = given
        self.back[marked[own] // 32] = True
        for k in np.flatnonzero((marked % 2 == 0) & calls.usable):
            self._remeasured(marks[k] // 2, calls.x[k], calls.values[k])
        if own.any() and self.back.all():
            self._remember()
        self._note()

    def _scores(self, values: Array) -> tuple[Array, Array]:
        limits = self.limits()
        scales = np.where(np.isfinite(limits.upper), np.abs(limits.upper), np.abs(limits.lower))
        scales = np.where(np.isfinite(scales) & (scales > 0), scales, 1)
        violations = (limits.excess(values[:, 1:]) / scales)[:, limits.before :].sum(axis=1)
        violations = np.minimum(np.nan_to_num(violations, nan=1e50), 1e50)
        return violations, np.where(violations > 0, np.inf, values[:, 0])

    def _remember(self) -> None:
        moved, before = self.moved, [array.copy() for array in self._flock.memories()]
        violations, values = self._scores(moved.values) if (moved.fault == 0).any() else (0, np.inf)
        failed = moved.fault > 0
        self._flock.learn(
            moved.x, np.where(failed, moved.fault, violations), np.where(failed, np.inf, values)
        )
        _, violations, values = self._flock.memories()
        self.means, self.counts, self.back = self.means.copy(), self.counts.copy(), np.ones_like(self.back)
        for i in np.flatnonzero((violations != before[1]) | (values != before[2])):
            self.means[i], self.counts[i] = moved.values[i % len(moved.x)], 0
        self.dealt, self.owed = len(self.back), self.owed + len(self.back)

    def _remeasured(self, i: int, x: Array, given: Array) -> None:
        points, violations, values = self._flock.memories()
        if not np.array_equal(points[i], x):
            return
        self.means, self.counts = self.means.copy(), self.counts.copy()
        if count := self.counts[i]:
            self.squares += (given[0] - self.means[i, 0]) ** 2 * count / (count + 1)
            self.freedom += 1
        self.means[i] = self.means[i] + (given - self.means[i]) / (count + 1) if count else given
        self.counts[i] += 1
        violations[i : i + 1], values[i : i + 1] = self._scores(self.means[i, None])

    def _note(self) -> None:
        if not len(ranking := self._ranking()):
            return
        points, violations, values = self._flock.memories()
        best = ranking[np.argmax(self.counts[ranking] >= min(2, self.counts[ranking].max()))]
        self.incumbent, self.violation, self.estimate = points[best].copy(), violations[best], values[best]
        if self.freedom >= 5 and self.counts[best]:
            self.bound = self.estimate + 4 * math.sqrt(self.squares / self.freedom / self.counts[best])

    def candidates(self) -> Array:
        """Return the best memories."""
        return np.take(self._flock.memories()[0], self._ranking()[:_RIVALS], axis=0)


def _widened(values: Array, width: int) -> Array:
    return values if values.shape[1] == width else np.full((len(values), width), np.nan)
