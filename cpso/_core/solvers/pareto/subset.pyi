import numpy as np
from numpy.typing import NDArray

def undominated(values: NDArray[np.float64], others: NDArray[np.float64]) -> NDArray[np.bool_]: ...
def thin(
    depths: NDArray[np.float64], directions: NDArray[np.float64], keep: NDArray[np.bool_], size: int
) -> NDArray[np.int32]: ...
