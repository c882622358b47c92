import numpy as np
from numpy.typing import ArrayLike, NDArray

class Region:
    d: int
    coded: bool
    dependent: bool
    box: NDArray[np.float64]
    widest: float
    scratch_size: int
    def __init__(
        self,
        code: ArrayLike,
        constants: ArrayLike,
        steps: ArrayLike,
        box: ArrayLike,
        tables: ArrayLike,
        swap: bool,
    ) -> None: ...
    @property
    def width(self) -> NDArray[np.float64]: ...
    @property
    def whole_variables(self) -> NDArray[np.bool_]: ...
    def confine(self, rows: NDArray[np.float64]) -> tuple[NDArray[np.float64], NDArray[np.float64]]: ...
    def contains(self, rows: NDArray[np.float64]) -> NDArray[np.bool_]: ...
    def place(self, quantiles: NDArray[np.float64]) -> tuple[NDArray[np.float64], NDArray[np.float64]]: ...
    def limits(self, point: ArrayLike) -> NDArray[np.float64]: ...
    def decode(self, rows: ArrayLike) -> NDArray[np.float64]: ...
