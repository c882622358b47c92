import numpy as np
from numpy.typing import NDArray

from ..search import Search

class Follower(Search):
    def announce(self, before_batch: bool) -> None: ...
    def peaks(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]: ...
