from cpso._core.constraints.function import ConstraintFunction
from cpso._core.engine.contracts import ConstraintHandler

class Repair(ConstraintHandler):
    def __init__(self, constraints: ConstraintFunction, capacity: int) -> None: ...
