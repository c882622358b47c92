"""Who informs whom. Every particle also informs itself."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from cpso._checks import flag, one_of, whole_number
from cpso._core.solvers.swarm import topology as core
from cpso._core.support.random import Random


class Topology:
    """The base of the topologies."""

    __slots__ = ()

    def _check(self, particles: int) -> None:
        """Refuse a swarm that is too small."""

    def _build(self, n: int, random: Random) -> core.Topology:
        raise NotImplementedError


@dataclass(frozen=True)
class GlobalBest(Topology):
    """The whole swarm informs each particle."""

    def _build(self, n: int, random: Random) -> core.Topology:
        return core.Topology(n)


@dataclass(frozen=True)
class Ring(Topology):
    """The `k` nearest indices inform each particle, half on each side. If `growing`, at last all do."""

    k: int = 2
    growing: bool = False

    def __post_init__(self) -> None:
        """Check the fields."""
        object.__setattr__(self, "k", whole_number("Ring's k", self.k, 1))
        object.__setattr__(self, "growing", flag("Ring's growing", self.growing))

    def _check(self, particles: int) -> None:
        if self.k >= particles:
            raise ValueError(
                f"a ring of k={self.k} neighbours is wider than a swarm of {particles} particles: "
                f"use at least {self.k + 1} particles, k of at most {particles - 1}, or topology='gbest'"
            )

    def _build(self, n: int, random: Random) -> core.Topology:
        return core.Ring(n, self.k, self.growing)


@dataclass(frozen=True)
class VonNeumann(Topology):
    """The four neighbours on a grid that wraps round."""

    def _build(self, n: int, random: Random) -> core.Topology:
        return core.VonNeumann(n)


@dataclass(frozen=True)
class AdaptiveRandom(Topology):
    """Clerc's: each particle informs `k` at random, drawn anew after an iteration without gain."""

    k: int = 3

    def __post_init__(self) -> None:
        """Check the field."""
        object.__setattr__(self, "k", whole_number("AdaptiveRandom's k", self.k, 1))

    def _check(self, particles: int) -> None:
        if self.k > max(particles, 3):
            raise ValueError(f"AdaptiveRandom's k must be at most the {particles} particles; got {self.k}")

    def _build(self, n: int, random: Random) -> core.Topology:
        return core.AdaptiveRandom(n, self.k, random)


_BY_NAME = {
    "gbest": GlobalBest(),
    "ring": Ring(),
    "growing_ring": Ring(growing=True),
    "von_neumann": VonNeumann(),
    "random": AdaptiveRandom(),
    "adaptive_random": AdaptiveRandom(),
}


def as_topology(value: Any) -> Topology:
    """Return a topology, given as one or by name."""
    if isinstance(value, Topology):
        return value
    return _BY_NAME[one_of("topology", value, _BY_NAME, "a part such as cpso.methods.Ring(4), or ")]
