"""Compiled benchmark functions. Passed to `cpso.minimize`, they run inside the kernels."""

from cpso.functions.moving import MovingLandscape, MovingPeaks
from cpso.functions.static import (
    ackley,
    griewank,
    hyper_ellipsoid,
    rastrigin,
    rosenbrock,
    schwefel,
    sphere,
    step,
    tripod,
)

__all__ = [
    "MovingLandscape",
    "MovingPeaks",
    "ackley",
    "griewank",
    "hyper_ellipsoid",
    "rastrigin",
    "rosenbrock",
    "schwefel",
    "sphere",
    "step",
    "tripod",
]
