from enum import IntEnum

import numpy as np
from numpy.typing import ArrayLike, NDArray

class Op(IntEnum):
    CONSTANT = 0
    VARIABLE = 1
    LOOKUP = 2
    ADD = 3
    SUBTRACT = 4
    MULTIPLY = 5
    DIVIDE = 6
    POWER = 7
    MIN = 8
    MAX = 9
    NEGATE = 10
    SQUARE = 11
    ABS = 12
    SQRT = 13
    EXP = 14
    LOG = 15
    SIN = 16
    COS = 17
    TAN = 18
    FLOOR = 19
    CEIL = 20

class Region:
    d: int
    coded: bool
    dependent: bool
    box: NDArray[np.float64]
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
    def whole_variables(self) -> NDArray[np.bool_]: ...
    def confine(self, rows: NDArray[np.float64]) -> tuple[NDArray[np.float64], NDArray[np.float64]]: ...
    def contains(self, rows: NDArray[np.float64]) -> NDArray[np.bool_]: ...
    def place(self, quantiles: NDArray[np.float64]) -> tuple[NDArray[np.float64], NDArray[np.float64]]: ...
    def limits(self, point: ArrayLike) -> NDArray[np.float64]: ...
    def decode(self, rows: ArrayLike) -> NDArray[np.float64]: ...
