"""The optimizers of `pyswarms.single`, for real variables."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from cpso._checks import flag, one_of
from cpso._core.solvers.compat.swarm import WALLS
from cpso._core.solvers.swarm.topology import Topology
from cpso.compat._classic import Array, finite_array
from cpso.compat.pyswarms._base import Optimizer
from cpso.compat.pyswarms._options import nearest
from cpso.space import Space

__all__ = ["GlobalBestPSO", "LocalBestPSO"]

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
        self._wall = one_of("bh_strategy", bh_strategy, [name for name in WALLS if name != "binary"])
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
        low, high = (0.0, 1.0) if self.bounds is None else self._pair("bounds", self.bounds).T
        if self.init_pos is None:
            center = finite_array("center", self.center, self.swarm_size, spread=True)
            return center * np.random.uniform(low, high, self.swarm_size)  # noqa: NPY002
        positions = finite_array("init_pos", self.init_pos, self.swarm_size)
        if self.bounds is not None and (strays := np.argwhere((positions < low) | (positions > high))).size:
            i, j = strays[0]
            raise ValueError(f"init_pos must lie within bounds, but init_pos[{i}, {j}] is {positions[i, j]}")
        return positions

    def _surroundings(self) -> tuple[Space, str]:
        if self.bounds is None:
            return Space(np.full((self.dimensions, 2), [-_FAR, _FAR])), "nearest"
        return Space(self._pair("bounds", self.bounds)), self._wall


class GlobalBestPSO(_Continuous):
    """Every particle follows the best of the whole swarm."""

    _keys = ("c1", "c2", "w")
    _remembers = True

    def _topology(self) -> Topology:
        return Topology(self.n_particles)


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
        self._static = flag("static", static)
        strategies = (oh_strategy, bh_strategy, velocity_clamp, vh_strategy)
        super().__init__(
            n_particles, dimensions, options, bounds, *strategies, center, ftol, ftol_iter, init_pos
        )

    def _topology(self) -> Topology:
        return nearest(self.options, *self.swarm_size, self._static)
