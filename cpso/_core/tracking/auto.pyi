from numpy.typing import ArrayLike

from ..random import Random
from ..region import Region
from .follower import Follower

class AutoSearch(Follower):
    def __init__(self, region: Region, random: Random, starts: ArrayLike, *, particles: int) -> None: ...
