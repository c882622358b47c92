"""The optimizers of `pyswarms.single`, for real variables."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from cpso.compat._classic import Array
from cpso.compat.pyswarms._base import Optimizer
from cpso.compat.pyswarms._options import limits
from cpso.compat.pyswarms.backend.generators import generate_swarm
from cpso.compat.pyswarms.backend.handlers import BoundaryHandler
from cpso.compat.pyswarms.backend.topology import Ring, Star, Topology
from cpso.space import Space

__all__ = ["GeneralOptimizerPSO", "GlobalBestPSO", "LocalBestPSO"]

_FAR = 1e300  # the walls of a search without bounds


class _Continuous(Optimizer):
    def __init__(
        self,
        n_particles: int,
        dimensions: int,
        options: dict[str, Any],
        bounds: Any = None,
        oh_strategy: dict[str, str] | None = None,
        bh_strategy: str = "periodic",
        velocity_clamp: Any = None,
        vh_strategy: str = "unmodified",
        center: Any = 1.0,
        ftol: float = -math.inf,
        ftol_iter: int = 1,
        init_pos: Any = None,
    ) -> None:
        """Check the arguments, and draw the first swarm from NumPy's global generator.

        options:        the weights "w", "c1" and "c2"
        bounds:         (lower limits, upper limits), or None to search without any
        oh_strategy:    by weight, "exp_decay", "lin_variation", "nonlin_mod" or "random"
        bh_strategy:    "periodic", "nearest", "reflective", "random", "intermediate" or "shrink"
        velocity_clamp: (least, greatest)
        vh_strategy:    for a coordinate that strays, "unmodified", "adjust", "invert" or "zero"
        center:         multiplies the first positions, which without bounds are drawn from [0, 1)
        ftol:           stop when the best cost has changed by less than this, `ftol_iter` times in a row
        init_pos:       the first positions, (n_particles, dimensions)
        """
        self.bounds, self.center = bounds, center
        self.bh, self.top = BoundaryHandler(bh_strategy), vars(self).get("top") or Star()
        super().__init__(
            n_particles,
            dimensions,
            options,
            oh_strategy=oh_strategy,
            velocity_clamp=velocity_clamp,
            vh_strategy=vh_strategy,
            ftol=ftol,
            ftol_iter=ftol_iter,
            init_pos=init_pos,
        )

    def _first_positions(self) -> Array:
        return generate_swarm(*self.swarm_size, self.bounds, self.center, self.init_pos)

    def _surroundings(self) -> tuple[Space, str]:
        if self.bounds is None:
            return Space(np.full((self.dimensions, 2), [-_FAR, _FAR])), "nearest"
        return Space(limits("bounds", self.bounds, self.dimensions)), self.bh.strategy


class GlobalBestPSO(_Continuous):
    """Every particle follows the best of the whole swarm."""

    _remembers = True


class LocalBestPSO(_Continuous):
    """Every particle follows the best of its `options["k"]` nearest, itself included, in the `"p"`-norm."""

    def __init__(
        self,
        n_particles: int,
        dimensions: int,
        options: dict[str, Any],
        bounds: Any = None,
        oh_strategy: dict[str, str] | None = None,
        bh_strategy: str = "periodic",
        velocity_clamp: Any = None,
        vh_strategy: str = "unmodified",
        center: Any = 1.0,
        ftol: float = -math.inf,
        ftol_iter: int = 1,
        init_pos: Any = None,
        static: bool = False,
    ) -> None:
        """Take the arguments of `GlobalBestPSO`. If `static`, `optimize` keeps the first neighbours."""
        self.top = Ring(static)
        strategies = (oh_strategy, bh_strategy, velocity_clamp, vh_strategy)
        super().__init__(
            n_particles, dimensions, options, bounds, *strategies, center, ftol, ftol_iter, init_pos
        )


class GeneralOptimizerPSO(_Continuous):
    """Every particle follows the best of its neighbours in a `topology`."""

    def __init__(
        self,
        n_particles: int,
        dimensions: int,
        options: dict[str, Any],
        topology: Topology,
        *more: Any,
        **named: Any,
    ) -> None:
        """After the topology come the further arguments of `GlobalBestPSO`."""
        if not isinstance(topology, Topology):
            raise TypeError(f"topology must be a Topology, such as Star() or Ring(); got {topology!r}")
        self.top = topology
        super().__init__(n_particles, dimensions, options, *more, **named)
