"""A stand-in for pyswarms' three optimizers: `import cpso.compat.pyswarms as ps`."""

from cpso.compat.pyswarms import discrete, single
from cpso.compat.pyswarms.discrete import BinaryPSO
from cpso.compat.pyswarms.single import GlobalBestPSO, LocalBestPSO

__all__ = ["BinaryPSO", "GlobalBestPSO", "LocalBestPSO", "discrete", "single"]
