from numpy.typing import ArrayLike

from cpso._core.engine.contracts import Solver
from cpso._core.solvers.window import Window
from cpso._core.space.region import Region
from cpso._core.support.part import Part
from cpso._core.support.random import Random

class Workspace(Part):
    d: int
    capacity: int
    window: Window
    discrete_count: int
    def __init__(self, region: Region, random: Random, capacity: int, starts: ArrayLike = ()) -> None: ...

class RowSolver(Solver):
    def __init__(self, work: Workspace, capacity: int) -> None: ...
    def start_at(self, x: ArrayLike, value: float) -> bool: ...
