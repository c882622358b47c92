"""`Search`: the settings of a run, and the engine that is built from them."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from cpso._core.engine.cache import Cache
from cpso._core.engine.history import Recorder
from cpso._core.engine.loop import Engine
from cpso._core.support.random import Random
from cpso._core.support.seeds import seed_sequence
from cpso._notes import add_note
from cpso.methods.names import as_method
from cpso.run.constraints import build_handler
from cpso.run.report import report
from cpso.run.result import Result
from cpso.run.settings import Options, Settings
from cpso.run.simulation.simulation import Simulation
from cpso.space import Bounds

if TYPE_CHECKING:
    from cpso.run.simulation.reader import Reader


def default_budget(d: int) -> int:
    """Return the most evaluations for a run that was given no budget."""
    return max(100_000, 10_000 * d)


class Search:
    """What `minimize` drives, `Swarm` steps and a checkpoint holds."""

    kind: ClassVar[str] = "Swarm"  # the class that opens its files
    as_method: ClassVar[Any] = staticmethod(as_method)
    converges: ClassVar[bool] = True  # so with no budget it has an end

    def __init__(self, settings: Settings, rng: Any, known: Any = None) -> None:
        """Build the engine, and draw nothing yet."""
        self.asked = False  # the user has the pending points
        self.unlogged: list[dict[str, str]] = []  # rows of a log, until they are in its file
        self.reader: Reader | None = None  # of outputs
        if settings.objective is not None or settings.unique:
            from cpso.run.simulation import reader

            self.reader = reader.Reader(settings.space, settings.objective, settings.constraints)
        if known is None or self.reader is None:
            self._build(settings, rng)
            return
        from cpso.run.simulation.known import Known

        earlier = Known(known, settings.space, self.reader)
        room = max((settings.method.particles + 1) // 2 - len(settings.starts), 0)  # the rest explore
        self._build(replace(settings, leads=earlier.best(room, settings.sign)), rng)
        earlier.enter(self.engine)

    def _build(self, settings: Settings, rng: Any) -> None:
        self.settings, region = settings, settings.space.region
        open_ended = self.converges and settings.max_evals is None and settings.max_iter is None
        starts = settings.starts if settings.leads is None else np.vstack([settings.starts, settings.leads])
        solver = settings.method._build(region, Random(seed_sequence(rng)), starts)
        if settings.unique:
            solver.expect_dear_calls()
        cached = settings.unique or solver.avoids_repeats
        before_call = settings.constraints if self.reader is None else self.reader.before_call
        try:
            handler = build_handler(before_call, settings.space, solver.capacity)
        except ValueError as error:
            if "which is not a variable" in str(error):
                add_note(error, "cpso: to constrain an output of the function, pass objective= too")
            raise
        if handler is not None:
            solver.expect_repairs()
        self.engine = Engine(
            region,
            solver,
            max_evals=default_budget(region.d) if open_ended else settings.max_evals,
            max_iter=settings.max_iter,
            open_ended=open_ended,
            maximize=settings.maximize,
            constraints=handler,
            judge=None if self.reader is None else self.reader.judge,
            stop=None if settings.stop is None else settings.stop._build(region),
            cache=Cache(region, solver.capacity, settings.unique) if cached else None,
            history=Recorder(region, settings.history == "positions") if settings.history else None,
        )

    @classmethod
    def start(cls, bounds: Bounds, options: Options, maximize: bool, fun: Any = None) -> Self:
        """Return the search that the user's arguments describe."""
        settings, known = Settings.read(bounds, options, maximize, cls.as_method), options.get("known")
        if known is not None or isinstance(fun, Simulation):
            settings = replace(settings, unique=True)
        if not cls.converges and (settings.unique or settings.objective is not None):
            raise TypeError(
                "a tracker follows one number that changes, and evaluates points again to see how. So it "
                "takes no Simulation, known or objective: pass a function that returns that number"
            )
        if isinstance(fun, Simulation) and fun._is_yet_to_write(known):
            known = None
        return cls(settings, options["rng"], known)

    def rebuild(self, settings: Settings) -> None:
        """Start afresh with other settings, for a saved state to be restored into."""
        Search.__init__(self, settings, 0)

    def result(self) -> Result:
        """Return the best point so far."""
        return report(self.engine, self.settings.space, self.settings.sign, self.settings.stop)
