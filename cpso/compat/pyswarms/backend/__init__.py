"""Pieces in NumPy, for loops of your own. The optimizers do not use them, and run on the engine."""

from cpso.compat.pyswarms.backend.generators import (
    create_swarm,
    generate_discrete_swarm,
    generate_swarm,
    generate_velocity,
)
from cpso.compat.pyswarms.backend.handlers import BoundaryHandler, OptionsHandler, VelocityHandler
from cpso.compat.pyswarms.backend.operators import (
    compute_objective_function,
    compute_pbest,
    compute_position,
    compute_velocity,
)
from cpso.compat.pyswarms.backend.swarms import Swarm

__all__ = [
    "BoundaryHandler",
    "OptionsHandler",
    "Swarm",
    "VelocityHandler",
    "compute_objective_function",
    "compute_pbest",
    "compute_position",
    "compute_velocity",
    "create_swarm",
    "generate_discrete_swarm",
    "generate_swarm",
    "generate_velocity",
]
