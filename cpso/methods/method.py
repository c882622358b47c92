"""`Method`: a choice of parts for the one engine."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.typing import NDArray

from cpso._checks import fits_in_memory, flag, one_of, real_number, whole_number
from cpso._core.engine.contracts import Solver
from cpso._core.solvers.swarm.swarm import BOUNDARIES, ParticleSwarm
from cpso._core.space.region import Region
from cpso._core.support.random import Random
from cpso.methods.schedules import paced
from cpso.methods.topologies import Topology, as_topology
from cpso.methods.velocities import Hypersphere, Velocity

if TYPE_CHECKING:
    from cpso._core.engine.steady_state import SteadyState
    from cpso.problem import Problem
    from cpso.problem.budget import Budget

_PATIENCE = 500  # iterations without gain that end a run with no budget


@dataclass(frozen=True)
class ShareOfRange:
    """A `vmax` of this share of each variable's range, and of at least 1 for a whole variable."""

    share: float

    def __post_init__(self) -> None:
        """Check the field."""
        object.__setattr__(self, "share", _speed("ShareOfRange's share", self.share))


@dataclass(frozen=True)
class Method:
    """The parts of a swarm. The presets in `cpso.methods` return one.

    particles:        how many
    velocity:         the rule that moves them, with its coefficients or their schedules
    topology:         a part, or "gbest", "ring", "growing_ring", "von_neumann" or "random"
    boundary:         "rebound", "clamp", "reflect", "wrap" or "redraw"
    initial_velocity: "random" or "zero"
    start:            "uniform" or "latin_hypercube"
    vmax:             the largest step in the variables' units (one, or one each), a `ShareOfRange`, or None
    synchronous:      whether all particles move before any best is updated
    """

    particles: int = 40
    velocity: Velocity = Hypersphere()  # noqa: RUF009 (it is frozen)
    topology: Topology | str = "gbest"
    boundary: str = "clamp"
    initial_velocity: str = "random"
    start: str = "uniform"
    vmax: float | Sequence[float] | ShareOfRange | None = None
    synchronous: bool = True

    def __post_init__(self) -> None:
        """Check the parts, and store each in one form, so that equal methods compare equal."""
        if not isinstance(self.velocity, Velocity):
            raise TypeError(
                "velocity must be Classic(...), Hypersphere(...), FullyInformed(...) or Comprehensive(...) "
                f"from cpso.methods; got {self.velocity!r}"
            )
        particles, topology = whole_number("particles", self.particles, 1), as_topology(self.topology)
        topology._check(particles)
        vars(self).update(
            particles=particles,
            topology=topology,
            boundary=one_of("boundary", self.boundary, BOUNDARIES),
            initial_velocity=one_of("initial_velocity", self.initial_velocity, ["random", "zero"]),
            start=one_of("start", self.start, ["uniform", "latin_hypercube"]),
            vmax=_checked_vmax(self.vmax),
            synchronous=flag("synchronous", self.synchronous),
        )

    def _build(self, problem: Problem, budget: Budget, random: Random, starts: NDArray[np.float64]) -> Solver:
        """Return the compiled search. `starts` holds the first points, in search coordinates."""
        swarm = self._swarm(problem.space.region, random, starts)
        if not problem.noisy:
            return swarm
        from cpso.noise.building import noisy_solver

        return noisy_solver(problem, budget, random, starts, swarm)

    def _swarm(self, region: Region, random: Random, starts: NDArray[np.float64]) -> ParticleSwarm:
        n, d = self.particles, region.d
        fits_in_memory(f"{n:,} particles of {d:,} variables", n * (48 * d + 128))
        if n >= 2**30:
            raise ValueError(f"particles must be fewer than {2**30:,}; got {n:,}")
        if len(starts) > n:
            raise ValueError(
                f"x0 has {len(starts)} points, more than the {n} particles; give fewer, or more particles"
            )
        topology = as_topology(self.topology)._build(n, random)
        schedules = self.velocity._schedules(n, random)
        return ParticleSwarm(
            region,
            self.velocity._build(topology, schedules, self._speeds(region), region, random),
            random,
            starts,
            boundary=self.boundary,
            latin=self.start == "latin_hypercube",
            at_rest=self.initial_velocity == "zero",
            synchronous=self.synchronous,
            patience=0 if any(map(paced, self.velocity._coefficients())) else _PATIENCE,
        )

    def _steady_state(self, solver: Solver, proposed: bool, starts: NDArray[np.float64]) -> SteadyState:
        """Return the form of a built search for an asynchronous run. `proposed`: it waits for a batch."""
        from cpso._core.solvers.steady_state.swarm import SteadySwarm

        return SteadySwarm(cast(ParticleSwarm, solver), proposed)

    def _speeds(self, region: Region) -> NDArray[np.float64]:
        if isinstance(self.vmax, ShareOfRange):
            with np.errstate(over="ignore"):  # a whole variable would round any shorter step back
                return np.maximum(self.vmax.share * region.width, region.discrete_variables)
        if isinstance(self.vmax, tuple) and len(self.vmax) != region.d:
            raise ValueError(
                f"vmax must be one number, or one for each of {region.d} variables; got {self.vmax}"
            )
        speeds = np.empty(region.d)
        speeds[:] = np.inf if self.vmax is None else self.vmax
        return speeds


def _speed(name: str, value: Any) -> float:
    if real_number(name, value) <= 0:
        raise ValueError(f"{name} must be above 0; got {value!r}")
    return float(value)


def _checked_vmax(vmax: Any) -> float | tuple[float, ...] | ShareOfRange | None:
    if vmax is None or isinstance(vmax, ShareOfRange):
        return vmax
    if isinstance(vmax, np.ndarray):
        vmax = vmax.tolist()
    if isinstance(vmax, list | tuple):
        return tuple(_speed("each vmax", speed) for speed in vmax)
    return _speed("vmax", vmax)
