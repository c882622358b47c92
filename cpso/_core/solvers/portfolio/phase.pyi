from cpso._core.space.region import Region
from cpso._core.support.part import Part
from cpso._core.support.random import Random

class Ground(Part):
    def __init__(self, region: Region, random: Random, capacity: int) -> None: ...

class Phase(Part): ...
