"""The two trackers and their settings."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.typing import NDArray

from cpso._checks import fits_in_memory, one_of, real_number, whole_number
from cpso._core.solvers.tracking.auto import PeakTracker
from cpso._core.solvers.tracking.species import SpeciesSwarm
from cpso._core.support.random import Random

if TYPE_CHECKING:
    from cpso.problem import Problem
    from cpso.problem.budget import Budget


@dataclass(frozen=True)
class Auto:
    """The tracker that measures what it needs: the size of each peak, of its moves, and of the noise.

    particles: points in a batch, about. Raise it to keep many workers busy. Small batches react sooner
    """

    particles: int = 16

    def __post_init__(self) -> None:
        """Check the field."""
        vars(self).update(particles=whole_number("particles", self.particles, 1))

    def _build(
        self, problem: Problem, budget: Budget, random: Random, starts: NDArray[np.float64]
    ) -> PeakTracker:
        region = problem.space.region
        _check_size(self.particles, region.d, 128)
        return PeakTracker(region, random, starts, particles=self.particles)


@dataclass(frozen=True)
class Species:
    """The paper's species of neutral and quantum particles. Its distances are in the variables' own units.

    particles:   how many, in all species together
    radius:      a particle joins the best seed within this distance, or becomes a seed
    min_members: a smaller species is filled up with the particles of the worst ones
    max_members: any more are drawn anew over the whole space
    cloud:       the radius around a seed within which quantum particles are drawn
    converged:   the mean distance to its seed at which a species is drawn anew in the cloud
    """

    particles: int = 200
    radius: float = 4.0
    min_members: int = 15
    max_members: int = 35
    cloud: float = 0.2
    converged: float = 1e-4

    def __post_init__(self) -> None:
        """Check the fields."""
        least = whole_number("min_members", self.min_members, 1)
        vars(self).update(
            particles=whole_number("particles", self.particles, 2),
            radius=real_number("radius", self.radius, 0),
            min_members=least,
            max_members=whole_number("max_members", self.max_members, max(least, 2)),
            cloud=real_number("cloud", self.cloud, 0),
            converged=real_number("converged", self.converged, 0),
        )

    def _build(
        self, problem: Problem, budget: Budget, random: Random, starts: NDArray[np.float64]
    ) -> SpeciesSwarm:
        region = problem.space.region
        _check_size(self.particles, region.d, 64)
        return SpeciesSwarm(region, random, starts, **vars(self))


TrackingMethod: TypeAlias = Auto | Species
_NAMED: dict[str, TrackingMethod] = {"auto": Auto(), "species": Species()}


def as_tracking_method(method: TrackingMethod | str) -> TrackingMethod:
    """Return a tracker's settings, given as such or by name."""
    if isinstance(method, Auto | Species):
        return method
    return _NAMED[one_of("method", method, _NAMED, "Auto(...) or Species(...) from cpso.tracking, or ")]


def _check_size(particles: int, d: int, bytes_each: int) -> None:
    fits_in_memory(f"{particles:,} particles of {d:,} variables", particles * (bytes_each * d + 128))
    if particles >= 2**28:
        raise ValueError(f"particles must be fewer than {2**28:,}; got {particles:,}")
