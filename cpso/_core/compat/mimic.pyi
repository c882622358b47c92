import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..engine import Engine
from ..flight import Flight
from ..random import Random
from ..region import Region
from ..velocity import Velocity

WALLS: dict[str, tuple[int, str]]
RECOILS: dict[str, int]

class Mimic(Flight):
    def __init__(
        self,
        region: Region,
        velocity: Velocity,
        random: Random,
        positions: ArrayLike,
        velocities: ArrayLike,
        *,
        wall: str,
        recoil: str,
        clamp: ArrayLike | None,
    ) -> None: ...
    def recall(self, i: int, point: ArrayLike, value: float) -> None: ...
    def coast(self, engine: Engine) -> None: ...
    def motion(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]: ...
    def bests(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]: ...
    def latest(self) -> NDArray[np.float64]: ...
