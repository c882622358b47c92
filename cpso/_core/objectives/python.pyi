from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpso._core.engine.contracts import Evaluator
from cpso._core.engine.cutoff import Cutoff
from cpso._core.engine.trials import Trials
from cpso._core.support.machine import Machine
from cpso._core.support.part import Part

class Shortcut(Part):
    def __init__(
        self,
        machine: Machine,
        names: tuple[str, ...],
        sizes: Sequence[int],
        length: int,
        picks: list[int] | None,
    ) -> None: ...

class PythonEvaluator(Evaluator):
    pause: Callable[[bool], bool] | None
    cutoff: Cutoff | None
    def evaluate(self, trials: Trials) -> None: ...

class InlineEvaluator(PythonEvaluator):
    def __init__(
        self, function: Any, reader: Any, blame: Callable[[BaseException, NDArray[np.float64]], None]
    ) -> None: ...
