from numpy.typing import ArrayLike

from cpso._core.solvers.tracking.tracker import TrackingSolver
from cpso._core.space.region import Region
from cpso._core.support.random import Random

class SpeciesSwarm(TrackingSolver):
    def __init__(
        self,
        region: Region,
        random: Random,
        starts: ArrayLike,
        *,
        particles: int,
        radius: float,
        min_members: int,
        max_members: int,
        cloud: float,
        converged: float,
    ) -> None: ...
