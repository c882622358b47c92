from cpso._core.engine.contracts import Monitor
from cpso._core.space.region import Region
from cpso._core.support.growable import GrowableArray

class Recorder(Monitor):
    detailed: bool
    figures: GrowableArray
    positions: GrowableArray
    values: GrowableArray
    bests: GrowableArray
    def __init__(self, region: Region, detailed: bool) -> None: ...
