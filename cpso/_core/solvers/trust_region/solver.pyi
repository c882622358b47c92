from cpso._core.solvers.workspace import RowSolver, Workspace

class TrustRegion(RowSolver):
    def __init__(self, work: Workspace) -> None: ...
