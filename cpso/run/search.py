"""`Search`: the settings of a run, and the engine that is built from them."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, ClassVar, Self

from cpso._core.engine.cache import Cache
from cpso._core.engine.history import Recorder
from cpso._core.engine.loop import Engine
from cpso._core.support.random import Random
from cpso._core.support.seeds import seed_sequence
from cpso.methods.names import as_method
from cpso.run.constraints import build_handler
from cpso.run.report import report
from cpso.run.result import Result
from cpso.run.settings import Options, Settings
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

    def __init__(self, settings: Settings, rng: Any) -> None:
        """Build the engine, and draw nothing yet."""
        region = settings.space.region
        open_ended = self.converges and settings.max_evals is None and settings.max_iter is None
        solver = settings.method._build(region, Random(seed_sequence(rng)), settings.starts)
        self.settings = settings
        self.asked = False  # the user has the pending points
        self.reader: Reader | None = None  # of outputs
        if settings.objective is not None:
            from cpso.run.simulation import reader

            self.reader = reader.Reader(settings.space, settings.objective, settings.constraints)
        before_call = settings.constraints if self.reader is None else self.reader.before_call
        self.engine = Engine(
            region,
            solver,
            max_evals=default_budget(region.d) if open_ended else settings.max_evals,
            max_iter=settings.max_iter,
            open_ended=open_ended,
            maximize=settings.maximize,
            constraints=build_handler(before_call, settings.space, solver.capacity),
            judge=None if self.reader is None else self.reader.judge,
            stop=None if settings.stop is None else settings.stop._build(region),
            cache=Cache(region, solver.capacity) if solver.avoids_repeats else None,
            history=Recorder(region, settings.history == "positions") if settings.history else None,
        )

    @classmethod
    def start(cls, bounds: Bounds, options: Options, maximize: bool) -> Self:
        """Return the search that the user's arguments describe."""
        return cls(Settings.read(bounds, options, maximize, cls.as_method), options["rng"])

    def result(self) -> Result:
        """Return the best point so far."""
        return report(self.engine, self.settings.space, self.settings.sign, self.settings.stop)
