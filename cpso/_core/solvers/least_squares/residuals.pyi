from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from cpso._core.engine.contracts import Evaluator
from cpso._core.engine.trials import Trials
from cpso._core.space.region import Region
from cpso._core.support.machine import Machine
from cpso._core.support.part import Part

_Array = NDArray[np.float64]

def sum_of_squares(residuals: _Array) -> float: ...

class Residuals(Part):
    @property
    def m(self) -> int: ...
    @property
    def expensive(self) -> bool: ...
    def __init__(self, region: Region, expensive: bool = False) -> None: ...
    def follow(self, trials: Trials) -> None: ...
    def put(self, x: _Array, residuals: _Array, jacobian: _Array | None = None) -> float: ...
    def ends(self) -> list[tuple[float, _Array]]: ...

class ResidualEvaluator(Evaluator):
    def __init__(
        self,
        machine: Machine,
        derive: Callable[[], Machine],
        residuals: Residuals,
        m: int,
        gradient: Callable[[], Machine] | None = None,
    ) -> None: ...
