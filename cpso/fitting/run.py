"""A fit's run, and the short runs near its result that its uncertainties need."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpso._core.engine.contracts import Solver
from cpso._core.solvers.least_squares.residuals import Residuals
from cpso._core.solvers.least_squares.search import LeastSquares
from cpso._core.solvers.sampling import GivenPoints
from cpso._core.solvers.workspace import Workspace
from cpso._core.support.random import Random
from cpso.evaluation.calling import Calling
from cpso.evaluation.residuals import CompiledFit, ResidualReader
from cpso.problem import Problem
from cpso.problem.budget import Budget
from cpso.run.driver import optimize
from cpso.run.search import Search
from cpso.run.settings import Options, Settings

_Array = NDArray[np.float64]

_ITERATIONS = 100  # of a local search near the result, at most


class FitSearch(Search):
    """A search whose function gives residuals. `finish` makes a `Fit` of each result."""

    kind = "Fit"
    reads = ResidualReader
    reader: ResidualReader
    finish: Callable[[Any], Any] | None = None

    def state(self) -> dict[str, Any]:
        """Return the engine's state, and the residuals that are kept."""
        own = {"residuals.best": self.reader.best, "residuals.form": self.reader.form}
        return super().state() | self.reader.residuals.state("residuals.") | own

    def restore(self, state: dict[str, Any]) -> None:
        """Take over a state."""
        self.reader.residuals.restore(state, "residuals.")
        super().restore(state)
        self.reader.best, self.reader.form = state["residuals.best"], state["residuals.form"]

    def result(self) -> Any:
        """Return the best fit so far."""
        return super().result() if self.finish is None else self.finish(super().result())


@dataclass(frozen=True)
class _Alone:
    """A method that is one solver."""

    make: Callable[[Workspace, Residuals], Solver]
    capacity: int
    reads_residuals = True

    def _build(
        self, problem: Problem, budget: Budget, random: Random, starts: _Array, residuals: Residuals
    ) -> Solver:
        return self.make(Workspace(problem.space.region, random, self.capacity), residuals)


class Nearby:
    """Calls the function of a finished fit again, as its run did: within the limits, and with its log."""

    def __init__(self, fun: Any, problem: Problem, calling: Calling, compiled: CompiledFit | None) -> None:
        """A pool of the user's may be gone by now, and processes of its own pay only for slow calls."""
        workers = calling.workers if problem.expensive and isinstance(calling.workers, int) else 1
        self.fun, self.problem, self.compiled = fun, replace(problem, distinct=False), compiled
        self.calling = replace(calling, workers=workers, asynchronous=False)

    def __getstate__(self) -> dict[str, Any]:
        """A formula is traced again."""
        return vars(self) | {"compiled": None}

    def formula(self) -> CompiledFit | None:
        """Return the compiled function, if it is one."""
        if self.problem.compiled and self.compiled is None:
            self.compiled = CompiledFit(self.fun, self.problem, self.calling)
        return self.compiled

    def residuals(self, points: _Array) -> list[tuple[_Array, _Array]]:
        """Return each point as it was evaluated, with its residuals. Failed calls are left out."""
        positions = self.problem.space.region.encode(points)
        search = self._run(_Alone(lambda work, _: GivenPoints(work, positions), len(points)), len(points), [])
        found = [(x, row) for x, row in search.reader.kept or () if np.isfinite(row).all()]
        return sorted(found, key=lambda call: call[0].tolist())

    def descend(
        self, position: _Array, variable: int = 0, place: float = 0, stiffness: float = 0
    ) -> tuple[_Array, float]:
        """Return where a local search ends, and the value there. A spring may pull a variable to a place."""

        def make(work: Workspace, residuals: Residuals) -> Solver:
            solver = LeastSquares(work, residuals)
            solver.start_tied(position, variable, place, stiffness)
            return solver

        d = len(position)
        solver: Any = self._run(_Alone(make, 2 * d), _ITERATIONS * (d + 2), None).engine.solver
        end, value = solver.end
        return end, float(value)

    def _run(self, method: _Alone, calls: int, kept: list[tuple[_Array, _Array]] | None) -> FitSearch:
        starts = np.zeros((1, len(self.problem.space)))  # which only say that the first points are not random
        settings = Settings(method, starts, calls, None, None, False, 0, settles=True)
        search = FitSearch(self.problem, settings, 0)
        search.reader.compiled, search.reader.kept = self.formula(), kept
        optimize(self.fun, search, self.calling, Options(callback=None, progress=False, checkpoint=None))
        return search
