"""Search spaces: variables, limits that depend on other variables, and the box around it all."""

from cpso.space.groups import ordered, simplex
from cpso.space.space import Bounds, Space, as_space
from cpso.space.variables import Choice, Integer, Real

__all__ = ["Bounds", "Choice", "Integer", "Real", "Space", "as_space", "ordered", "simplex"]
