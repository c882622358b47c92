from cpso._core.solvers.workspace import RowSolver, Workspace

class Repeat(RowSolver):
    disagreement: tuple[float, float] | None
    def __init__(self, work: Workspace) -> None: ...
