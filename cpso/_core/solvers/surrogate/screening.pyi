from cpso._core.solvers.cma import CMAES
from cpso._core.solvers.workspace import RowSolver

class ScreenedCMAES(RowSolver):
    def __init__(self, strategy: CMAES) -> None: ...
