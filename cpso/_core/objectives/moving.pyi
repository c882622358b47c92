from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cpso._core.objectives.benchmark import Benchmark
from cpso._core.support.random import Random

class Moving(Benchmark):
    @property
    def period(self) -> int: ...
    @property
    def evaluations(self) -> int: ...
    @property
    def changes(self) -> int: ...
    @property
    def d(self) -> int: ...
    def advance(self) -> None: ...
    def peek(self, x: ArrayLike) -> Any: ...

class Landscape(Moving):
    def __init__(self, slide: float, swing: float, period: int) -> None: ...

class Cones(Moving):
    def __init__(
        self,
        d: int,
        count: int,
        random: Random,
        *,
        period: int,
        shift: float,
        correlation: float,
        height_severity: float,
        width_severity: float,
    ) -> None: ...
    def minimum(self, d: int | None = None) -> float: ...
    @property
    def centres(self) -> NDArray[np.float64]: ...
    @property
    def offline_error(self) -> float: ...
    @property
    def error_before_change(self) -> float: ...
