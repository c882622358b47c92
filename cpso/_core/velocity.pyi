from collections.abc import Sequence

from numpy.typing import ArrayLike

from .part import Part
from .random import Random
from .schedule import Schedule
from .topology import Topology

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
