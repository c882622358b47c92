"""Stand-ins for other libraries: change one import. docs/migrating.md lists the differences.

`cpso.compat.sklearn` and `cpso.compat.optuna` import their hosts, and so load only when they are used.
"""

from importlib import import_module as _import_module

from cpso.compat import pyswarm, pyswarms
from cpso.compat._curve_fit import curve_fit
from cpso.compat._evolution import differential_evolution
from cpso.compat._scipy import scipy_method

__all__ = ["curve_fit", "differential_evolution", "pyswarm", "pyswarms", "scipy_method"]


def __getattr__(name: str) -> object:
    if name not in ("optuna", "sklearn"):
        raise AttributeError(f"module 'cpso.compat' has no attribute {name!r}")
    return _import_module(f"cpso.compat.{name}")
