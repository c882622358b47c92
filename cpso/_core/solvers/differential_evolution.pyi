from cpso._core.solvers.workspace import RowSolver, Workspace

class DifferentialEvolution(RowSolver):
    def __init__(self, work: Workspace) -> None: ...
