import numpy as np
from numpy.typing import NDArray

from cpso._core.space.region import Region

class Projection:
    usable: bool
    units: NDArray[np.float64]
    def __init__(self, region: Region) -> None: ...
    def directions(self, point: NDArray[np.float64], noise: NDArray[np.float64]) -> NDArray[np.float64]: ...
    def nearest(
        self, target: NDArray[np.float64], start: NDArray[np.float64], barrier: float
    ) -> NDArray[np.float64]: ...
