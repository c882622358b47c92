from cpso._core.engine.contracts import Solver
from cpso._core.engine.steady_state import SteadyState
from cpso._core.solvers.portfolio.portfolio import Portfolio
from cpso._core.solvers.steady_state.cma import SteadyCMAES

class SideBySide(SteadyState):
    def __init__(self, portfolio: Portfolio, proposed: bool, strategy: SteadyCMAES, shown: int) -> None: ...
    def add_model(self, model: Solver, calls: int) -> None: ...
