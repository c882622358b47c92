from cpso._core.support.part import Part

class Solver(Part):
    capacity: int

class ConstraintHandler(Part): ...
class Monitor(Part): ...
