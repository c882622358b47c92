"""`auto` on noisy values: CMA-ES that ranks by a response surface, and waits until the ranks can be trusted.

While the noise is small, this is CMA-ES with the surface's minimum injected, as in Hansen, "A Global
Surrogate Assisted CMA-ES" (2019). As the noise begins to dominate, a generation grows until the surface
shows a clear signal. Where the noise shrinks with the value, closing in lessens it, so the search does not
wait, and goes on by ranks with a larger population.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from cpso._core.solvers.cma import default_population
from cpso._core.solvers.noisy.distribution import Distribution
from cpso._core.space.region import Region
from cpso._core.support.random import Random
from cpso.noise.calls import Array, Calls, Limits, Remembering
from cpso.noise.optimum import best_of_model
from cpso.noise.surface import Surface, growth_of_noise, ranked, term_counts

_CLEAR = 1.5  # the clarity that moving takes,
_VERY_CLEAR = 3.0  # and closing in, since wide samples then place a minimum best
_TRUSTED = 9.0  # and that a model of the values needs, to overrule one of their ranks
_BLIND = 0.5  # the clarity under which the distribution widens
_PROPORTIONAL = 0.35  # the growth from which noise counts as proportional to the value, so that ranks serve
_CLEAR_RANKS = 5.0  # the clarity under which the population then grows,
_LARGEST = 1.5  # up to so many times the root of the budget
_RAW = 0.3  # the least weight of a call's own rank, since the surface may miss a narrow valley
_WIDENING = 1.5  # while it waits,
_NUDGE = 1.15  # and in each update
_REPEATED = 12  # one call in so many repeats a point, to tell noise from misfit
_GROWTH = 6  # a waiting generation grows by one part in so many between two fits
_MOST_NUMBERS = 200_000  # coordinates that are kept,
_MOST_CALLS = 12_000  # and calls
_REMEMBERED = 1200  # points as they were drawn, which no population exceeds
_MARKS = 2**24
_RECENT_OUTLIERS = 12
_MOST_RIVALS = 8  # results of earlier restarts


class View(NamedTuple):
    """The calls near the distribution, their surface, and the way from its coordinates to the search's."""

    rows: np.ndarray
    surface: Surface
    mean: Array
    axes: Array
    growth: float  # of the noise with the value
    by_rank: bool  # the objective's model is of its ranks

    def place(self, z: Array) -> Array:
        """Return the search coordinates of the surface's."""
        return self.mean + z @ self.axes


class Evolution(Remembering):
    """One of the director's explorers.

    calls:     the latest ones. The last `fresh` came after the latest fit, which is repeated when `due` have
    queue:     points that are yet to go out
    sent:      the latest of the `dealt` points that have gone out, before they were confined
    drawn:     the same for the latest calls
    outliers:  the latest residuals that were far out
    growth:    of the noise with the value, as an average over the latest fits
    blind:     no fit of the values themselves has yet been clear
    quiet:     as the latest fit says
    share:     of noise in the latest fit's residuals
    least:     the smallest population of this restart
    champions: the best point of each earlier restart
    """

    name = "cma"
    saved = (
        *(
            "calls",
            "fresh",
            "due",
            "queue",
            "started",
            "outliers",
            "champions",
            "record",
            "stale",
            "growth",
            "blind",
            "quiet",
            "share",
            "least",
        ),
        *("sent", "dealt", "drawn", "incumbent", "estimate", "bound", "violation"),
    )

    def __init__(
        self,
        region: Region,
        random: Random,
        distribution: Distribution,
        starts: Array,
        horizon: int,
        shared: bool,
    ) -> None:
        """There will be about `horizon` calls. With `shared`, calls with one seed share their luck."""
        self._region, self._random, self._distribution, self._shared = region, random, distribution, shared
        self._free = region.width > 0
        d = self._d = max(int(self._free.sum()), 1)
        self._radius = math.sqrt(d + 2 * math.sqrt(2 * d) + 2)  # holds about 97% of a population
        self._most = min(_MOST_CALLS, max(_MOST_NUMBERS // d, 8 * d))
        # CMA-ES converges in about 50 + 25 d generations, and a larger population sees more of the landscape.
        size = max(default_population(d) + 2, horizon // (50 + 25 * d))
        distribution.restart(starts[0] if len(starts) else region.box.mean(axis=1), 0.1, size)
        self.calls, self.queue, self.champions = Calls.none(region.d), starts, np.zeros((0, region.d))
        self.started, self.fresh = len(starts) > 0, 0
        self.due = (
            distribution.size
            if self.started
            else max(distribution.size, min(horizon // 4, 10 * d + 10), min(horizon // 2, 24))
        )
        self.outliers, self.record, self.stale = np.zeros(0), math.inf, 0
        self.growth, self.blind, self.share = 2 * _PROPORTIONAL, True, np.zeros(1)
        self.quiet, self.dealt = False, 0
        self.sent = self.drawn = np.zeros((0, region.d))
        self.least, self._largest = distribution.size, int(_LARGEST * math.sqrt(horizon))
        self.incumbent: Array | None = None
        self.estimate = self.bound = self.violation = math.inf
        self.limits: Callable[[], Limits]

    @property
    def outliers_cancel(self) -> bool:
        """Whether outliers may be left out. Those that all lie on one side are part of the mean."""
        high = int((self.outliers > 0).sum())
        return len(self.outliers) < 4 or min(high, len(self.outliers) - high) > 0.15 * len(self.outliers)

    @property
    def _ranks_serve(self) -> bool:
        """Whether to go by ranks. They find the best median, which may differ from the best mean."""
        if self.quiet and not self.outliers_cancel:  # Rare losses hardly move a rank.
            return False
        return self.growth > _PROPORTIONAL or (self.blind and self.growth > _PROPORTIONAL / 3)

    def propose(self, most: int) -> tuple[Array, list[int]]:
        """Return the next points, and a mark for each."""
        count = min(most, max(self.due - self.fresh, 1))
        while len(self.queue) < count:
            self.queue = np.vstack([self.queue, self._population()])
        points, self.queue = self.queue[:count], self.queue[count:]
        self.sent, self.dealt = np.vstack([self.sent, points])[-_REMEMBERED:], self.dealt + count
        return points, [serial % _MARKS for serial in range(self.dealt - count, self.dealt)]

    def _population(self) -> Array:
        if not self.started:
            return self._distribution.uniform(self._distribution.size)
        points = self._distribution.sample()
        latest = self.calls.x[self.calls.usable][-len(points) :]
        count = min(len(latest), -(-len(points) // _REPEATED))
        points[len(points) - count :] = latest[(self._random.uniforms(count) * len(latest)).astype(int)]
        return points

    def learn(self, calls: Calls, marks: list[int] | None) -> None:
        """Take finished calls. Without marks they were known beforehand."""
        self.calls = self.calls.then(calls).rows(slice(-self._most, None))
        self.fresh, drawn = self.fresh + len(calls.x), calls.x.copy()
        if marks is not None:
            ages = (self.dealt - 1 - np.array(marks)) % _MARKS
            drawn[ages < len(self.sent)] = self.sent[::-1][ages[ages < len(self.sent)]]
        self.drawn = np.vstack([self.drawn, drawn])[-_REMEMBERED:]
        if marks is not None and self.fresh >= self.due and len(self.calls.x) >= self._distribution.size:
            self._adapt()

    def _view(self, reach: float = 1, count: int = 0, raw: bool = False) -> View | None:
        """Fit the calls within some radii of the mean, or else the nearest. `raw` rules out ranks."""
        distribution, usable = self._distribution, np.flatnonzero(self.calls.usable)
        if len(usable) < 3 or not self._free.any():
            return None
        mean, factor, free = distribution.mean, distribution.factor, self._free
        axes = (np.eye(len(mean)) if factor is None else factor) * distribution.deviations
        if not free.all():
            axes = np.linalg.qr(axes[:, free], "r") @ np.eye(len(mean))[free]
        z = (self.calls.x[usable] - mean)[:, free] @ np.linalg.inv(axes[:, free])
        distances = np.sqrt(np.einsum("ij,ij->i", z, z))
        least = min(len(usable), int(1.5 * max(term_counts(self._d)) * (1 + 0.3 * self._shared)) + 6)
        near = distances <= reach * max(self._radius, np.partition(distances, least - 1)[least - 1])
        near |= usable >= len(self.calls.x) - distribution.size
        calls = self.calls.rows(usable[near])
        groups = calls.seed if self._shared else np.zeros(len(calls.seed))
        z, values = np.clip(z[near], -1e6, 1e6), np.clip(calls.values, -1e100, 1e100)
        proportional = self._ranks_serve and not raw
        with np.errstate(all="ignore"), suppress(np.linalg.LinAlgError):
            surface = plain = Surface(z, values, groups, self.outliers_cancel or proportional, count)
            if proportional and plain.unexplained > 0.03:
                values[:, 0] = ranked(values[:, 0], groups)
                surface = Surface(z, values, groups, robust=False)
            growth = growth_of_noise(calls.values[:, 0], surface.fitted[:, 0], plain.residuals[:, 0])
            surface.outliers, surface.quiet = plain.outliers, plain.quiet
            floor = 0.7 * self.share[: len(surface.noise_share)]
            surface.noise_share = np.maximum(surface.noise_share, floor)  # A few repeats may agree by chance.
            return View(usable[near], surface, mean, axes, growth, surface is not plain)
        return None

    def _scores(self, view: View | None) -> tuple[Array, Array]:
        """Return each call's violation and value, as well as they are known."""
        values, violations = self.calls.values[:, 0].copy(), self.calls.fault.copy()
        rows = np.flatnonzero(self.calls.usable) if view is None else view.rows
        known = self.calls.values[rows] if view is None else view.surface.denoised
        values[rows], limits = known[:, 0], self.limits()
        if view is not None and view.by_rank:
            share = min(view.surface.noise_share[0], 1 - _RAW, view.surface.clarity / 4 + 0.25)
            values[rows] = view.surface.fitted[:, 0] + (1 - share) * view.surface.residuals[:, 0]
        if known.shape[1] > 1 + limits.before and len(rows):
            scales = known[-self._distribution.size :, 1:].std(axis=0) + 1e-300
            band = 0.5 * scales * (limits.lower == limits.upper)  # It narrows with the distribution.
            violations[rows] = (limits.excess(known[:, 1:], band) / scales)[:, limits.before :].sum(axis=1)
        return np.minimum(violations, np.maximum(self.calls.fault, 1e50)), np.where(
            violations > 0, np.inf, values
        )

    def _adapt(self) -> None:
        distribution, size = self._distribution, self._distribution.size
        if not self.started:
            distribution.restart(self.calls.x[-self.fresh :].mean(axis=0), 0.3, size)
        view = self._view()
        violations, values = self._scores(view)
        latest = np.arange(len(values))[-(size if self.started else self.fresh) :]
        order = latest[np.lexsort((values[latest], violations[latest]))]
        self._note(view, order[0], violations[order[0]], values[order[0]])
        self.fresh, self.due, self.queue = 0, size, self.queue[:0]
        if not self.started:
            self.started = True
            distribution.restart(self.calls.x[order[: 1 + len(order) // 6]].mean(axis=0), 0.22, size)
            return
        clarity, step = math.inf, None
        if view is not None and np.mean(violations[latest] == 0) > 0.3:
            surface = view.surface
            clarity, step = surface.clarity, surface.minimum(self._radius, surface.damping)
            arrived = np.linalg.norm(step) < 0.5 * self._radius and surface.noise_share[0] > 0.7
            self.blind &= clarity < _CLEAR * (2 if view.by_rank else 1)
            if not self._ranks_serve and clarity < (_VERY_CLEAR if arrived else _CLEAR):
                self.due = max(size, len(view.rows) // _GROWTH)
                if clarity < _BLIND and surface.leverage < 0.2:
                    distribution.widen(_WIDENING)
                return
        # The worse half counts as it was drawn. Where it was confined to would flatten the distribution.
        points = np.vstack([self.calls.x[order[: size // 2]], self.drawn[order[size // 2 :] - len(values)]])
        distribution.update(points, violations[order], values[order])
        if view is not None and step is not None and view.surface.count:
            self.queue = view.place(step)[None]
        if clarity < _BLIND and not self.blind:
            distribution.widen(_NUDGE)
        wanted = size * 3 // 2 if self._ranks_serve and clarity < _CLEAR_RANKS else size * 4 // 5
        distribution.resize(max(self.least, min(wanted, self._largest)))
        self.due = distribution.size
        self._restart_if_done(
            view, float(np.median(np.where(violations == 0, self.calls.values[:, 0], np.inf)[latest]))
        )

    def _note(self, view: View | None, best: int, violation: float, value: float) -> None:
        """Take a generation's best point as the incumbent, with a value that it is unlikely to exceed."""
        if view is not None:
            new = view.surface.outliers[view.rows >= len(self.calls.x) - self.fresh]
            self.outliers = np.append(self.outliers, new[new != 0])[-_RECENT_OUTLIERS:]
            self.share, self.quiet = view.surface.noise_share, view.surface.quiet
            rate = min(0.5, len(view.rows) / 400 + 0.05) if self.started else 0.8
            self.growth += rate * (view.growth - self.growth)
        if not self.calls.usable[best]:
            return
        self.incumbent, self.violation, self.estimate = self.calls.x[best], violation, value
        if view is not None and best in view.rows:
            surface, share = view.surface, view.surface.noise_share[0]
            error = surface.error(surface.z[view.rows == best])[0, 0]
            self.bound = value + 3 * math.hypot(error, math.sqrt(surface.variance[0] * share * (1 - share)))
            if view.by_rank:  # The mean of these calls is a value that the best of them does not exceed.
                values = self.calls.values[view.rows, 0]
                self.estimate = float(values[np.argsort(surface.fitted[:, 0])[: len(values) // 3 + 1]].mean())
                self.bound = float(values.mean() + 2 * values.std() / math.sqrt(len(values)))

    def _restart_if_done(self, view: View | None, median: float) -> None:
        distribution = self._distribution
        self.record, self.stale = (median, 0) if median < self.record else (self.record, self.stale + 1)
        patience = 30 * (1 + self._d / distribution.size)
        if distribution.level < 6 and distribution.spread > 1e-11 and self.stale < patience:
            return
        if view is not None and view.surface.noise_share[0] > 0.2 and distribution.spread > 1e-11:
            return
        if self.incumbent is not None:
            self.champions = np.vstack([self.champions, self.incumbent])
            if len(self.champions) > _MOST_RIVALS:  # One of the earlier ones goes, as later ones are larger.
                self.champions = np.delete(self.champions, 0, axis=0)
        distribution.restart(distribution.uniform(1)[0], 0.25, 2 * self.least)
        self.least, self.blind = distribution.size, True
        self.due, self.queue, self.record, self.stale = distribution.size, self.queue[:0], math.inf, 0

    @property
    def has_rivals(self) -> bool:
        """Whether `candidates` will give more than one point."""
        return len(self.champions) > 0

    def _widest_view(self) -> View | None:
        """Fit the values themselves, over the widest window that shows no bias (Lepski's method)."""
        for reach in 30, 8, 4, 2.5, 1.5:
            wide = self._view(reach, raw=True)
            core = None if wide is None else self._view(count=wide.surface.count, raw=True)
            if wide is not None and core is not None and core.surface.agrees_with(wide.surface):
                return wide
        return self._view(raw=True)

    def candidates(self) -> Array:
        """Return the points to recommend, the likeliest first."""
        view, own = self._view(), [] if self.incumbent is None else [self.incumbent]
        if view is not None and view.surface.noise_share.max() < 0.15:
            violations, values = self._scores(view)
            own = [self.calls.x[view.rows[np.lexsort((values[view.rows], violations[view.rows]))[0]]]]
        elif view is not None:
            wide, limits = self._widest_view(), self.limits()
            trusted = wide is not None and (not view.by_rank or wide.surface.clarity > _TRUSTED)
            surface = wide.surface if wide is not None and trusted else view.surface
            own = [view.mean]
            if surface.count and (trusted or len(limits.lower)):
                own = [best_of_model(surface, view.surface.z, view.place, self._region, limits, self._random)]
        return np.vstack([np.reshape(own, (-1, self._region.d)), self.champions])
