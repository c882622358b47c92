from cpso._core.space.region import Region
from cpso._core.support.part import Part

class Cache(Part):
    def __init__(self, region: Region, capacity: int, strict: bool = False) -> None: ...
