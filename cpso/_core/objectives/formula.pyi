from cpso._core.engine.contracts import Objective
from cpso._core.support.machine import Machine

class FormulaObjective(Objective):
    def __init__(self, machine: Machine, threads: int = 1) -> None: ...
