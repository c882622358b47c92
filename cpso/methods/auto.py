"""The default method: a portfolio of solvers, the swarm among them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Unpack, cast

import numpy as np
from numpy.typing import NDArray

from cpso._core.engine.contracts import Solver
from cpso._core.solvers.cma import CMAES, default_population, largest_population
from cpso._core.solvers.coordinate_search import CoordinateSearch
from cpso._core.solvers.differential_evolution import DifferentialEvolution
from cpso._core.solvers.lbfgs.solver import LBFGS
from cpso._core.solvers.portfolio.modelling import ModelSearch
from cpso._core.solvers.portfolio.portfolio import Portfolio
from cpso._core.solvers.portfolio.screening import ScreenedSearch
from cpso._core.solvers.portfolio.turns import (
    Foray,
    GlobalRestart,
    LocalRestart,
    Multistart,
    Resume,
    ResumeSwarm,
    Turn,
)
from cpso._core.solvers.sampling import GivenPoints, LogUniformSample, Neighbours
from cpso._core.solvers.surrogate.screening import ScreenedCMAES
from cpso._core.solvers.trust_region.solver import TrustRegion
from cpso._core.solvers.workspace import Workspace
from cpso._core.space.region import Region
from cpso._core.support.random import Random
from cpso.methods.method import Method
from cpso.methods.overrides import MethodParts, override
from cpso.methods.velocities import Hypersphere

if TYPE_CHECKING:
    from cpso._core.engine.steady_state import SteadyState

_RARELY = 1e-4  # a share that comes to nothing before the run has settled


def _turns(work: Workspace, swarm: Solver, descent: LBFGS) -> dict[str, Turn]:
    """Return the portfolio. A new entry goes last, since checkpoints count them.

    The shares were chosen on the BBOB functions, where most of the gain comes from large populations. With no
    budget, and while all searches agree, only the cheap turns are taken, so that an easy problem ends soon.
    """
    strategy, evolution = CMAES(work), DifferentialEvolution(work, largest_population(work.d))
    turns: dict[str, Turn] = {
        "swarm": ResumeSwarm(swarm, work, share=0.04, smooth_share=0.4, smooth_patience=1),
        "coordinates": Resume(
            CoordinateSearch(work), work, sweep=work.d, share=0.15, smooth_share=0.1, smooth_patience=1
        ),
        "multistart": Multistart(descent, work, share=0.08, smooth_share=0.5, smooth_patience=5),
        "local": LocalRestart(strategy, work, share=0.15, smooth_share=_RARELY),
        "global": GlobalRestart(strategy, work, share=0.6, smooth_share=_RARELY, patience=2),
        "evolution": Resume(evolution, work, share=0.02, smooth_share=_RARELY, rough_share=0.5),
    }
    if work.window.scalable:
        turns["decades"] = Foray(
            descent,
            work,
            sampler=LogUniformSample(work),
            share=0.005,
            smooth_share=0.1,
            wide_share=0.3,
            smooth_patience=1,
        )
    if work.discrete_count:
        turns["neighbours"] = Foray(descent, work, sampler=Neighbours(work), share=0.4, smooth_share=0.4)
    turns["models"] = models = ModelSearch(TrustRegion(work), work, share=3, smooth_share=3, patience=4)
    turns["screening"] = ScreenedSearch(ScreenedCMAES(strategy), models, share=6)
    return turns


@dataclass(frozen=True)
class Auto(Method):
    """A portfolio. The fields describe its swarm; its other solvers have nothing to set."""

    def _build(self, region: Region, random: Random, starts: NDArray[np.float64]) -> Solver:
        swarm = super()._build(region, random, starts)
        work = Workspace(region, random.spawn(), max(swarm.capacity, largest_population(region.d)), starts)
        descent = LBFGS(work)
        opening = GivenPoints(work, starts) if len(starts) else None
        return Portfolio(work, _turns(work, swarm, descent), descent, opening, default_population(region.d))

    def _steady_state(self, solver: Solver, proposed: bool, starts: NDArray[np.float64]) -> SteadyState:
        from cpso._core.solvers.steady_state.cma import SteadyCMAES
        from cpso._core.solvers.steady_state.side_by_side import SideBySide

        portfolio = cast(Portfolio, solver)
        strategy = SteadyCMAES(portfolio.another_workspace(starts), starts)
        return SideBySide(portfolio, proposed, strategy, self.particles)


def auto(**overrides: Unpack[MethodParts]) -> Method:
    """The best general choice: a swarm takes turns with other solvers, and those that make progress get more.

    Overrides change the swarm, which is SPSO-2011 in shares of the variables' ranges.
    """
    return override(Auto(velocity=Hypersphere(scaled=True), topology="random", boundary="rebound"), overrides)
