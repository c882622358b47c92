from .engine import Engine
from .region import Region
from .search import Screen

class Repair(Screen):
    def __init__(self, region: Region, source: object, capacity: int) -> None: ...
    def maxcv(self, engine: Engine) -> float: ...
