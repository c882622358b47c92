from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpso._core.support.part import Part

class Ledger(Part):
    values: NDArray[np.float64]
    excess: float
    outputs: Any
    @property
    def evaluated(self) -> bool: ...
    def point_at(self, position: NDArray[np.float64]) -> NDArray[np.float64] | None: ...
    @property
    def calls_by_solver(self) -> dict[str, int]: ...
