import numpy as np
from numpy.typing import ArrayLike, NDArray

from cpso._core.engine.driving import Engine
from cpso._core.solvers.swarm.swarm import ParticleSwarm
from cpso._core.solvers.swarm.velocity import Velocity
from cpso._core.space.region import Region
from cpso._core.support.random import Random

WALLS: dict[str, tuple[int, str]]
RECOILS: dict[str, int]

class CompatSwarm(ParticleSwarm):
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
    def relocate(self, positions: NDArray[np.float64]) -> None: ...
    def coast(self, engine: Engine) -> None: ...
    def motion(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]: ...
    def bests(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]: ...
    def latest(self) -> NDArray[np.float64]: ...
