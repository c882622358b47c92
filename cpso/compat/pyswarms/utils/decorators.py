"""`cost`."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import numpy as np


def cost(cost_func: Callable[..., Any]) -> Callable[..., Any]:
    """Turn a function of one position into one of a whole swarm."""

    @functools.wraps(cost_func)
    def of_swarm(particles: Any, **kwargs: Any) -> Any:
        costs = np.array([cost_func(position, **kwargs) for position in particles])
        if costs.ndim != 1:
            raise ValueError(f"the cost function must return one number; got shape {costs.shape[1:]}")
        return costs

    return of_swarm
