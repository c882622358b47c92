from ..part import Part
from ..random import Random
from ..region import Region

class Ground(Part):
    def __init__(self, region: Region, random: Random, capacity: int) -> None: ...

class Phase(Part): ...
