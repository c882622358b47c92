from cpso._core.engine.contracts import Monitor
from cpso._core.solvers.compat.swarm import CompatSwarm
from cpso._core.support.growable import GrowableArray

class Journal(Monitor):
    positions: GrowableArray
    velocities: GrowableArray
    costs: GrowableArray
    def __init__(self, swarm: CompatSwarm, iterations: int) -> None: ...

class Tolerance(Monitor):
    def __init__(self, ftol: float, iterations: int, last: float) -> None: ...

class Thresholds(Monitor):
    status: int
    def __init__(self, d: int, minstep: float, minfunc: float, patience: int) -> None: ...
