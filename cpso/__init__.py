"""A fast particle swarm optimizer for variables whose bounds depend on each other."""

from cpso import functions, methods, stop, tracking
from cpso._info import info
from cpso._version import __version__
from cpso.methods import Method
from cpso.run.minimize import maximize, minimize
from cpso.run.result import Result
from cpso.run.swarm import Swarm
from cpso.space import Choice, Integer, Space, ordered, simplex
from cpso.tracking import Tracker, track

__all__ = [
    "Choice",
    "Integer",
    "Method",
    "Result",
    "Space",
    "Swarm",
    "Tracker",
    "__version__",
    "functions",
    "info",
    "maximize",
    "methods",
    "minimize",
    "ordered",
    "simplex",
    "stop",
    "track",
    "tracking",
]
