import numpy as np
from numpy.typing import NDArray

from cpso._core.support.part import Part

class Solver(Part):
    capacity: int
    archive_size: int
    avoids_repeats: bool
    def expect_dear_calls(self) -> None: ...
    def expect_repairs(self) -> None: ...

class ConstraintHandler(Part): ...

class Objective:
    compiled: bool
    tiled: bool
    threaded: bool
    calls: int
    def check(self, d: int) -> None: ...
    def values(self, points: NDArray[np.float64]) -> NDArray[np.float64]: ...

class Monitor(Part): ...
