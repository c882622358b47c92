from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

class Objective:
    compiled: bool
    tiled: bool
    threaded: bool
    calls: int
    def check(self, d: int) -> None: ...

class PythonObjective(Objective):
    pause: Callable[[bool], bool] | None

class PointObjective(PythonObjective):
    def __init__(
        self,
        fun: Callable[[NDArray[np.float64]], object],
        as_value: Callable[[Any], float],
        blame: Callable[[BaseException, NDArray[np.float64]], None],
    ) -> None: ...

class BatchObjective(PythonObjective):
    def __init__(
        self,
        fun: Callable[[NDArray[np.float64]], object],
        as_values: Callable[[Any, int], NDArray[np.float64]],
        blame: Callable[[BaseException, NDArray[np.float64]], None],
    ) -> None: ...

class DelegatedObjective(PythonObjective):
    def close(self) -> None: ...
    def put(self, row: int, value: float) -> None: ...
