from numpy.typing import ArrayLike

from ..random import Random
from ..region import Region
from .follower import Follower

class SpeciesSearch(Follower):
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
