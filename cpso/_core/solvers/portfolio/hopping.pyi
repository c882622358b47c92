from cpso._core.solvers.portfolio.turns import Turn
from cpso._core.solvers.workspace import RowSolver, Workspace

class Hops(RowSolver):
    def __init__(self, work: Workspace) -> None: ...

class Hopping(Turn): ...
