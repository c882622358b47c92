"""Velocity rules. x is a particle's position, p its own best, l its informants' best, r uniform in [0, 1]."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from cpso._checks import flag, one_of, whole_number
from cpso._core.solvers.swarm import velocity as core
from cpso._core.solvers.swarm.schedule import Schedule
from cpso._core.solvers.swarm.topology import Topology
from cpso._core.space.region import Region
from cpso._core.support.random import Random
from cpso.methods import schedules
from cpso.methods.schedules import Coefficient, Linear, Peng, Ranked

_Array = NDArray[np.float64]


class Velocity:
    """The base of the velocity rules."""

    __slots__ = ()

    def __post_init__(self) -> None:
        """Check the coefficients."""
        for name, value in vars(self).items():
            if name == "chi" and isinstance(value, str):
                value = one_of(name, value, ["constriction"], "a number, a schedule or ")
            elif name in ("w", "c", "c1", "c2", "chi"):
                value = schedules.checked(name, value)
            object.__setattr__(self, name, value)
        self._coefficients()

    def _coefficients(self) -> tuple[Coefficient, Coefficient, Coefficient, Coefficient]:
        """Return w, c1, c2 and chi."""
        raise NotImplementedError

    def _schedules(self, n: int, random: Random) -> list[Schedule]:
        named = zip(("w", "c1", "c2", "chi"), self._coefficients(), strict=True)
        return [schedules.build(name, value, n, random) for name, value in named]

    def _build(
        self, topology: Topology, parts: list[Schedule], vmax: _Array, region: Region, random: Random
    ) -> core.Velocity:
        raise NotImplementedError


def _chi(chi: Coefficient | str, *pulls: Coefficient) -> Coefficient:
    """Return chi, worked out by Clerc and Kennedy's formula if it is "constriction"."""
    if not isinstance(chi, str):
        return chi
    numbers = [pull for pull in pulls if isinstance(pull, float)]
    if len(numbers) < len(pulls):
        raise ValueError(
            f"chi='constriction' needs constant pulls; got {pulls}. Give chi as a number: chi=0.729"
        )
    phi = sum(numbers)
    if phi <= 4:
        needed = "c1 + c2 > 4, such as c1=2.05 and c2=2.05" if len(pulls) > 1 else "c > 4, such as c=4.1"
        raise ValueError(f"constriction needs {needed}; got a sum of {phi:g}")
    return 2 / (phi - 2 + math.sqrt(phi) * math.sqrt(phi - 4))


@dataclass(frozen=True)
class Classic(Velocity):
    """v ← chi (w v + c1 r1 (p - x) + c2 r2 (l - x)). `chi="constriction"` works chi out from c1 + c2."""

    w: Coefficient = 1.0
    c1: Coefficient = 2.05
    c2: Coefficient = 2.05
    chi: Coefficient | Literal["constriction"] = 1.0

    def _coefficients(self) -> tuple[Coefficient, Coefficient, Coefficient, Coefficient]:
        return self.w, self.c1, self.c2, _chi(self.chi, self.c1, self.c2)

    def _build(
        self, topology: Topology, parts: list[Schedule], vmax: _Array, region: Region, random: Random
    ) -> core.Velocity:
        if isinstance(self.c1, Ranked) and self.c1 == self.c2:
            parts[2] = parts[1]  # so that the swarm is sorted once
        return core.Classic(topology, parts, vmax, random=not isinstance(self.w, Peng))


@dataclass(frozen=True)
class Hypersphere(Velocity):
    """Standard PSO 2011: toward a random point of a sphere around x + c (p + l - 2x) / 3.

    The sphere is round in the variables' own units or, if `scaled`, in shares of their ranges.
    """

    w: Coefficient = 1 / (2 * math.log(2))
    c: Coefficient = 0.5 + math.log(2)
    scaled: bool = False

    def __post_init__(self) -> None:
        """Check the fields."""
        super().__post_init__()
        object.__setattr__(self, "scaled", flag("scaled", self.scaled))

    def _coefficients(self) -> tuple[Coefficient, Coefficient, Coefficient, Coefficient]:
        return self.w, 0.0, self.c, 1.0

    def _build(
        self, topology: Topology, parts: list[Schedule], vmax: _Array, region: Region, random: Random
    ) -> core.Velocity:
        unit = region.width if self.scaled else None
        if not self.scaled and not 1e-30 < region.widest < 1e30:
            unit = np.full(region.d, region.widest)  # keeps the sphere round, and its squares in range
        return core.Hypersphere(topology, parts, vmax, unit)


@dataclass(frozen=True)
class FullyInformed(Velocity):
    """v ← chi (w v + Σ (c / K) r (p_k - x)), over the bests of all K linked particles."""

    w: Coefficient = 1.0
    c: Coefficient = 4.1
    chi: Coefficient | Literal["constriction"] = "constriction"

    def _coefficients(self) -> tuple[Coefficient, Coefficient, Coefficient, Coefficient]:
        return self.w, 0.0, self.c, _chi(self.chi, self.c)

    def _build(
        self, topology: Topology, parts: list[Schedule], vmax: _Array, region: Region, random: Random
    ) -> core.Velocity:
        return core.FullyInformed(topology, parts, vmax)


@dataclass(frozen=True)
class Comprehensive(Velocity):
    """v ← w v + c r (p_e - x), with an exemplar e for each coordinate, changed after `patience` failures."""

    w: Coefficient = Linear(0.9, 0.4)  # noqa: RUF009 (it is frozen)
    c: Coefficient = 1.49445
    patience: int = 7

    def __post_init__(self) -> None:
        """Check the fields."""
        super().__post_init__()
        object.__setattr__(self, "patience", whole_number("patience", self.patience, 1))

    def _coefficients(self) -> tuple[Coefficient, Coefficient, Coefficient, Coefficient]:
        return self.w, 0.0, self.c, 1.0

    def _build(
        self, topology: Topology, parts: list[Schedule], vmax: _Array, region: Region, random: Random
    ) -> core.Velocity:
        return core.Comprehensive(topology, parts, vmax, min(self.patience, 2**30), random)
