"""The optimizer of `pyswarms.discrete`, for variables that are 0 or 1."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpso._core.solvers.swarm.topology import Topology
from cpso.compat._classic import finite_array
from cpso.compat.pyswarms._base import Optimizer
from cpso.compat.pyswarms._options import nearest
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
        if self.init_pos is None:
            return np.random.randint(2, size=self.swarm_size)  # noqa: NPY002
        positions = finite_array("init_pos", self.init_pos, self.swarm_size)
        if (others := positions[(positions != 0) & (positions != 1)]).size:
            raise ValueError(f"init_pos must hold only 0 and 1; got {others[0]}")
        return positions.astype(self._dtype)

    def _given_positions(self, fun: Callable[..., Any]) -> Callable[..., Any]:
        return lambda positions: fun(positions.astype(np.int64))

    def _surroundings(self) -> tuple[Space, str]:
        return Space(np.full((self.dimensions, 2), [0.0, 1.0])), "binary"

    def _topology(self) -> Topology:
        return nearest(self.options, *self.swarm_size, False)
