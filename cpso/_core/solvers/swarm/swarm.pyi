from numpy.typing import ArrayLike

from cpso._core.engine.contracts import Solver
from cpso._core.solvers.swarm.velocity import Velocity
from cpso._core.space.region import Region
from cpso._core.support.random import Random

BOUNDARIES: dict[str, int]

class ParticleSwarm(Solver):
    def __init__(
        self,
        region: Region,
        velocity: Velocity,
        random: Random,
        starts: ArrayLike,
        *,
        boundary: str,
        latin: bool,
        at_rest: bool,
        synchronous: bool,
        patience: int,
    ) -> None: ...
