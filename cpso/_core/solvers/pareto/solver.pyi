from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from cpso._core.engine.front import FrontArchive
from cpso._core.engine.steady_state import SteadyState
from cpso._core.solvers.workspace import RowSolver, Workspace

class ParetoSwarm(RowSolver):
    def __init__(
        self, work: Workspace, front: FrontArchive, starts: NDArray[np.float64], mixed: bool
    ) -> None: ...
    def add_model(self, make: Callable[[Workspace], RowSolver], calls: int) -> None: ...

class SteadyPareto(SteadyState):
    def __init__(self, swarm: ParetoSwarm, proposed: bool) -> None: ...
