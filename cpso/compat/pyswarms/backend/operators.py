"""The steps of one iteration. Each returns new arrays, and leaves the swarm as it is."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from cpso.compat.pyswarms.backend.swarms import Swarm


def compute_objective_function(
    swarm: Swarm, objective_func: Callable[..., Any], pool: Any = None, **kwargs: Any
) -> Any:
    """Return the costs of the positions, perhaps from a `multiprocessing.Pool`."""
    call = partial(objective_func, **kwargs)
    if pool is None:
        return call(swarm.position)
    return np.concatenate(pool.map(call, np.array_split(swarm.position, pool._processes)))


def compute_pbest(swarm: Swarm) -> tuple[Any, Any]:
    """Return the own bests and their costs, after the current ones."""
    gains = swarm.current_cost < swarm.pbest_cost
    positions = np.where(gains[:, None], swarm.position, swarm.pbest_pos)
    return positions, np.where(gains, swarm.current_cost, swarm.pbest_cost)


def compute_velocity(swarm: Swarm, clamp: Any, vh: Callable[..., Any], bounds: Any = None) -> Any:
    """Return w v + c1 r1 (p - x) + c2 r2 (l - x), as the handler leaves it."""
    x, velocity = swarm.position, swarm.options["w"] * swarm.velocity
    for weight, goal in ("c1", swarm.pbest_pos), ("c2", swarm.best_pos):
        velocity = velocity + swarm.options[weight] * np.random.random(x.shape) * (goal - x)
    return vh(velocity, clamp, position=x, bounds=bounds)


def compute_position(swarm: Swarm, bounds: Any, bh: Callable[..., Any]) -> Any:
    """Return x + v, as the handler leaves it."""
    moved = swarm.position + swarm.velocity
    return moved if bounds is None else bh(moved, bounds)
