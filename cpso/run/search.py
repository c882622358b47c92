"""`Search`: the settings of a run, and the engine that is built from them."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any, ClassVar, Self, cast

from cpso._core.engine.cache import Cache
from cpso._core.engine.history import Recorder
from cpso._core.engine.loop import Ending, Engine
from cpso._core.support.random import Random
from cpso._core.support.seeds import seed_sequence
from cpso._notes import add_note
from cpso.methods.names import as_method
from cpso.run.constraints.handler import build_handler
from cpso.evaluation.check import Checks
from cpso.run.report import report
from cpso.run.settings import Options, Settings
from cpso.problem.simulation import Simulation
from cpso.space import Bounds

if TYPE_CHECKING:
    from cpso._core.engine.dispatcher import Dispatcher
    from cpso.evaluation.reader import Reader

_DISPATCHER = "dispatcher."  # before the names in its state


def default_budget(d: int) -> int:
    """Return the most evaluations for a run that was given no budget."""
    return max(100_000, 10_000 * d)


class Hopeless(Exception):
    """Ends a run whose calls all fail. The search's `excuse` says why."""


class Search:
    """What `minimize` drives, `Swarm` steps and a checkpoint holds."""

    kind: ClassVar[str] = "Swarm"  # the class that opens its files
    as_method: ClassVar[Any] = staticmethod(as_method)
    converges: ClassVar[bool] = True  # so with no budget it has an end

    def __init__(self, settings: Settings, rng: Any, known: Any = None) -> None:
        """Build the engine, and draw nothing yet."""
        self.asked = False  # the user has the pending points
        self._dispatcher: Dispatcher | None = None
        self.checks = Checks()  # of formulas
        self.excuse = ""  # why every call has failed, if that is known
        self.unlogged: list[dict[str, str]] = []  # rows of a log, until they are in its file
        self.reader: Reader | None = None  # of outputs
        if settings.objectives is not None:
            from cpso.run.pareto.reader import FrontReader

            self.reader = FrontReader(settings.space, settings.objectives, settings.constraints)
        elif settings.objective is not None or settings.unique:
            from cpso.run.simulation import reader

            self.reader = reader.Reader(settings.space, settings.objective, settings.constraints)
        if known is None or self.reader is None:
            self._build(settings, rng)
            return
        from cpso.run.known import Known

        earlier = Known(known, settings.space, self.reader)
        room = max((settings.method.particles + 1) // 2 - len(settings.starts), 0)  # the rest explore
        leads = None if settings.objectives else earlier.best(room, settings.sign)  # A front has them anyway.
        self._build(replace(settings, leads=leads), rng)
        earlier.enter(self.engine)

    def _build(self, settings: Settings, rng: Any) -> None:
        self.settings, region = settings, settings.space.region
        unbudgeted = self.converges and settings.max_evals is None and settings.max_iter is None
        front = {} if settings.objectives is None else {"front": cast(Any, self.reader).front}
        solver = settings.method._build(region, Random(seed_sequence(rng)), settings.first_points, **front)
        if settings.unique:
            solver.expect_dear_calls()
        cached = settings.unique or solver.avoids_repeats
        before_call = settings.constraints if self.reader is None else self.reader.before_call
        try:
            with self.checks.collecting():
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
            max_evals=default_budget(region.d) if unbudgeted else settings.max_evals,
            max_iter=settings.max_iter,
            open_ended=unbudgeted or settings.settles,
            maximize=settings.maximize,
            constraints=handler,
            judge=None if self.reader is None else self.reader.judge,
            stop=None if settings.stop is None else settings.stop._build(region),
            cache=Cache(region, solver.capacity, settings.unique) if cached else None,
            history=Recorder(region, settings.history == "positions") if settings.history else None,
            **front,
        )

    @classmethod
    def start(cls, bounds: Bounds, options: Options, maximize: bool, fun: Any = None) -> Self:
        """Return the search that the user's arguments describe."""
        settings, known = Settings.read(bounds, options, maximize, cls.as_method), options.get("known")
        if known is not None or isinstance(fun, Simulation):
            settings = replace(settings, unique=True)
        if not cls.converges and (settings.unique or settings.objective or settings.objectives):
            raise TypeError(
                "a tracker follows one number that changes, and evaluates points again to see how. So it "
                "takes no Simulation, known or objective: pass a function that returns that number"
            )
        if isinstance(fun, Simulation) and fun._is_yet_to_write(known):
            known = None
        search = cls(settings, options["rng"], known)
        search.checks.before(settings.space)
        return search

    def rebuild(self, settings: Settings) -> None:
        """Start afresh with other settings, for a saved state to be restored into."""
        Search.__init__(self, settings, 0)

    @property
    def asynchronous(self) -> bool:
        """Whether trials go out one by one. A run that has begun to do so goes on that way."""
        return self._dispatcher is not None

    def refuse_unless_steady(self) -> None:
        """Raise if the run cannot be asynchronous."""
        if not self.converges:
            raise TypeError(
                "a tracker sees changes by the order of its evaluations, so it cannot be asynchronous. "
                "Use ask and tell, or workers without asynchronous=True"
            )

    def dispatcher(self) -> Dispatcher:
        """Return what hands out trials one by one and takes their results, and make the run asynchronous."""
        if self._dispatcher is not None:
            return self._dispatcher
        from cpso._core.engine.dispatcher import withdraw

        self.refuse_unless_steady()
        self.engine.look_ahead()  # as `Swarm.done` does, so that it makes no difference whether that was read
        return self._dispatch(withdraw(self.engine))

    def _dispatch(self, proposed: bool) -> Dispatcher:
        from cpso._core.engine.dispatcher import Dispatcher

        method = self.settings.method
        solver = method._steady_state(self.engine.solver, proposed, self.settings.first_points)
        self._dispatcher = Dispatcher(self.engine, solver, method.particles)
        return self._dispatcher

    def state(self) -> dict[str, Any]:
        """Return all that has changed since the search was built. Its arrays are live."""
        return self.engine.state() | ({} if self._dispatcher is None else self._dispatcher.state(_DISPATCHER))

    def restore(self, state: dict[str, Any]) -> None:
        """Take over a state, in a search that has yet to take a step."""
        if _DISPATCHER + "ids" in state:
            self._dispatch(proposed=False).restore(state, _DISPATCHER)
        self.engine.restore(state)

    def result(self) -> Any:
        """Return the best point so far, or with several objectives the `Front`."""
        result = report(self.engine, self.settings.space, self.settings.sign, self.settings.stop)
        if self.excuse:
            ending = "" if self.engine.ending == Ending.RUNNING else f"{result.message} "
            result = replace(result, message=ending + self.excuse)
        if self.engine.front is None or self.settings.objectives is None:
            return result
        from cpso.run.pareto.front import front_of

        return front_of(self.engine.front, self.settings.objectives, self.settings.space, result)
