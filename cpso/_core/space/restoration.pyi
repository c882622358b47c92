import numpy as np
from numpy.typing import NDArray

from cpso._core.space.region import Region

def sample(
    region: Region, n: int, seed: np.random.SeedSequence
) -> tuple[NDArray[np.float64], NDArray[np.float64]]: ...
