from typing import Any

from numpy.typing import ArrayLike

from cpso._core.objectives.objective import Objective

class Benchmark(Objective):
    def __init__(self, name: str) -> None: ...
    def __call__(self, x: ArrayLike) -> Any: ...
