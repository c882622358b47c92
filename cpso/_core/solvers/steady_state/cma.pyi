import numpy as np
from numpy.typing import NDArray

from cpso._core.solvers.workspace import Workspace
from cpso._core.support.part import Part

class SteadyCMAES(Part):
    def __init__(self, work: Workspace, starts: NDArray[np.float64]) -> None: ...
