"""The optimizer of `pyswarms.discrete`, for variables that are 0 or 1."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpso.compat.pyswarms._base import Optimizer
from cpso.compat.pyswarms.backend.generators import generate_discrete_swarm
from cpso.compat.pyswarms.backend.topology import Ring
from cpso.space import Space

__all__ = ["BinaryPSO"]


class BinaryPSO(Optimizer):
    """Like `LocalBestPSO`, but a velocity v makes its coordinate 1 with a chance of 1 / (1 + exp(-v))."""

    _dtype = np.int64

    def __init__(
        self,
        n_particles: int,
        dimensions: int,
        options: dict[str, Any],
        init_pos: Any = None,
        velocity_clamp: Any = None,
        vh_strategy: str = "unmodified",
        ftol: float = -math.inf,
        ftol_iter: int = 1,
    ) -> None:
        """Check the arguments, which mean what they do for `LocalBestPSO`, and draw the first swarm."""
        if vh_strategy != "unmodified":
            raise ValueError(
                f"vh_strategy={vh_strategy!r} is not supported, since bits cannot stray; use 'unmodified'"
            )
        self.top = Ring()
        super().__init__(
            n_particles,
            dimensions,
            options,
            oh_strategy=None,
            velocity_clamp=velocity_clamp,
            vh_strategy=vh_strategy,
            ftol=ftol,
            ftol_iter=ftol_iter,
            init_pos=init_pos,
        )

    def _first_positions(self) -> NDArray[Any]:
        return generate_discrete_swarm(*self.swarm_size, True, self.init_pos)

    def _surroundings(self) -> tuple[Space, str]:
        return Space(np.full((self.dimensions, 2), [0.0, 1.0])), "binary"
