from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpso._core.support.part import Part

class FrontArchive(Part):
    k: int
    count: int
    capacity: int
    names: tuple[str, ...]
    def __init__(self, d: int, capacity: int, senses: Sequence[float] | None = None) -> None: ...
    def table(self) -> NDArray[np.float64]: ...
    def held_outputs(self) -> tuple[Any, ...]: ...
    def former_values(self) -> NDArray[np.float64]: ...
