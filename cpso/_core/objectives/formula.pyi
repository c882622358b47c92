from collections.abc import Callable

from cpso._core.engine.contracts import Evaluator
from cpso._core.support.machine import Machine

class FormulaEvaluator(Evaluator):
    machine: Machine
    def __init__(
        self, machine: Machine, threads: int = 1, derive: Callable[[], Machine] | None = None
    ) -> None: ...
