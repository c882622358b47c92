"""Compiled benchmark functions. Passed to `cpso.minimize`, they run inside the kernels."""

from cpso.functions.moving import MovingLandscape, MovingPeaks
from cpso.functions.static import (
    ackley,
    griewank,
    hyper_ellipsoid,
    landscape,
    rastrigin,
    rosenbrock,
    schwefel,
    sphere,
    step,
    tripod,
)
from cpso.functions.transforms import rotated, shifted

__all__ = [
    "MovingLandscape",
    "MovingPeaks",
    "ackley",
    "griewank",
    "hyper_ellipsoid",
    "landscape",
    "rastrigin",
    "rosenbrock",
    "rotated",
    "schwefel",
    "shifted",
    "sphere",
    "step",
    "tripod",
]
