from cpso._core.engine.contracts import ConstraintHandler
from cpso._core.engine.loop import Engine
from cpso._core.space.region import Region

class Repair(ConstraintHandler):
    def __init__(self, region: Region, source: object, capacity: int) -> None: ...
    def maxcv(self, engine: Engine) -> float: ...
