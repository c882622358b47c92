"""Stand-ins for SciPy, pyswarms and pyswarm: change one import. docs/migrating.md lists the differences."""

from cpso.compat import pyswarm, pyswarms
from cpso.compat._scipy import scipy_method

__all__ = ["pyswarm", "pyswarms", "scipy_method"]
