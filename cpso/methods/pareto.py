"""The methods for several objectives."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.typing import NDArray

from cpso._checks import fits_in_memory, flag, one_of, show, whole_number
from cpso._core.engine.contracts import Solver
from cpso._core.solvers.workspace import Workspace
from cpso._core.support.random import Random
from cpso.methods.auto import auto
from cpso.methods.plan import suits_gaussian_process

if TYPE_CHECKING:
    from cpso._core.engine.front import FrontArchive
    from cpso._core.engine.steady_state import SteadyState
    from cpso.problem import Problem
    from cpso.problem.budget import Budget

# An expensive run begins with points from Gaussian processes:
_MODELLED = 240  # so many, if its budget is
_FEW_CALLS = 1000  # at most this,
_OPENING = 100  # and otherwise so many, since the swarm then has the calls to catch up
_BATCH = 4  # points at a time, unless they are all that the run has. Single points make better use of a call


@dataclass(frozen=True)
class ParetoMethod:
    """SMPSO's particles. If `mixed`, their moves share the budget with points bred from the front."""

    particles: int = 32
    mixed: bool = True

    def __post_init__(self) -> None:
        """Check the fields."""
        vars(self).update(
            particles=whole_number("particles", self.particles, 1), mixed=flag("mixed", self.mixed)
        )

    def _build(
        self,
        problem: Problem,
        budget: Budget,
        random: Random,
        starts: NDArray[np.float64],
        front: FrontArchive,
    ) -> Solver:
        from cpso._core.solvers.pareto.solver import ParetoSwarm

        n, region = max(self.particles, len(starts)), problem.space.region
        fits_in_memory(f"{n:,} particles of {region.d:,} variables", n * (48 * region.d + 512))
        swarm = ParetoSwarm(Workspace(region, random, n, starts), front, starts, self.mixed)
        if self.mixed and problem.objectives is not None and suits_gaussian_process(problem):
            from cpso._core.solvers.gaussian.fronts import GaussianFront

            calls = _MODELLED if budget.is_within(_FEW_CALLS) else _OPENING
            size = 1 if budget.is_within(_MODELLED) else _BATCH
            make = partial(GaussianFront, starts=starts, senses=problem.objectives.signs, size=size)
            swarm.add_model(make, len(starts) + calls if budget.max_iter is None else 0)
        return swarm

    def _steady_state(self, solver: Solver, proposed: bool, starts: NDArray[np.float64]) -> SteadyState:
        from cpso._core.solvers.pareto.solver import ParetoSwarm, SteadyPareto

        return SteadyPareto(cast(ParetoSwarm, solver), proposed)


def smpso(particles: int = 100) -> ParetoMethod:
    """Speed-constrained multi-objective PSO (Nebro et al., 2009), for `cpso.pareto`."""
    return ParetoMethod(particles, mixed=False)


def as_pareto_method(method: Any) -> ParetoMethod:
    """Return a method for several objectives, given as one, as a preset, or by name."""
    if isinstance(method, ParetoMethod):
        return method
    if method is smpso or method is auto or method == auto():
        method = "smpso" if method is smpso else "auto"
    if not isinstance(method, str):
        raise TypeError(f"with several objectives, method must be 'auto' or 'smpso'; got {show(method)}")
    presets = {"auto": ParetoMethod(), "smpso": smpso()}
    return presets[one_of("with several objectives, method", method, presets)]
