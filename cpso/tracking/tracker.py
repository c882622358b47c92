"""`Tracker` and `track`."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, cast

from cpso._checks import function
from cpso._core.solvers.tracking.tracker import TrackingSolver
from cpso.evaluation.formula import Formula
from cpso.run.driver import optimize
from cpso.run.minimize import with_defaults
from cpso.run.search import Search
from cpso.run.start import start
from cpso.run.swarm import Swarm
from cpso.space import Bounds
from cpso.tracking.methods import TrackingMethod, as_tracking_method
from cpso.tracking.result import Peak, TrackResult


class _Tracking(Search):
    kind = "Tracker"
    as_method = staticmethod(as_tracking_method)
    converges = False

    @property
    def _solver(self) -> TrackingSolver:
        return cast(TrackingSolver, self.engine.solver)

    def announce_change(self) -> None:
        self.engine.look_ahead()  # as `done` does, so that it makes no difference whether that was read
        self._solver.announce(self.engine.proposed and not self.asked)

    def result(self) -> TrackResult:
        space, (points, values) = self.problem.space, self._solver.peaks()
        found = zip(space.region.decode(points), (self.problem.sign * values).tolist(), strict=True)
        return TrackResult(**vars(super().result()), peaks=tuple(Peak(x, fun, space) for x, fun in found))


class Tracker(Swarm):
    """A `Swarm` for an objective that changes. Without `max_evals` or `max_iter` it has no end.

    A batch may hold a point more than once. Evaluate every row, in order: that is how changes are seen.

    >>> tracker = Tracker([(-5, 5)] * 2, rng=1)
    >>> for step in range(100):
    ...     points = tracker.ask()
    ...     tracker.tell(((points - 0.01 * step) ** 2).sum(axis=1))
    >>> tracker.result().x.round(1)
    array([1., 1.])
    """

    method: TrackingMethod  # type: ignore[assignment]

    _kind = _Tracking
    _search: _Tracking

    def __init__(self, bounds: Bounds, *, method: TrackingMethod | str = "auto", **options: Any) -> None:
        """`method` is "auto", "species", or their settings. The other keywords are those of `Swarm`."""
        super().__init__(bounds, method=cast(Any, method), **options)

    def announce_change(self) -> None:
        """Say that the objective has changed. The tracker would notice most changes by itself."""
        with self._lock:
            self._search.announce_change()

    def result(self) -> TrackResult:
        """Return the best point at present, and all the peaks being followed."""
        return cast(TrackResult, super().result())


def track(
    fun: Any,
    bounds: Bounds,
    *,
    method: TrackingMethod | str = "auto",
    callback: Callable[[TrackResult], object] | None = None,
    changed: Callable[[], object] | None = None,
    maximize: bool = False,
    **options: Any,
) -> TrackResult:
    """Follow the lowest point of `fun` while it changes, and return the last one.

    max_evals: the most calls of `fun`, those that look at a known point again included. None: no end
    method:    "auto", "species", or their settings: `cpso.tracking.Auto(...)`, `cpso.tracking.Species(...)`
    callback:  gets the current result after each batch; True or StopIteration ends the run
    changed:   asked after each batch; true if `fun` is known to have changed since it was last asked
    maximize:  follow the highest point instead

    The other keywords are those of `minimize`.
    """
    settings = with_defaults("track", options, "changed", "maximize")
    if callback is None and not options.keys() & {"max_evals", "max_iter", "stop"}:
        raise TypeError("track() needs max_evals, since tracking never converges; max_evals=None has no end")
    for name, given in (("callback", callback), ("changed", changed)):
        if given is not None:
            function(name, given)
    if isinstance(fun, Formula):
        fun = Formula(fun.fun, changing=True, check=fun.check)
    settings["method"] = method
    search, calling = start(_Tracking, bounds, settings, maximize, fun)

    def watch(result: Any) -> object:
        answer = None if callback is None else callback(result)
        if changed is not None and changed():
            search.announce_change()
        return answer

    settings["callback"] = None if callback is None and changed is None else watch
    return cast(TrackResult, optimize(fun, search, calling, settings))
