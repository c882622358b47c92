import numpy as np
from numpy.typing import ArrayLike, NDArray

from cpso._core.space.region import Region

class Inequalities:
    count: int
    def __init__(self, region: Region) -> None: ...
    def units(self) -> NDArray[np.float64]: ...
    def at(self, point: ArrayLike) -> tuple[NDArray[np.float64], NDArray[np.float64]]: ...
