import numpy as np
from numpy.typing import NDArray

from cpso._core.engine.contracts import Solver

class TrackingSolver(Solver):
    def announce(self, before_batch: bool) -> None: ...
    def peaks(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]: ...
