import numpy as np
from numpy.typing import NDArray

from cpso._core.engine.contracts import Solver
from cpso._core.solvers.portfolio.turns import Turn
from cpso._core.solvers.repeat import Repeat
from cpso._core.solvers.workspace import RowSolver, Workspace

class Portfolio(Solver):
    repeat: Repeat | None
    def __init__(
        self,
        work: Workspace,
        turns: dict[str, Turn],
        *,
        refiner: Solver,
        opener: Turn,
        leader: Turn | None,
        follower: Turn | None,
        starts: RowSolver | None,
        repeat: Repeat | None,
        least_batch: int,
        shown: int,
    ) -> None: ...
    def skip_covered_turns(self, skip: bool) -> None: ...
    def another_workspace(self, starts: NDArray[np.float64]) -> Workspace: ...
