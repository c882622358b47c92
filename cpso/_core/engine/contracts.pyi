import numpy as np
from numpy.typing import NDArray

from cpso._core.support.part import Part

class Solver(Part):
    capacity: int
    archive_size: int
    names: tuple[str, ...]
    avoids_repeats: bool

class ConstraintHandler(Part): ...

class Evaluator:
    differentiable: bool
    width: int
    compiled: bool
    tiled: bool
    threaded: bool
    calls: int
    def close(self) -> None: ...
    def check(self, d: int) -> None: ...
    def values(self, points: NDArray[np.float64]) -> NDArray[np.float64]: ...

class Monitor(Part): ...
