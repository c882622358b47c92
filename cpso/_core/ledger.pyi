import numpy as np
from numpy.typing import NDArray

from .part import Part

class Ledger(Part):
    def __init__(self, width: int) -> None: ...
    def view(self) -> NDArray[np.float64]: ...
