from cpso._core.solvers.portfolio.modelling import ModelSearch
from cpso._core.solvers.portfolio.turns import Turn
from cpso._core.solvers.surrogate.screening import ScreenedCMAES

class ScreenedSearch(Turn):
    def __init__(self, solver: ScreenedCMAES, models: ModelSearch, *, share: float) -> None: ...
