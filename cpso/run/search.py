"""`Search`: a problem, its settings, and the engine that is built from them, once."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any, ClassVar, cast

import numpy as np

from cpso._core.engine.cache import Cache
from cpso._core.engine.driving import Engine
from cpso._core.engine.feasibility import Feasibility
from cpso._core.engine.history import Recorder
from cpso._core.engine.loop import Ending
from cpso._core.support.random import Random
from cpso._core.support.seeds import seed_sequence
from cpso._notes import add_note
from cpso.evaluation.check import Checks
from cpso.evaluation.reader import Reader
from cpso.methods.names import as_method
from cpso.problem import Problem
from cpso.problem.budget import Budget
from cpso.run.active import active_constraints, active_limits
from cpso.run.report import report, why_it_ended
from cpso.run.result import Result
from cpso.run.settings import Settings
from cpso.space import Space

if TYPE_CHECKING:
    from cpso._core.engine.contracts import ConstraintHandler, Monitor
    from cpso._core.solvers.noisy.solver import NoisySolver
    from cpso.evaluation.constraints import Source


def default_budget(d: int) -> int:
    """Return the most evaluations for a run that was given no budget."""
    return max(100_000, 10_000 * d)


def repair_for(space: Space, constraints: Source, capacity: int) -> ConstraintHandler:
    """Return what repairs batches of up to `capacity` points. A run without constraints loads none of it."""
    from cpso._core.constraints.function import ConstraintFunction
    from cpso._core.constraints.repair import Repair

    return Repair(ConstraintFunction(space.region, constraints), capacity)


class Search:
    """What `minimize` drives, `Swarm` steps and a checkpoint holds."""

    kind: ClassVar[str] = "Swarm"  # the class that opens its files
    as_method: ClassVar[Any] = staticmethod(as_method)
    reads: ClassVar[type[Reader]] = Reader
    converges: ClassVar[bool] = True  # so with no budget it has an end

    def __init__(self, problem: Problem, settings: Settings, rng: Any, known: Any = None) -> None:
        """Build the engine, give it the known evaluations, and draw nothing yet."""
        self.problem, self.settings = problem, settings
        self.asked = False  # the user has the pending points
        self.excuse = ""  # why every call has failed, if that is known
        self.unlogged: list[dict[str, str]] = []  # rows of a log, until they are in its file
        self.checks = Checks()  # of formulas
        self._saved_widths: tuple[int | None, ...] = ()
        feasibility = Feasibility(
            bool(problem.after_call), len(settings.first_points) > 0 or known is not None
        )
        self.reader = self.reads(problem, feasibility)
        self.constraints = self._source(feasibility) if problem.before_call else None
        if known is None:
            self.engine = self._engine(feasibility, rng)
            return
        from cpso.run.known import Known

        earlier = Known(known, self.reader, self.constraints)
        if problem.objectives is None:  # A front has them anyway.
            room = max((settings.method.particles + 1) // 2 - len(settings.starts), 0)  # the rest explore
            self.settings = replace(settings, leads=earlier.best(room))
        self.engine = self._engine(feasibility, rng)
        earlier.enter(self.engine)
        if problem.noisy:
            self._noisy.director.recall(*earlier.calls(self.engine))

    def _source(self, feasibility: Feasibility) -> Source:
        from cpso.evaluation.constraints import Source

        try:
            with self.checks.collecting():
                return Source(self.problem, feasibility)
        except ValueError as error:
            if "which is not a variable" in str(error):
                advice = "to constrain an output of the function, pass objective= too"
                refusal = "the constraints of a fit may use only its parameters"
                add_note(error, f"cpso: {advice if self.problem.misfit is None else refusal}")
            raise

    def _engine(self, feasibility: Feasibility, rng: Any) -> Engine:
        problem, settings, region = self.problem, self.settings, self.problem.space.region
        unbudgeted = self.converges and settings.max_evals is None and settings.max_iter is None
        budget = Budget(settings.max_evals, settings.max_iter, unbudgeted or settings.settles)
        most = default_budget(region.d) if unbudgeted else budget.max_evals
        if problem.noisy and unbudgeted and settings.stop is None:  # It never converges.
            budget = Budget(most := default_budget(region.d) // 10, None, False)
        front = {} if self.reader.front is None else {"front": self.reader.front}
        random = Random(seed_sequence(rng))
        residuals, parts = self.reader.residuals, dict[str, Any](front)
        if residuals is not None and getattr(settings.method, "reads_residuals", False):
            parts["residuals"] = residuals
        solver = settings.method._build(problem, budget, random, settings.first_points, **parts)
        cached = problem.distinct or solver.avoids_repeats
        source = self.constraints
        stop: Monitor | None = None if settings.stop is None else settings.stop._build(region)
        if problem.noisy:
            from cpso._core.solvers.noisy.solver import ClosingStop

            self._noisy = cast("NoisySolver", solver)
            stop = None if stop is None else ClosingStop(stop, self._noisy)
        engine = Engine(
            region,
            solver,
            max_evals=most,
            max_iter=budget.max_iter,
            open_ended=budget.open_ended,
            maximize=problem.maximize,
            feasibility=feasibility,
            constraints=None if source is None else repair_for(problem.space, source, solver.capacity),
            stop=stop,
            cache=Cache(region, solver.capacity, problem.distinct) if cached else None,
            history=self._recorder() if settings.history else None,
            **front,
        )
        engine.differentiable = problem.differentiable
        if residuals is not None:
            residuals.follow(engine.trials)
        if problem.noisy:
            self._noisy.trials, self._noisy.director.feasibility = engine.trials, feasibility
        self._repeat = getattr(solver, "repeat", None)
        return engine

    def seeds(self, ids: list[int]) -> list[int]:
        """Return those of trials that are out, in a noisy run."""
        return self._noisy.seeds(ids)

    def _recorder(self) -> Monitor:
        if self.reader.front is None:
            return Recorder(self.problem.space.region, self.settings.history == "positions")
        from cpso._core.engine.front_history import FrontRecorder

        return FrontRecorder(self.reader.front)

    def refuse_unless_steady(self) -> None:
        """Raise if the run cannot be asynchronous."""
        if not self.converges:
            raise TypeError(
                "a tracker sees changes by the order of its evaluations, so it cannot be asynchronous. "
                "Use ask and tell, or workers without asynchronous=True"
            )

    def go_asynchronous(self) -> None:
        """Have trials go out one by one. A run that has begun to do so goes on that way."""
        if not self.engine.asynchronous:
            self.refuse_unless_steady()
            self.engine.look_ahead()  # as `Swarm.done` does, so that reading that makes no difference
            self._use_steady_state(self.engine.withdraw())

    def _use_steady_state(self, proposed: bool) -> None:
        method = self.settings.method
        if self.problem.noisy:
            from cpso._core.solvers.noisy.solver import SteadyNoisy

            solver = SteadyNoisy(self._noisy, method.particles)
        else:
            solver = method._steady_state(self.engine.solver, proposed, self.settings.first_points)
        self.engine.go_asynchronous(solver, method.particles)

    def state(self) -> dict[str, Any]:
        """Return all that has changed since the search was built. Its arrays are live."""
        state, engine, outputs_at = self.engine.state(), self.engine, self.reader.outputs_at
        state["widths"] = self._widths()
        if outputs_at is not None and engine.tally["best_violation"] < np.inf:
            state["ledger.outputs"] = self._outputs()
            if engine.ledger.point_at(engine.best_position) is None:  # A fused step found it.
                state |= {"ledger.position": engine.best_position, "ledger.x": engine.best_point}
            if engine.front is not None and engine.front.count:
                state["front.outputs"] = tuple(outputs_at(engine.front.table()[:, engine.front.k : -1]))
        return state

    def restore(self, state: dict[str, Any]) -> None:
        """Take over a state, in a search that has yet to take a step."""
        if "pace.results" in state:
            self._use_steady_state(proposed=False)
        self.engine.restore(state)
        self._saved_widths = tuple(state["widths"])

    def _widths(self) -> tuple[int | None, ...]:
        """Return the rows of each constraint, in the order of `feasibility`. None stands for unknown."""
        before = [] if self.constraints is None else self.constraints.widths
        unknown = (None,) * len(self.problem.after_call)
        widths = (*before, *(unknown and (self.reader.expressions.widths or unknown)))
        return self._saved_widths if None in widths and len(self._saved_widths) == len(widths) else widths

    def _outputs(self) -> Any:
        """Return those of the best point. A formula's are computed only now."""
        ledger, violation = self.engine.ledger, self.engine.tally["best_violation"]
        if ledger.outputs is None and self.reader.outputs_at is None:
            return None
        noted = ledger.point_at(self.engine.best_position) is not None
        if noted and (ledger.outputs is not None or not ledger.evaluated):
            return ledger.outputs
        if self.reader.outputs_at is None or violation == np.inf:
            return None
        return self.reader.outputs_at(self.engine.best_point[None])[0]

    def _measured(self, result: Result) -> Result:
        from cpso.run.noisy import measured

        problem, engine, measurement = self.problem, self.engine, self._noisy.director.measurement
        ending = why_it_ended(engine, self.settings.stop)
        result = measured(result, self._noisy.director, problem, engine, ending)
        active = active_limits(problem.space, result.x) if result.success else []
        if result.success and problem.constraints and len(measurement.values) > 1:
            means, errors = measurement.means[1:], measurement.errors[1:]
            active += active_constraints(problem, engine, self._widths(), means, 3 * errors)
        return replace(result, active=active)

    def checked(self, result: Result) -> Result:
        """Return the last result, once formulas have been checked at it and any noise has been reported."""
        if self._repeat is not None and (values := self._repeat.disagreement) is not None:
            from cpso.run.noisy import warn_of_noise

            self._repeat = None
            warn_of_noise(values, self.problem)
        return self.checks.after(result) if self.converges else result

    def result(self) -> Any:
        """Return the best point so far, or with several objectives the `Front`."""
        problem, engine = self.problem, self.engine
        details: dict[str, Any] = {"outputs": self._outputs()}
        if engine.tally["best_violation"] == 0 and engine.front is None and not problem.noisy:
            details["active"] = active_limits(problem.space, engine.best_point)
            if problem.constraints and engine.ledger.point_at(engine.best_position) is not None:
                details["active"] += active_constraints(problem, engine, self._widths(), engine.ledger.values)
        result = report(engine, problem.space, problem.sign, self.settings.stop, **details)
        if problem.noisy:
            result = self._measured(result)
        if self.excuse:
            ending = "" if engine.ending == Ending.RUNNING else f"{result.message} "
            result = replace(result, message=ending + self.excuse)
        if engine.front is None or problem.objectives is None:
            return result
        from cpso.run.pareto.front import front_of

        return front_of(
            engine.front, problem.objectives, problem.space, result, self.reader.outputs_at, engine.history
        )
