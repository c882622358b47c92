"""Constraints: how they are declared, read from SciPy's forms, and called."""

from cpso.run.constraints.constraint import Constraint
from cpso.run.constraints.forms import Constraints, called_like
from cpso.run.constraints.handler import build_handler, largest_violation

build_screen = build_handler  # its name in 0.1.0

__all__ = ["Constraint", "Constraints", "build_handler", "build_screen", "called_like", "largest_violation"]
