from cpso._core.solvers.lanes.lane import Lane
from cpso._core.solvers.lanes.starts import Starts
from cpso._core.solvers.workspace import RowSolver, Workspace

class SearchSwarm(RowSolver):
    def __init__(self, work: Workspace, kind: type[Lane] = ..., starts: type[Starts] = ...) -> None: ...
