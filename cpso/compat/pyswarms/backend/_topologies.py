"""The topologies."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from cpso._checks import flag, needs_extra, whole_number
from cpso.compat.pyswarms.backend import operators
from cpso.compat.pyswarms.backend.handlers import BoundaryHandler, VelocityHandler
from cpso.compat.pyswarms.backend.swarms import Swarm


class Topology(ABC):
    """If `static`, the first neighbours stay. `neighbor_idx` lists those of each particle."""

    _keys: ClassVar[tuple[str, ...]] = ()  # that `options` needs

    def __init__(self, static: bool | None = False, **_: Any) -> None:
        """Know no neighbours yet."""
        self.static = static is not None and flag("static", static)
        self.neighbor_idx: Any = None

    @abstractmethod
    def compute_gbest(self, swarm: Swarm, **options: Any) -> tuple[Any, Any]:
        """Return the best position among each particle's neighbours, and the least cost."""

    def compute_velocity(self, swarm: Swarm, clamp: Any = None, vh: Any = None, bounds: Any = None) -> Any:
        """Return the next velocities."""
        return operators.compute_velocity(swarm, clamp, vh or VelocityHandler("unmodified"), bounds)

    def compute_position(self, swarm: Swarm, bounds: Any = None, bh: Any = None) -> Any:
        """Return the next positions."""
        return operators.compute_position(swarm, bounds, bh or BoundaryHandler("periodic"))


class Star(Topology):
    """All follow the best."""

    def compute_gbest(self, swarm: Swarm, **options: Any) -> tuple[Any, Any]:
        """Return the one best position, and its cost."""
        self.neighbor_idx = np.broadcast_to(np.arange(swarm.n_particles), (swarm.n_particles,) * 2)
        best = swarm.pbest_cost.argmin()
        gain = swarm.pbest_cost[best] < swarm.best_cost
        return (swarm.pbest_pos[best], swarm.pbest_cost[best]) if gain else (swarm.best_pos, swarm.best_cost)


class _Local(Topology):
    def compute_gbest(self, swarm: Swarm, **options: Any) -> tuple[Any, Any]:
        """Return the best position among each particle's neighbours, and the least cost."""
        if self.neighbor_idx is None or not self.static:
            self.neighbor_idx = self._neighbours(swarm, options)
        leaders = [near[swarm.pbest_cost[near].argmin()] for near in self.neighbor_idx]
        return swarm.pbest_pos[leaders], swarm.pbest_cost[leaders].min()

    @abstractmethod
    def _neighbours(self, swarm: Swarm, options: dict[str, Any]) -> Any: ...


class Ring(_Local):
    """The `k` nearest in the `p`-norm, the particle itself included."""

    _keys: ClassVar[tuple[str, ...]] = "k", "p"

    def _count(self, n: int, d: int, options: Any) -> int:
        return whole_number("options['k']", options["k"], 1)

    def _neighbours(self, swarm: Swarm, options: dict[str, Any]) -> NDArray[np.intp]:
        x, k = swarm.position, self._count(swarm.n_particles, swarm.dimensions, options)
        return np.array(
            [np.linalg.norm(x - row, options["p"], axis=1).argsort(kind="stable")[:k] for row in x]
        )


class VonNeumann(Ring):
    """As many of the nearest as a grid has cells within `r` steps, or all. They are found once."""

    _keys = "r", "p"

    def __init__(self, static: bool | None = None) -> None:
        """It is always static."""
        super().__init__(True)

    def _count(self, n: int, d: int, options: Any) -> int:
        return min(n, self.delannoy(d, whole_number("options['r']", options["r"], 0)))

    @staticmethod
    def delannoy(d: int, r: int) -> int:
        """Return that number of cells."""
        return sum(math.comb(d, i) * math.comb(r, i) * 2**i for i in range(min(d, r) + 1))


class Pyramid(_Local):
    """The neighbours in a Delaunay triangulation, which needs SciPy."""

    def _neighbours(self, swarm: Swarm, options: dict[str, Any]) -> list[Any]:
        n, d = swarm.position.shape
        if d == 1 or n < d + 2:
            order = swarm.position[:, 0].argsort()
            return [order[max(at - 1, 0) : at + 2] if d == 1 else order for at in order.argsort()]
        with needs_extra("scipy"):
            from scipy.spatial import Delaunay
        # A swarm that has collapsed has no triangulation, until it is scaled up and shaken a little.
        spread = (swarm.position - swarm.position.mean(axis=0)) / (np.ptp(swarm.position, axis=0).max() or 1)
        starts, others = Delaunay(spread + 1e-6 * np.random.random((n, d))).vertex_neighbor_vertices
        return [np.append(others[starts[i] : starts[i + 1]], i) for i in range(n)]


class Random(_Local):
    """`k` others at random, with mutual links, and a ring in random order that keeps the swarm connected."""

    _keys = ("k",)

    def _neighbours(self, swarm: Swarm, options: dict[str, Any]) -> list[Any]:
        n, k = swarm.n_particles, whole_number("options['k']", options["k"], 0)
        linked, ring = np.eye(n, dtype=bool), np.random.permutation(n)
        np.put_along_axis(linked, (np.random.random((n, n)) + linked).argsort(axis=1)[:, :k], True, axis=1)
        linked[ring, np.roll(ring, 1)] = True
        return [np.flatnonzero(row) for row in linked | linked.T]
