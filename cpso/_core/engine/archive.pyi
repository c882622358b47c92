import numpy as np
from numpy.typing import NDArray

from cpso._core.support.part import Part

class Archivist(Part):
    def __init__(self, d: int) -> None: ...
    def rows(self) -> NDArray[np.float64]: ...
