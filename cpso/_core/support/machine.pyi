import numpy as np
from numpy.typing import ArrayLike, NDArray

from cpso._core.jit.runs import Fusion, Ints

def compile_hot() -> None: ...

class Machine:
    fusion: Fusion | None
    cycles: int
    workspace_size: int
    def __init__(
        self,
        table: ArrayLike,
        commands: ArrayLike,
        data: ArrayLike,
        indices: ArrayLike,
        results: ArrayLike,
        *,
        d: int,
        rows: int,
        registers: int,
        totals: int,
        bands: int,
        fewest: int,
        copies: bool,
        cycles: int,
        tapes: int,
    ) -> None: ...
    @property
    def width(self) -> int: ...
    @property
    def listing(self) -> tuple[Ints, Ints, Ints]: ...
    @property
    def compiled(self) -> bool: ...
    def adopt(self, table: Ints, commands: Ints, indices: Ints, owner: object) -> None: ...
    def __call__(self, points: ArrayLike) -> NDArray[np.float64]: ...
