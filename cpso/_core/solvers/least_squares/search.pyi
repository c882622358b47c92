import numpy as np
from numpy.typing import NDArray

from cpso._core.solvers.least_squares.residuals import Residuals
from cpso._core.solvers.local_search import LocalSearch
from cpso._core.solvers.workspace import Workspace

class LeastSquares(LocalSearch):
    def __init__(self, work: Workspace, residuals: Residuals) -> None: ...
    def start_tied(self, x: NDArray[np.float64], variable: int, place: float, stiffness: float) -> None: ...
    @property
    def end(self) -> tuple[NDArray[np.float64], float]: ...
