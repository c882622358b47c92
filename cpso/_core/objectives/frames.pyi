import numpy as np
from numpy.typing import ArrayLike, NDArray

from cpso._core.objectives.benchmark import Benchmark

class Frames:
    def add(
        self, centre: ArrayLike, origin: ArrayLike, matrix: ArrayLike | None, box: ArrayLike | None
    ) -> None: ...
    def apply(self, points: ArrayLike) -> NDArray[np.float64]: ...

class Framed(Benchmark):
    def __init__(self, name: str, frames: Frames) -> None: ...
