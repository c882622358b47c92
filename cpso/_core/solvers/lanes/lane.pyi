from cpso._core.solvers.workspace import Workspace
from cpso._core.support.part import Part

class Lane(Part):
    def __init__(self, work: Workspace) -> None: ...
