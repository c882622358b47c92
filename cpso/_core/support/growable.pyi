import numpy as np
from numpy.typing import NDArray

from cpso._core.support.part import Part

class GrowableArray(Part):
    def __init__(self, width: int) -> None: ...
    def view(self) -> NDArray[np.float64]: ...
