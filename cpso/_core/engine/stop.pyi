from cpso._core.engine.contracts import Monitor
from cpso._core.space.region import Region

class Rule(Monitor):
    def __init__(self, level: float, iterations: int) -> None: ...
    @property
    def met(self) -> bool: ...

class Pair(Rule):
    first: Rule
    second: Rule
    def __init__(self, first: Rule, second: Rule, needed: int) -> None: ...

class Target(Rule): ...

class Time(Rule):
    def __init__(self, seconds: float) -> None: ...

class Flat(Rule):
    def __init__(self, level: float, iterations: int, anchored: bool) -> None: ...

class Spatial(Rule):
    def __init__(self, level: float, iterations: int, region: Region) -> None: ...

class Slow(Spatial):
    def __init__(self, level: float, iterations: int, region: Region, by_velocity: bool) -> None: ...

class Radius(Spatial): ...

class HittingTime(Target):
    evaluations: int
    iteration: int
    dismissed: bool
    def __init__(self, target: float) -> None: ...
