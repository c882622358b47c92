from typing import NotRequired, TypedDict, Unpack, type_check_only

from cpso._core.engine.contracts import Solver
from cpso._core.solvers.workspace import RowSolver, Workspace
from cpso._core.support.part import Part

@type_check_only
class _Standing(TypedDict):
    share: float
    smooth_share: float
    rough_share: NotRequired[float]
    wide_share: NotRequired[float]
    sampler: NotRequired[RowSolver]
    patience: NotRequired[int]
    smooth_patience: NotRequired[int]

class Turn(Part):
    solver: Solver
    def __init__(self, solver: Solver, work: Workspace, **standing: Unpack[_Standing]) -> None: ...

class Resume(Turn):
    def __init__(
        self, solver: Solver, work: Workspace, *, sweep: int = 0, **standing: Unpack[_Standing]
    ) -> None: ...

class ResumeSwarm(Resume): ...
class Multistart(Turn): ...
class Foray(Multistart): ...
class Restart(Turn): ...
class LocalRestart(Restart): ...
class GlobalRestart(Restart): ...
