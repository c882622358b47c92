from cpso._core.solvers.workspace import Workspace
from cpso._core.support.part import Part

class Steps(Part):
    def __init__(self, work: Workspace) -> None: ...
