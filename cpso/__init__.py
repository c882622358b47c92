"""A fast particle swarm optimizer for variables whose bounds depend on each other."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

from cpso import functions, methods, stop, tracking
from cpso._info import get_include, info
from cpso._version import __version__
from cpso.methods import Method
from cpso.run.constraints import Constraint
from cpso.run.minimize import maximize, minimize
from cpso.run.result import Result
from cpso.run.swarm import Swarm
from cpso.run.weighted import WeightedSum
from cpso.space import Choice, Integer, Space, ordered, simplex
from cpso.tracking import Tracker, track

if TYPE_CHECKING:
    from cpso import compat, metrics, plot
    from cpso.study import study

_LAZY = ("compat", "metrics", "plot", "study")  # imported at first use, so that `import cpso` stays quick

__all__ = [
    "Choice",
    "Constraint",
    "Integer",
    "Method",
    "Result",
    "Space",
    "Swarm",
    "Tracker",
    "WeightedSum",
    "__version__",
    "compat",
    "functions",
    "get_include",
    "info",
    "maximize",
    "methods",
    "metrics",
    "minimize",
    "ordered",
    "plot",
    "simplex",
    "stop",
    "study",
    "track",
    "tracking",
]


def __getattr__(name: str) -> object:
    if name in _LAZY:
        return _import_module(f"cpso.{name}")
    raise AttributeError(f"module 'cpso' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *_LAZY})
