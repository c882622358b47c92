from collections.abc import Sequence
from typing import Any

from cpso._core.engine.contracts import Monitor, Solver
from cpso._core.engine.steady_state import SteadyState
from cpso._core.engine.trials import Trials
from cpso._core.space.region import Region
from cpso._core.support.part import Part

class NoisySolver(Solver):
    director: Any
    trials: Trials
    def __init__(self, region: Region, director: Any, parts: dict[str, Part], capacity: int) -> None: ...
    def seeds(self, ids: Sequence[int]) -> list[int]: ...

class SteadyNoisy(SteadyState):
    def __init__(self, solver: NoisySolver, sweep: int) -> None: ...

class ClosingStop(Monitor):
    rule: Monitor
    def __init__(self, rule: Monitor, solver: NoisySolver) -> None: ...
