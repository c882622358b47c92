from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpso._core.engine.cache import Cache
from cpso._core.engine.contracts import ConstraintHandler, Monitor, Solver
from cpso._core.engine.feasibility import Feasibility
from cpso._core.engine.front import FrontArchive
from cpso._core.engine.ledger import Ledger
from cpso._core.engine.trials import Trials
from cpso._core.space.region import Region
from cpso._core.support.part import Part

class Ending(IntEnum):
    RUNNING = 0
    MAX_EVALS = 1
    MAX_ITER = 2
    CONVERGED = 3
    STOPPED = 4
    CALLED_OFF = 5
    FRUITLESS = 6
    EXHAUSTED = 7

class Loop(Part):
    region: Region
    solver: Solver
    trials: Trials
    feasibility: Feasibility
    ledger: Ledger
    constraints: ConstraintHandler | None
    stop: Monitor | None
    history: Monitor | None
    front: FrontArchive | None
    ending: Ending
    def __init__(
        self,
        region: Region,
        solver: Solver,
        *,
        max_evals: int | None = None,
        max_iter: int | None = None,
        open_ended: bool = False,
        maximize: bool = False,
        feasibility: Feasibility | None = None,
        constraints: ConstraintHandler | None = None,
        stop: Monitor | None = None,
        history: Monitor | None = None,
        cache: Cache | None = None,
        front: FrontArchive | None = None,
    ) -> None: ...
    @property
    def tally(self) -> dict[str, Any]: ...
    @property
    def best_position(self) -> NDArray[np.float64]: ...
    @property
    def best_point(self) -> NDArray[np.float64]: ...
