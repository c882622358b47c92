"""`Swarm`."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass
class Swarm:
    """Particles, one to a row. `optimize` starts from `position` and `velocity`."""

    position: NDArray[Any]
    velocity: NDArray[Any]
    n_particles: int = 0
    dimensions: int = 0
    options: dict[str, Any] = field(default_factory=dict)
    pbest_pos: Any = None
    best_pos: NDArray[Any] = field(default_factory=lambda: np.empty(0))
    pbest_cost: NDArray[Any] = field(default_factory=lambda: np.empty(0))
    best_cost: float = math.inf
    current_cost: NDArray[Any] = field(default_factory=lambda: np.empty(0))

    def __post_init__(self) -> None:
        """Take the sizes and the first own bests from the positions."""
        self.n_particles, self.dimensions = self.position.shape
        self.pbest_pos = self.position if self.pbest_pos is None else self.pbest_pos
