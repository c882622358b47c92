from cpso._core.solvers.lanes.lane import Lane
from cpso._core.solvers.least_squares.residuals import Residuals
from cpso._core.solvers.least_squares.steps import Steps
from cpso._core.solvers.workspace import Workspace

class Marquardt(Lane):
    def __init__(self, work: Workspace, residuals: Residuals, steps: Steps) -> None: ...
