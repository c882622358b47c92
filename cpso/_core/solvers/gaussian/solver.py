"""Bayesian optimization: each point is the one with the greatest expected gain, times its chance to be valid.

The chance is that of Gardner et al., "Bayesian Optimization with Inequality Constraints" (2014). All is in
logarithms, as in Ament et al., "Unexpected Improvements to Expected Improvement" (2023).
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from cpso._core.solvers.gaussian.algebra import log_improvement, log_probability, squared_distances
from cpso._core.solvers.gaussian.domain import Domain
from cpso._core.solvers.gaussian.process import Process, first_guess
from cpso._core.solvers.python import PythonSolver
from cpso._core.solvers.snapshot import Array, Snapshot
from cpso._core.solvers.workspace import Workspace

Merit = Callable[[Array], Array]

HUGE = 1e100  # larger values count as this, so that their squares stay finite
_MOST_POINTS = 160  # that a model is fitted to, which bounds its time
_MOST_BELIEVED = 64  # pending or failed points
_MOST_CONSTRAINTS = 6  # with a model of their own. The others share one
_FIRST_STEPS, _LATER_STEPS = 20, 3  # of a fit. A later one goes on from the last
_SAME = 1e-20  # the squared distance up to which two points are one
_MOST_SCATTERED = 12  # points before the first model
_TRIES = 6  # each of those is the loneliest of so many draws. More would drive them into the corners
_BENDS = (
    0.1,
    0.5,
    3.0,
    30.0,
)  # where a warp may turn logarithmic, in units of the median's lag behind the best
_FENCE = 8  # in units of the upper quartile's lag: values beyond it are outliers
_OPENING, _OPENING_EACH = 40, 10  # calls in the first turn, and more for each variable
_LATER_TURN = 10  # calls, and one more for each variable
_POLISH = 0.2  # the share of the calls that the first turn leaves to a local search,
_LEAST_POLISH = 3  # if that gives it this many for each real variable, and for one more


def tamed(values: Array, fence: float, unit: float) -> Array:
    """Return values that past the fence grow ever more slowly, and by a few units at most."""
    return np.minimum(values, fence) + unit * np.log1p(np.log1p(np.maximum(values - fence, 0) / unit))


def _among(points: Array, others: Array) -> NDArray[np.bool_]:
    return np.asarray(squared_distances(points, others).min(axis=1, initial=np.inf) <= _SAME)


class ModelSolver(PythonSolver):
    """What one objective and several have in common: the data, the models of validity, and pending points.

    It learns from the run's table alone. A point of its own that never got there was turned away or moved by
    a constraint, and counts as a failure.
    """

    name = "gaussian_process"

    def __init__(self, work: Workspace, capacity: int) -> None:
        """Know no point yet."""
        super().__init__(work, capacity)
        self.domain, self.d = Domain(self.region, self.categorical, self.random), work.d
        self.memory.update(sent=np.empty((0, work.d)), refused=np.empty((0, work.d)))

    def values(self, run: Snapshot) -> Array:
        """Return the objectives by trial, with the signs that make lower better."""
        raise NotImplementedError

    def ranking(self, values: Array, violations: Array) -> tuple[NDArray[np.intp], int]:
        """Return the trials from best to worst, and how many of them are worth searching near."""
        raise NotImplementedError

    def goal(self, features: Array, values: Array, valid: NDArray[np.bool_]) -> Goal:
        """Fit the models of the objectives."""
        raise NotImplementedError

    def process(self, key: str, features: Array) -> Process:
        """Return a model with the parameters that it last had."""
        return Process(features, self.domain.owners, self.memory.get(key, first_guess(self.d)))

    def fitted(self, key: str, process: Process, values: Array) -> Process:
        """Fit a model, and remember its parameters."""
        process.fit(values, _LATER_STEPS if key in self.memory else _FIRST_STEPS)
        self.memory[key] = process.parameters
        return process

    def choose(self, run: Snapshot, count: int) -> Array:
        """Return that many points, each of which allows for those before it."""
        features = self.domain.features
        tried, pending = features(run.trials.points), features(run.pending)
        sent = self.memory["sent"]
        sent = sent[~_among(features(sent), tried)]
        out = _among(features(sent), pending)
        self.memory["refused"] = np.vstack([self.memory["refused"], sent[~out]])[-_MOST_BELIEVED:]
        refused = features(self.memory["refused"])
        taken = np.vstack([tried, refused, pending])
        values = self.values(run)
        usable = np.asarray(np.isfinite(values).all(axis=1))
        scattered = min(max(self.d + 3, self.domain.columns.max() + 1), _MOST_SCATTERED)
        if len(taken) < scattered or usable.sum() < (2 if len(pending) else 1):
            points = self._scatter(taken, count)
        else:
            points = self._by_models(run, values, usable, taken, count)
        self.memory["sent"] = np.vstack([sent[out], points])
        return points

    def _scatter(self, taken: Array, count: int) -> Array:
        points = np.empty((count, self.d))
        for point in points:
            drawn = self.domain.draw(_TRIES)
            features = self.domain.features(drawn)
            loneliest = squared_distances(features, taken).min(axis=1, initial=np.inf).argmax()
            point[:], taken = drawn[loneliest], np.vstack([taken, features[loneliest]])
        return points

    def _by_models(
        self, run: Snapshot, values: Array, usable: NDArray[np.bool_], taken: Array, count: int
    ) -> Array:
        """`taken` has the features of the trials, of the refused points, and of the pending ones."""
        settled, pending = np.split(taken, [len(taken) - len(run.pending)])
        failed = np.vstack([settled[: len(usable)][~usable], settled[len(usable) :]])
        rows = np.flatnonzero(usable)
        order, leading = self.ranking(values[rows], run.trials.violations[rows])
        rows = rows[_thinned(order, _MOST_POINTS)]
        features, valid = settled[rows], run.trials.violations[rows] == 0
        limits = [
            self.fitted(key, self.process(key, features), excess)
            for key, excess in _excesses(run, rows).items()
        ]
        walls = [self._failures(features, failed)] if len(failed) else []
        goal = self.goal(features, _rescaled(values[rows]), valid)
        for model in goal.models + limits:
            model.believe(failed[-_MOST_BELIEVED:])

        def log_chance(candidates: Array) -> Array:
            predictions = (model.predict(candidates) for model in limits + walls)
            logs = (log_probability(-mean / deviation) for mean, deviation in predictions)
            return sum(logs, np.zeros(len(candidates)))

        def merit(candidates: Array) -> Array:
            merits = log_chance(candidates) + goal.log_gain(candidates)
            return np.where(_among(candidates, taken), -np.inf, merits)

        points, pending = np.empty((count, self.d)), pending[-_MOST_BELIEVED:]
        for point in points:
            if len(pending):
                goal.expect(pending[log_chance(pending) > math.log(0.5)])
                for model in goal.models + limits:
                    model.believe(pending)
            goal.aim(len(taken))
            point[:] = self.domain.maximize(merit, run.trials.points[rows[:leading]])
            pending = self.domain.features(point[None])
            taken = np.vstack([taken, pending])
        return points

    def _failures(self, succeeded: Array, failed: Array) -> Process:
        """Return a model that is positive where calls fail."""
        succeeded, failed = succeeded[: _MOST_POINTS // 2], failed[-_MOST_POINTS // 2 :]
        labels = np.repeat([-1.0, 1.0], [len(succeeded), len(failed)])
        return self.fitted("failures", self.process("failures", np.vstack([succeeded, failed])), labels)


def _rescaled(values: Array) -> Array:
    """Return each column in a unit of its own, so that tiny and huge ones are modelled as any other."""
    sizes = np.quantile(np.abs(values), 0.5, axis=0, method="lower")
    sizes = np.where(sizes > 0, sizes, np.abs(values).max(axis=0))
    with np.errstate(over="ignore"):
        return np.clip(values / np.where(sizes > 0, sizes, 1), -HUGE, HUGE)


def _thinned(order: NDArray[np.intp], most: int) -> NDArray[np.intp]:
    """Return the first rows, and an even sample of the others."""
    if len(order) <= most:
        return order
    half = most // 2
    return np.append(order[:half], order[np.linspace(half, len(order) - 1, most - half).astype(np.intp)])


def _excesses(run: Snapshot, rows: NDArray[np.intp]) -> dict[str, Array]:
    """Return by how much the trials pass each limit that some have passed, in a unit that tames outliers."""
    values = np.clip(run.constraints[rows], -HUGE, HUGE)
    excess = np.hstack([run.lower - values, values - run.upper])
    passed = (excess > 0).sum(axis=0)
    columns = np.argsort(-passed, kind="stable")[: np.count_nonzero(passed)]
    if not len(columns):
        return {}
    excess = excess[:, columns]
    excess = np.where(np.isnan(excess), np.nanmax(excess, axis=0), excess)
    units = np.quantile(np.abs(excess), 0.75, axis=0)
    excess = np.arcsinh(excess / (2 * np.where(units > 1 / HUGE, units, 1)))
    excess = np.clip(excess, -4, 4)
    named = {f"limit{column}": excess[:, k] for k, column in enumerate(columns[:_MOST_CONSTRAINTS])}
    if len(columns) > _MOST_CONSTRAINTS:
        named["limits"] = excess[:, _MOST_CONSTRAINTS:].max(axis=1)
    return named


class Goal:
    """The expected improvement of one objective on its best valid value."""

    def __init__(self, models: list[Process], valid: Array) -> None:
        """`valid` has the features of the valid trials."""
        self.models, self._best = models, np.inf
        self.expect(valid)

    def expect(self, features: Array) -> None:
        """Count on the model's values at these points. At a trial, that leaves out the noise."""
        self._best = self.models[0].predict(features)[0].min(initial=self._best)

    def aim(self, count: int) -> None:
        """Get ready to choose a point, after that many others."""

    def log_gain(self, features: Array) -> Array:
        """Return the logarithm of the expected gain. It is the same everywhere until some point is valid."""
        if self._best == np.inf:
            return np.zeros(len(features))
        mean, deviation = self.models[0].predict(features)
        return np.log(deviation) + log_improvement((self._best - mean) / deviation)


class GaussianSearch(ModelSolver):
    """For one objective, a point at a time. Its long first turn leaves a few calls for a local search."""

    def __init__(self, work: Workspace) -> None:
        """Have had no turn yet."""
        super().__init__(work, 1)
        self.memory.update(turns=0, left=0)

    def suggest(self, run: Snapshot) -> Array:
        """Return the next point."""
        memory = self.memory
        if len(run.start.points):
            memory["left"] = _LATER_TURN + self.d if memory["turns"] else self._first_turn(run.calls_left)
            memory["turns"] += 1
        memory["left"] -= 1
        if memory["left"] <= 0:
            self.settle()
        with np.errstate(under="ignore"):
            return self.choose(run, 1)

    def _first_turn(self, calls: int) -> int:
        reals = np.count_nonzero(self.region.width[~self.region.discrete_variables])
        polish = int(_POLISH * calls)
        spared = polish if reals and polish >= _LEAST_POLISH * (reals + 1) else 0
        return min(calls - spared, _OPENING + _OPENING_EACH * self.d)

    def values(self, run: Snapshot) -> Array:
        """Return the one objective as a column."""
        return run.trials.values[:, None]

    def ranking(self, values: Array, violations: Array) -> tuple[NDArray[np.intp], int]:
        """Rank as the run does."""
        return np.lexsort([values[:, 0], violations]), 5

    def goal(self, features: Array, values: Array, valid: NDArray[np.bool_]) -> Goal:
        """Warp the values by the logarithm that makes them likeliest (Snelson et al., 2004)."""
        lags = values[:, 0] - values.min()
        process = self.process("objective", features)
        if lags.max() > 1 / HUGE:
            median, quartile = np.quantile(lags[lags > 1 / HUGE], [0.5, 0.75], method="lower")
            lags = tamed(lags, _FENCE * quartile, quartile) / median
            warps = [np.log1p(lags / bend) for bend in _BENDS]
            misfits = [
                process.misfit(bend * warp) + warp.sum() for bend, warp in zip(_BENDS, warps, strict=True)
            ]
            lags = warps[int(np.argmin(misfits))]
        return Goal([self.fitted("objective", process, lags)], features[valid])
