"""`Tracker` and `track`."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, cast

from cpso._checks import function, suggestion
from cpso._core.solvers.tracking.tracker import TrackingSolver
from cpso.run.minimize import _optimize, minimize
from cpso.run.swarm import Swarm
from cpso.space import Bounds
from cpso.tracking.methods import TrackingMethod, as_tracking_method
from cpso.tracking.result import Peak, TrackResult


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

    _as_method = staticmethod(as_tracking_method)
    _endless = True

    def __init__(self, bounds: Bounds, *, method: TrackingMethod | str = "auto", **options: Any) -> None:
        """`method` is "auto", "species", or their settings. The other keywords are those of `Swarm`."""
        super().__init__(bounds, method=cast(Any, method), **options)

    def announce_change(self) -> None:
        """Say that the objective has changed. The tracker would notice most changes by itself."""
        self._solver.announce(self._engine.asked and not self._asked)

    def result(self) -> TrackResult:
        """Return the best point at present, and all the peaks being followed."""
        points, values = self._solver.peaks()
        points, values = self.space.region.decode(points), -values if self._maximize else values
        peaks = tuple(Peak(x, fun, self.space) for x, fun in zip(points, values.tolist(), strict=True))
        return TrackResult(**vars(super().result()), peaks=peaks)

    @property
    def _solver(self) -> TrackingSolver:
        return cast(TrackingSolver, self._engine.solver)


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
    defaults = minimize.__kwdefaults__ or {}
    for name in options.keys() - defaults.keys():
        hint = suggestion(name, [*defaults, "changed", "maximize"])
        raise TypeError(f"track() got an unexpected keyword argument {name!r}.{hint}")
    if callback is None and not options.keys() & {"max_evals", "max_iter", "stop"}:
        raise TypeError("track() needs max_evals, since tracking never converges; max_evals=None has no end")
    for name, given in (("callback", callback), ("changed", changed)):
        if given is not None:
            function(name, given)
    tracker: Tracker

    def start(*args: Any, **settings: Any) -> Tracker:
        nonlocal tracker
        tracker = Tracker(*args, **settings)
        return tracker

    def watch(result: TrackResult) -> object:
        answer = None if callback is None else callback(result)
        if changed is not None and changed():
            tracker.announce_change()
        return answer

    settings = {**defaults, **options, "method": method, "callback": callback if changed is None else watch}
    return cast(TrackResult, _optimize(fun, bounds, **settings, start=start, maximize=maximize))
