from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpso._core.support.part import Part

class Judge(Part):
    failed: int
    outputs: Any
    excess: float
    evaluated: bool
    def __init__(self, d: int, constrained: bool) -> None: ...
    @property
    def m(self) -> int: ...
    def define(self, limits: NDArray[np.float64]) -> None: ...
    @property
    def best_point(self) -> NDArray[np.float64]: ...
