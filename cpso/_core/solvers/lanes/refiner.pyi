from cpso._core.solvers.lanes.lane import Lane
from cpso._core.solvers.local_search import LocalSearch
from cpso._core.solvers.workspace import Workspace

class GradientSearch(LocalSearch):
    def __init__(self, work: Workspace, kind: type[Lane] = ...) -> None: ...
