from cpso._core.engine.contracts import Monitor
from cpso._core.engine.front import FrontArchive
from cpso._core.support.growable import GrowableArray

class FrontRecorder(Monitor):
    figures: GrowableArray
    values: GrowableArray
    def __init__(self, front: FrontArchive) -> None: ...
