from numpy.typing import ArrayLike

from cpso._core.space.region import Region
from cpso._core.support.part import Part

class Window(Part):
    scalable: int
    def __init__(self, region: Region, starts: ArrayLike = ()) -> None: ...
