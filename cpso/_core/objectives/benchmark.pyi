from typing import Any

from numpy.typing import ArrayLike

from cpso._core.engine.contracts import Evaluator

class Benchmark(Evaluator):
    def __init__(self, name: str) -> None: ...
    def __call__(self, x: ArrayLike) -> Any: ...
