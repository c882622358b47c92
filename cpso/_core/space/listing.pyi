import numpy as np
from numpy.typing import NDArray

def list_points(capsule: object, most: int) -> NDArray[np.float64] | None: ...
