import numpy as np
from numpy.typing import ArrayLike, NDArray

class Machine:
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
    def __call__(self, points: ArrayLike) -> NDArray[np.float64]: ...
