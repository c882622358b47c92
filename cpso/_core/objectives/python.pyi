from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpso._core.engine.contracts import Objective
from cpso._core.engine.cutoff import Cutoff
from cpso._core.engine.trials import Trials

class PythonObjective(Objective):
    pause: Callable[[bool], bool] | None
    cutoff: Cutoff | None
    calls: int

class PointObjective(PythonObjective):
    fun: Callable[..., Any]
    def __init__(
        self,
        fun: Callable[[NDArray[np.float64]], object],
        as_value: Callable[..., Any],
        blame: Callable[[BaseException, NDArray[np.float64]], None],
        several: bool = False,
    ) -> None: ...

class BatchObjective(PythonObjective):
    fun: Callable[..., Any]
    def __init__(
        self,
        fun: Callable[[NDArray[np.float64]], object],
        as_values: Callable[[Any, Any], NDArray[np.float64]],
        blame: Callable[[BaseException, NDArray[np.float64]], None],
        several: bool = False,
    ) -> None: ...

class DelegatedObjective(PythonObjective):
    trials: Trials
    def close(self) -> None: ...
    def report(self, id: int, value: Any) -> None: ...
