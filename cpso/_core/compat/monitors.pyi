from ..ledger import Ledger
from ..search import Monitor
from .mimic import Mimic

class Journal(Monitor):
    positions: Ledger
    velocities: Ledger
    costs: Ledger
    def __init__(self, swarm: Mimic, iterations: int) -> None: ...

class Tolerance(Monitor):
    def __init__(self, ftol: float, iterations: int, last: float) -> None: ...

class Thresholds(Monitor):
    status: int
    def __init__(self, d: int, minstep: float, minfunc: float, patience: int) -> None: ...
