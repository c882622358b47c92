"""Constraints: how they are declared, read from SciPy's forms, and called."""

from cpso.run.constraints.constraint import Constraint
from cpso.run.constraints.forms import Constraints, called_like
from cpso.run.constraints.screen import build_screen, largest_violation

__all__ = ["Constraint", "Constraints", "build_screen", "called_like", "largest_violation"]
