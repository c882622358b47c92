"""A fast particle swarm optimizer for variables whose bounds depend on each other."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

from cpso import _frozen, _moved
from cpso._info import get_include, info
from cpso._version import __version__

_moved.install()

# Each name is imported from its module at first use, so that a program pays only for what it uses.
_HOMES = {
    "cpso._export.export": ["export"],
    "cpso.fitting.fit": ["fit", "least_squares"],
    "cpso.fitting.result": ["Fit"],
    "cpso.cli.report": ["report"],
    "cpso.methods": ["Method"],
    "cpso.problem.constraint": ["Constraint"],
    "cpso.run.minimize": ["maximize", "minimize"],
    "cpso.run.pareto.front": ["Front"],
    "cpso.run.pareto.pareto": ["pareto"],
    "cpso.evaluation.program.program": ["Program"],
    "cpso.run.result": ["Result"],
    "cpso.problem.simulation": ["Simulation"],
    "cpso.run.swarm": ["Swarm"],
    "cpso.run.trial": ["Trial"],
    "cpso.evaluation.formula": ["formula"],
    "cpso.evaluation.weighted": ["WeightedSum"],
    "cpso.space": ["Choice", "Integer", "Real", "Space", "ordered", "simplex"],
    "cpso.tracking": ["Tracker", "track"],
}

__all__ = [
    "Choice",
    "Constraint",
    "Fit",
    "Front",
    "Integer",
    "Method",
    "Program",
    "Real",
    "Result",
    "Simulation",
    "Space",
    "Swarm",
    "Tracker",
    "Trial",
    "WeightedSum",
    "__version__",
    "compat",
    "export",
    "fit",
    "formula",
    "functions",
    "get_include",
    "info",
    "least_squares",
    "maximize",
    "methods",
    "metrics",
    "minimize",
    "ordered",
    "pareto",
    "plot",
    "report",
    "simplex",
    "stop",
    "study",
    "track",
    "tracking",
]

if TYPE_CHECKING:
    from cpso import compat, functions, methods, metrics, plot, stop, tracking
    from cpso._export.export import export
    from cpso.cli.report import report
    from cpso.evaluation.formula import formula
    from cpso.evaluation.program.program import Program
    from cpso.evaluation.weighted import WeightedSum
    from cpso.fitting.fit import fit, least_squares
    from cpso.fitting.result import Fit
    from cpso.methods import Method
    from cpso.problem.constraint import Constraint
    from cpso.problem.simulation import Simulation
    from cpso.run.minimize import maximize, minimize
    from cpso.run.pareto.front import Front
    from cpso.run.pareto.pareto import pareto
    from cpso.run.result import Result
    from cpso.run.swarm import Swarm
    from cpso.run.trial import Trial
    from cpso.space import Choice, Integer, Real, Space, ordered, simplex
    from cpso.study import study
    from cpso.tracking import Tracker, track
else:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'cpso' has no attribute {name!r}")
        home = next((module for module, names in _HOMES.items() if name in names), None)
        globals()[name] = getattr(_import_module(home), name) if home else _import_module(f"cpso.{name}")
        return globals()[name]

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


_frozen.divert_worker()
