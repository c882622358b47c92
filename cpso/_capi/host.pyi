import numpy as np
from numpy.typing import NDArray

from cpso._core.engine.contracts import Evaluator

class Callback(Evaluator):
    def evaluate(self, x: NDArray[np.float64], m: int = 0) -> tuple[float, NDArray[np.float64]]: ...
