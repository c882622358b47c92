from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpso._core.engine.archive import Archivist
from cpso._core.engine.cache import Cache
from cpso._core.engine.contracts import ConstraintHandler, Monitor, Objective, Solver
from cpso._core.engine.front import FrontArchive
from cpso._core.engine.outputs import Judge
from cpso._core.engine.trials import Trials
from cpso._core.space.region import Region
from cpso._core.support.part import Part
from cpso._core.support.threads import ThreadPool

class Ending(IntEnum):
    RUNNING = 0
    MAX_EVALS = 1
    MAX_ITER = 2
    CONVERGED = 3
    STOPPED = 4
    CALLED_OFF = 5
    FRUITLESS = 6
    EXHAUSTED = 7

class Engine(Part):
    region: Region
    solver: Solver
    constraints: ConstraintHandler | None
    stop: Monitor | None
    history: Monitor | None
    ending: Ending
    trials: Trials
    judge: Judge | None
    front: FrontArchive | None
    archivist: Archivist | None
    def __init__(
        self,
        region: Region,
        solver: Solver,
        *,
        max_evals: int | None = None,
        max_iter: int | None = None,
        open_ended: bool = False,
        maximize: bool = False,
        constraints: ConstraintHandler | None = None,
        judge: Judge | None = None,
        stop: Monitor | None = None,
        history: Monitor | None = None,
        cache: Cache | None = None,
        front: FrontArchive | None = None,
    ) -> None: ...
    def advance(self, objective: Objective, pool: ThreadPool, iterations: int | None = None) -> None: ...
    def prepare(self) -> None: ...
    def look_ahead(self) -> None: ...
    def ask(self) -> NDArray[np.float64]: ...
    def tell(self, values: Any) -> None: ...
    @property
    def proposed(self) -> bool: ...
    def call_off(self) -> None: ...
    @property
    def tally(self) -> dict[str, Any]: ...
    @property
    def best_point(self) -> NDArray[np.float64]: ...
