from typing import Any

from cpso._core.space.region import Region
from cpso._core.support.part import Part

class ConstraintFunction(Part):
    def __init__(self, region: Region, source: Any) -> None: ...
