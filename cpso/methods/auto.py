"""The default method: a portfolio of solvers, the swarm among them. plan.py chooses them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Unpack, cast

import numpy as np
from numpy.typing import NDArray

from cpso._core.engine.contracts import Solver
from cpso._core.solvers.cma import default_population, largest_population
from cpso._core.solvers.portfolio.portfolio import Portfolio
from cpso._core.solvers.repeat import Repeat
from cpso._core.solvers.sampling import GivenPoints
from cpso._core.solvers.workspace import Workspace
from cpso._core.support.random import Random
from cpso.methods.method import Method
from cpso.methods.overrides import MethodParts, override
from cpso.methods.plan import Plan, plan
from cpso.methods.velocities import Hypersphere

if TYPE_CHECKING:
    from cpso._core.engine.steady_state import SteadyState
    from cpso._core.solvers.least_squares.residuals import Residuals
    from cpso.problem import Problem
    from cpso.problem.budget import Budget

_MODELLED = 300  # calls of an asynchronous run, up to which a Gaussian process has the idle workers


def _portfolio(
    chosen: Plan, work: Workspace, swarm: Solver, starts: NDArray[np.float64], residuals: Residuals | None
) -> Portfolio:
    """Build what a plan lists, and each solver once."""
    solvers: dict[type, Solver] = {type(swarm): swarm}

    def solver(kind: Any, borrows: type | None = None) -> Solver:
        if kind not in solvers:
            more = [residuals] if kind in chosen.on_residuals else []
            solvers[kind] = kind(work if borrows is None else solver(borrows), *more)
        return solvers[kind]

    turns = {
        entry.name: entry.turn(
            solver(entry.solver, entry.borrows), work, entry.sampler(work), vars(entry.terms)
        )
        for entry in chosen.entries
    }
    follows = chosen.follower != chosen.opener or len(starts) > 0
    return Portfolio(
        work,
        turns,
        refiner=solver(chosen.refiner),
        opener=turns[chosen.opener],
        leader=None if chosen.leader is None else turns[chosen.leader],
        follower=None if chosen.follower is None or not follows else turns[chosen.follower],
        starts=GivenPoints(work, starts) if len(starts) else None,
        repeat=Repeat(work) if chosen.repeats else None,
        least_batch=default_population(work.d),
        shown=swarm.capacity,
    )


@dataclass(frozen=True)
class Auto(Method):
    """A portfolio. The fields describe its swarm; its other solvers have nothing to set."""

    reads_residuals: ClassVar[bool] = True  # so a fit passes them to `_build`

    def _build(
        self,
        problem: Problem,
        budget: Budget,
        random: Random,
        starts: NDArray[np.float64],
        residuals: Residuals | None = None,
    ) -> Solver:
        if problem.noisy:
            from cpso.noise.building import noisy_solver

            return noisy_solver(problem, budget, random, starts)
        region = problem.space.region
        swarm = self._swarm(region, random, starts)
        work = Workspace(region, random.spawn(), max(swarm.capacity, largest_population(region.d)), starts)
        return _portfolio(plan(problem, budget), work, swarm, starts, residuals)

    def _steady_state(self, solver: Solver, proposed: bool, starts: NDArray[np.float64]) -> SteadyState:
        from cpso._core.solvers.steady_state.cma import SteadyCMAES
        from cpso._core.solvers.steady_state.side_by_side import SideBySide

        portfolio = cast(Portfolio, solver)
        work = portfolio.another_workspace(starts)
        both = SideBySide(portfolio, proposed, SteadyCMAES(work, starts), self.particles)
        if "gaussian_process" in portfolio.names:
            from cpso._core.solvers.gaussian.solver import GaussianSearch

            both.add_model(GaussianSearch(work), _MODELLED)
        return both


def auto(**overrides: Unpack[MethodParts]) -> Method:
    """The best general choice: a swarm takes turns with other solvers, and those that make progress get more.

    Overrides change the swarm, which is SPSO-2011 in shares of the variables' ranges.
    """
    return override(Auto(velocity=Hypersphere(scaled=True), topology="random", boundary="rebound"), overrides)
