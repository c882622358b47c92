from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cpso._core.solvers.local_search import LocalSearch
from cpso._core.solvers.snapshot import Snapshot
from cpso._core.solvers.workspace import Workspace
from cpso._core.space.region import Region
from cpso._core.support.random import Random

class PythonSolver(LocalSearch):
    memory: dict[str, Any]
    box: NDArray[np.float64]
    random: Random
    region: Region
    categorical: NDArray[np.bool_]
    def __init__(self, work: Workspace, capacity: int, archive_size: int = 1000) -> None: ...
    def suggest(self, run: Snapshot) -> ArrayLike: ...
    def settle(self) -> None: ...
