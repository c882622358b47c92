"""Bayesian optimization of several objectives, by the expected improvement of the hypervolume.

That is exact here, as a sum over boxes: see Yang, Emmerich, Deutz and Bäck, "Efficient Computation of
Expected Hypervolume Improvement Using Box Decomposition Algorithms" (2019).
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from cpso._core.solvers.gaussian.algebra import dominated_volume, log_improvement
from cpso._core.solvers.gaussian.process import Process
from cpso._core.solvers.gaussian.solver import HUGE, Goal, ModelSolver, tamed
from cpso._core.solvers.snapshot import Array, Snapshot
from cpso._core.solvers.workspace import Workspace

_MARGIN = 0.15  # of the front's ranges: the reference point lies so far beyond it,
_EARLY_MARGIN = 2.0  # and this over the number of its points further, since a few say little about its extent
_FLOOR = -100.0  # in those ranges, far under any value
_MOST_BOXES = 600  # once there are more, as with many objectives, further points of the front are left out
_END_EVERY = 7  # one point in so many goes for the best value of one objective
_OTHERS = 0.01  # the weight that the other objectives then have, so that the point is not dominated
_FENCE = 3  # in ranges of the front and of most trials: values further beyond them are outliers


def _beaten_by(values: Array) -> NDArray[np.intp]:
    """Return how many rows dominate each."""
    no_worse = np.ones((len(values), len(values)), np.bool_)
    for column in values.T:
        no_worse &= column <= column[:, None]
    return np.asarray((no_worse & ~no_worse.T).sum(axis=1))


def free_boxes(lows: Array, highs: Array, points: Array) -> tuple[Array, Array]:
    """Return disjoint boxes that hold all of the given ones that no point dominates."""
    for point in points[np.argsort(points[:, 0], kind="stable")]:
        if len(lows) > _MOST_BOXES:
            break
        hit = (highs > point).all(axis=1)
        low, high, pieces = lows[hit], highs[hit], [(lows[~hit], highs[~hit])]
        for j, value in enumerate(point):
            under = low[:, j] < value
            pieces.append((low[under], high[under]))
            pieces[-1][1][:, j], low[under, j] = value, value
        lows, highs = (np.concatenate(side) for side in zip(*pieces, strict=True))
    return lows, highs


class FrontGoal(Goal):
    """Values are in shares of the front's ranges, from 0 at the best to 1 at the worst."""

    def __init__(self, models: list[Process], front: Array) -> None:
        """Split what the front leaves undominated."""
        self.models, self._front, k = models, front, len(models)
        reference = 1 + _MARGIN + _EARLY_MARGIN / max(len(front), 1)
        self._boxes = free_boxes(np.full((1, k), _FLOOR), np.full((1, k), reference), front)
        self._weights: Array | None = None

    def _predict(self, features: Array) -> tuple[Array, Array]:
        means, deviations = zip(*(model.predict(features) for model in self.models), strict=True)
        return np.column_stack(means), np.column_stack(deviations)

    def expect(self, features: Array) -> None:
        """Add the models' values at these points to the front."""
        means = self._predict(features)[0]
        self._front, self._boxes = np.vstack([self._front, means]), free_boxes(*self._boxes, means)

    def aim(self, count: int) -> None:
        """Go for the volume, or now and then for one end of the front."""
        k = len(self.models)
        turn, rest = divmod(count, _END_EVERY)
        self._weights = None if rest else np.where(np.arange(k) == turn % k, 1, _OTHERS)
        found = [np.unique(column, return_inverse=True) for column in np.vstack(self._boxes).T]
        self._levels = np.zeros((k, max(len(levels) for levels, _ in found)))
        for row, (levels, _) in zip(self._levels, found, strict=True):
            row[: len(levels)] = levels
        self._lows, self._highs = np.split(np.column_stack([places for _, places in found]), 2)

    def log_gain(self, features: Array) -> Array:
        """Return the logarithm of the expected gain. It is the same everywhere until some point is valid."""
        if not len(self._front):
            return np.zeros(len(features))
        mean, deviation = self._predict(features)
        if self._weights is None:
            volume = dominated_volume(mean, deviation, self._levels, self._lows, self._highs)
            return np.log(np.maximum(volume, 1e-300))
        lead = (self._front * self._weights).sum(axis=1).min() - (mean * self._weights).sum(axis=1)
        spread = np.sqrt(np.square(deviation * self._weights).sum(axis=1))
        return np.asarray(np.log(spread) + log_improvement(lead / spread))


class GaussianFront(ModelSolver):
    """Proposes the starts, and then batches of `size`. `senses` has 1 or -1 by objective, or is None."""

    def __init__(self, work: Workspace, starts: Array, senses: tuple[float, ...] | None, size: int) -> None:
        """Have proposed nothing yet."""
        super().__init__(work, work.capacity)
        self._starts, self._senses, self._most = starts, np.array(senses or 1.0), work.capacity
        self._size = size
        self.memory.update(given=0, count=0)  # starts so far, and in the last batch

    def go_one_by_one(self, withdrawn: bool) -> None:
        """Propose single points from now on. `withdrawn` says that the last batch will not be evaluated."""
        self._most = 1
        if withdrawn:
            self.memory.update(
                given=self.memory["given"] - self.memory["count"], sent=self.memory["sent"][:0]
            )

    def suggest(self, run: Snapshot) -> Array:
        """Return the next batch."""
        starts = self._starts[self.memory["given"] :][: self._most]
        self.memory.update(given=self.memory["given"] + len(starts), count=len(starts))
        with np.errstate(under="ignore"):
            return starts if len(starts) else self.choose(run, min(self._size, self._most))

    def values(self, run: Snapshot) -> Array:
        """Return the objectives. Before the first result, their number may be unknown."""
        return run.objectives * self._senses if len(run.objectives) else run.objectives

    def ranking(self, values: Array, violations: Array) -> tuple[NDArray[np.intp], int]:
        """Rank the valid trials by how many others dominate them."""
        valid, beaten = violations == 0, np.ones(len(values), np.intp)
        beaten[valid] = _beaten_by(values[valid])
        return np.lexsort([beaten, violations]), max(int(np.count_nonzero(beaten == 0)), 5)

    def goal(self, features: Array, values: Array, valid: NDArray[np.bool_]) -> Goal:
        """Scale the objectives by the front, or where that has no extent, by all trials."""
        front = values[valid][_beaten_by(values[valid]) == 0]
        shown = front if len(front) else values
        low, high, usual = (
            shown.min(axis=0),
            shown.max(axis=0),
            np.quantile(values, 0.75, axis=0, method="lower"),
        )
        spread = np.maximum(high, usual) - values.min(axis=0)
        spread = np.where(spread > 1 / HUGE, spread, 1)
        unit = np.where(high - low > 1e-9 * spread, high - low, spread)
        models = []
        for j, column in enumerate(values.T):
            shares = (tamed(column, max(high[j], usual[j]) + _FENCE * spread[j], spread[j]) - low[j]) / unit[
                j
            ]
            models.append(self.fitted(f"objective{j}", self.process(f"objective{j}", features), shares))
        return FrontGoal(models, (front - low) / unit)
