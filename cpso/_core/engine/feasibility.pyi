import numpy as np
from numpy.typing import NDArray

from cpso._core.support.part import Part

class Feasibility(Part):
    def __init__(self, on_outputs: bool = False, started: bool = False) -> None: ...
    def count(self, after: bool) -> int: ...
    def rows(self, after: bool) -> NDArray[np.float64]: ...
    def define(
        self,
        after: bool,
        lower: NDArray[np.float64],
        upper: NDArray[np.float64],
        tolerance: NDArray[np.float64],
    ) -> None: ...
    def is_failure(self, violation: float) -> bool: ...
