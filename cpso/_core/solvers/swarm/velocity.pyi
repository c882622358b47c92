from collections.abc import Sequence

from numpy.typing import ArrayLike

from cpso._core.solvers.swarm.schedule import Schedule
from cpso._core.solvers.swarm.topology import Topology
from cpso._core.support.part import Part
from cpso._core.support.random import Random

class Velocity(Part):
    def __init__(self, topology: Topology, coefficients: Sequence[Schedule], vmax: ArrayLike) -> None: ...

class Classic(Velocity):
    def __init__(
        self, topology: Topology, coefficients: Sequence[Schedule], vmax: ArrayLike, random: bool
    ) -> None: ...

class Hypersphere(Velocity):
    def __init__(
        self, topology: Topology, coefficients: Sequence[Schedule], vmax: ArrayLike, unit: ArrayLike | None
    ) -> None: ...

class FullyInformed(Velocity): ...

class Comprehensive(Velocity):
    def __init__(
        self,
        topology: Topology,
        coefficients: Sequence[Schedule],
        vmax: ArrayLike,
        patience: int,
        random: Random,
    ) -> None: ...
