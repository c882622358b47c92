from cpso._core.solvers.local_search import LocalSearch
from cpso._core.solvers.workspace import Workspace

class SQP(LocalSearch):
    def __init__(self, work: Workspace) -> None: ...

class OutputSQP(SQP): ...
