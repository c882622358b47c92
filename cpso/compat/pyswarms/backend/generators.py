"""First positions and velocities, from NumPy's global generator."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpso._checks import whole_number
from cpso.compat._classic import Array, finite_array
from cpso.compat.pyswarms._options import limits
from cpso.compat.pyswarms.backend.swarms import Swarm


def _shape(n_particles: int, dimensions: int) -> tuple[int, int]:
    return whole_number("n_particles", n_particles, 1), whole_number("dimensions", dimensions, 1)


def generate_swarm(
    n_particles: int, dimensions: int, bounds: Any = None, center: Any = 1.0, init_pos: Any = None
) -> Array:
    """Return `init_pos`, or else `center` times uniform draws within the bounds, or within [0, 1)."""
    shape = _shape(n_particles, dimensions)
    low, high = (0.0, 1.0) if bounds is None else limits("bounds", bounds, dimensions).T
    if init_pos is None:
        return finite_array("center", center, shape, spread=True) * np.random.uniform(low, high, shape)
    positions = finite_array("init_pos", init_pos, shape)
    if bounds is not None and (strays := np.argwhere((positions < low) | (positions > high))).size:
        i, j = strays[0]
        raise ValueError(f"init_pos must lie within bounds, but init_pos[{i}, {j}] is {positions[i, j]}")
    return positions


def generate_discrete_swarm(
    n_particles: int, dimensions: int, binary: bool = False, init_pos: Any = None
) -> NDArray[np.int64]:
    """Return `init_pos`, or else random bits, or a permutation for each particle."""
    shape = _shape(n_particles, dimensions)
    if init_pos is None:
        drawn = np.random.randint(2, size=shape) if binary else np.random.random(shape).argsort(axis=1)
        return drawn.astype(np.int64)
    positions = finite_array("init_pos", init_pos, shape)
    if binary and (others := positions[(positions != 0) & (positions != 1)]).size:
        raise ValueError(f"init_pos must hold only 0 and 1; got {others[0]}")
    return positions.astype(np.int64)


def generate_velocity(n_particles: int, dimensions: int, clamp: Any = None) -> Array:
    """Return uniform draws within the clamp, or from a range of 1 where that is open."""
    shape = _shape(n_particles, dimensions)
    least, most = (0.0, 1.0) if clamp is None else limits("velocity_clamp", clamp, dimensions, False).T
    least = np.where(np.isfinite(least), least, np.minimum(most - 1, 0))
    most = np.where(np.isfinite(most), most, least + 1)
    return np.asarray((most - least) * np.random.random_sample(shape) + least)


def create_swarm(
    n_particles: int,
    dimensions: int,
    discrete: bool = False,
    binary: bool = False,
    options: dict[str, Any] | None = None,
    bounds: Any = None,
    center: Any = 1.0,
    init_pos: Any = None,
    clamp: Any = None,
) -> Swarm:
    """Return a swarm from the generators above."""
    position: NDArray[Any]
    if discrete:
        position = generate_discrete_swarm(n_particles, dimensions, binary, init_pos)
    else:
        position = generate_swarm(n_particles, dimensions, bounds, center, init_pos)
    return Swarm(position, generate_velocity(n_particles, dimensions, clamp), options=options or {})
