"""A stand-in for pyswarms: `import cpso.compat.pyswarms as ps`."""

import sys

from cpso.compat.pyswarms import backend, discrete, single, utils
from cpso.compat.pyswarms.discrete import BinaryPSO
from cpso.compat.pyswarms.single import GeneralOptimizerPSO, GlobalBestPSO, LocalBestPSO
from cpso.compat.pyswarms.utils import search
from cpso.compat.pyswarms.utils.decorators import cost

__all__ = [
    "BinaryPSO",
    "GeneralOptimizerPSO",
    "GlobalBestPSO",
    "LocalBestPSO",
    "backend",
    "cost",
    "discrete",
    "single",
    "utils",
]

# pyswarms has a module for each class. Here those names lead to the module that holds them all.
for _module, _names in (
    (single, "global_best local_best general_optimizer"),
    (discrete, "binary"),
    (sys.modules[f"{__name__}.backend.topology"], "base star ring von_neumann pyramid random"),
    (search, "grid_search random_search"),
):
    for _name in _names.split():
        sys.modules[f"{_module.__name__}.{_name}"] = vars(_module)[_name] = _module
