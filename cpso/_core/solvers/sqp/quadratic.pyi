import numpy as np
from numpy.typing import ArrayLike, NDArray

from cpso._core.support.part import Part

class QuadraticProgram(Part): ...

def solve(
    root: ArrayLike,
    gradient: ArrayLike,
    matrix: ArrayLike,
    low: ArrayLike,
    high: ArrayLike,
    cap: ArrayLike,
    guess: ArrayLike | None = None,
) -> tuple[NDArray[np.float64], NDArray[np.float64], bool]: ...
