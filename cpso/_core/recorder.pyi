from .ledger import Ledger
from .region import Region
from .search import Monitor

class Recorder(Monitor):
    detailed: bool
    figures: Ledger
    positions: Ledger
    values: Ledger
    bests: Ledger
    def __init__(self, region: Region, detailed: bool) -> None: ...
