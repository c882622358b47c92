"""The default method: a swarm that takes turns with other kinds of search."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Unpack, cast

import numpy as np
from numpy.typing import NDArray

from cpso._core.engine.contracts import Solver
from cpso._core.solvers.portfolio.portfolio import Hybrid
from cpso._core.solvers.swarm.swarm import ParticleSwarm
from cpso._core.space.region import Region
from cpso._core.support.random import Random
from cpso.methods.method import Method
from cpso.methods.overrides import MethodParts, override
from cpso.methods.velocities import Hypersphere


@dataclass(frozen=True)
class Auto(Method):
    """A hybrid. The fields describe its swarm; its other phases have nothing to set."""

    def _build(self, region: Region, random: Random, starts: NDArray[np.float64]) -> Solver:
        return Hybrid(region, cast("ParticleSwarm", super()._build(region, random, starts)), random.spawn())


def auto(**overrides: Unpack[MethodParts]) -> Method:
    """The best general choice: a swarm, a polish and an adaptive cloud, with restarts.

    Overrides change the swarm, which is SPSO-2011 in shares of the variables' ranges.
    """
    return override(Auto(velocity=Hypersphere(scaled=True), topology="random", boundary="rebound"), overrides)
