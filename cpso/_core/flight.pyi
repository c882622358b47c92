from numpy.typing import ArrayLike

from .random import Random
from .region import Region
from .search import Search
from .velocity import Velocity

BOUNDARIES: dict[str, int]

class Flight(Search):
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
