import numpy as np
from numpy.typing import ArrayLike, NDArray

UNARY: tuple[str, ...]
BINARY: tuple[str, ...]

def apply(name: str, *arguments: ArrayLike, isa: str | None = None) -> NDArray[np.float64]: ...
