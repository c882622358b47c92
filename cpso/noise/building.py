"""Putting a noisy search together."""

from __future__ import annotations

from cpso._core.solvers.cma import largest_population
from cpso._core.solvers.noisy.distribution import Distribution
from cpso._core.solvers.noisy.flock import Flock
from cpso._core.solvers.noisy.solver import NoisySolver
from cpso._core.solvers.swarm.swarm import ParticleSwarm
from cpso._core.solvers.workspace import Workspace
from cpso._core.support.part import Part
from cpso._core.support.random import Random
from cpso.noise.calls import Array
from cpso.noise.director import Director
from cpso.noise.evolution import Evolution
from cpso.noise.particles import Particles
from cpso.problem import Problem
from cpso.problem.budget import Budget

_HORIZON = 500  # calls for each variable that a run counts on, unless `max_evals` says otherwise


def noisy_solver(
    problem: Problem, budget: Budget, random: Random, starts: Array, swarm: ParticleSwarm | None = None
) -> NoisySolver:
    """Return a search that explores with a plain swarm, or else as `auto` does."""
    region, own = problem.space.region, random.spawn()
    work = Workspace(region, random.spawn(), largest_population(region.d), starts)
    distribution = Distribution(work)
    parts: dict[str, Part] = {"random": own, "distribution": distribution}
    explorer: Evolution | Particles
    if swarm is None:
        horizon, shared = (
            min(budget.max_evals or _HORIZON * region.d, 10**9),
            problem.seed_keyword is not None,
        )
        explorer = Evolution(region, own, distribution, starts, horizon, shared)
    else:
        parts["flock"] = flock = Flock(swarm)
        explorer = Particles(flock)
    director = Director(explorer, region, own, distribution.neighbours)
    return NoisySolver(
        region, director, parts, max(largest_population(region.d), swarm.capacity if swarm else 0)
    )
