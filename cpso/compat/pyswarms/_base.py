"""What pyswarms' optimizers share: their swarm, their histories and `optimize`."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from cpso._checks import fits_in_memory, function, one_of, real_number, whole_number
from cpso._core.engine.loop import Engine
from cpso._core.solvers.compat.monitors import Journal, Tolerance
from cpso._core.solvers.compat.swarm import RECOILS, CompatSwarm
from cpso._core.solvers.swarm.topology import Topology
from cpso.compat._classic import Array, classic_swarm, finite_array, fly, global_seed
from cpso.compat.pyswarms._options import check_options, coefficients
from cpso.space import Space


@dataclass
class Swarm:
    """The particles between calls of `optimize`, which starts from `position` and `velocity`."""

    position: NDArray[Any]
    velocity: Array
    n_particles: int
    dimensions: int
    options: dict[str, Any]
    pbest_pos: NDArray[Any]
    best_pos: NDArray[Any] = field(default_factory=lambda: np.empty(0))
    pbest_cost: Array = field(default_factory=lambda: np.empty(0))
    best_cost: float = math.inf
    current_cost: Array = field(default_factory=lambda: np.empty(0))


class Optimizer:
    """The base of the three optimizers. As in pyswarms, attributes may be changed between calls."""

    _keys: ClassVar[tuple[str, ...]] = ("c1", "c2", "w", "k", "p")  # that `options` needs
    _remembers: ClassVar[bool] = False  # the best of earlier calls still leads the swarm
    _dtype: ClassVar[type] = np.float64  # of positions

    def __init__(
        self,
        n_particles: int,
        dimensions: int,
        options: dict[str, Any],
        *,
        oh_strategy: dict[str, str] | None,
        velocity_clamp: Any,
        vh_strategy: str,
        ftol: float,
        ftol_iter: int,
        init_pos: Any,
    ) -> None:
        """Check the arguments, and draw the first swarm."""
        self.n_particles = whole_number("n_particles", n_particles, 1)
        self.dimensions = whole_number("dimensions", dimensions, 1)
        self.swarm_size = (self.n_particles, self.dimensions)
        fits_in_memory(f"a swarm of shape {self.swarm_size}", 100 * math.prod(self.swarm_size))
        self.options, self.velocity_clamp, self.init_pos = options, velocity_clamp, init_pos
        self.ftol = ftol if ftol == -math.inf else real_number("ftol", ftol)
        self.ftol_iter = whole_number("ftol_iter", ftol_iter, 1)
        self._strategies = {} if oh_strategy is None else oh_strategy
        self._recoil = one_of("vh_strategy", vh_strategy, RECOILS)
        check_options(options, self._keys)
        coefficients(options, self._strategies, 1)
        self._topology()
        self.reset()

    def reset(self) -> None:
        """Forget the histories and the best point, and draw a new swarm."""
        position, clamp = self._first_positions(), self._clamp()
        least, most = (0, 1) if clamp is None else clamp.T
        velocity = (most - least) * np.random.random_sample(self.swarm_size) + least  # noqa: NPY002
        self.swarm = Swarm(position, velocity, *self.swarm_size, self.options, position)
        self.cost_history: list[float] = []
        self.mean_pbest_history: list[float] = []
        self.mean_neighbor_history: list[float] = []
        self.pos_history: list[NDArray[Any]] = []
        self.velocity_history: list[Array] = []

    def optimize(
        self,
        objective_func: Callable[..., Any],
        iters: int,
        n_processes: int | None = None,
        verbose: bool = True,
        **kwargs: Any,
    ) -> tuple[float, NDArray[Any]]:
        """Call `objective_func(positions, **kwargs)` `iters` times, and return the best cost and position.

        `n_processes` shares each call out among that many processes, and `verbose` shows a progress bar.
        A further call goes on from where the particles are, and adds to the histories.
        """
        function("objective_func", objective_func)
        iters = whole_number("iters", iters, 1)
        processes = 1 if n_processes is None else whole_number("n_processes", n_processes, 1)
        space, wall = self._surroundings()
        solver = self._solver(space, wall, iters)
        known = self.swarm.best_cost if self._remembers else math.inf
        if known < math.inf:
            solver.recall(int(self.swarm.pbest_cost.argmin()), self.swarm.best_pos, known)
        journal = Journal(solver, iters)
        stop = Tolerance(self.ftol, min(self.ftol_iter, 2**62), known) if self.ftol > 0 else None
        engine = Engine(space.region, solver, max_iter=iters - 1, stop=stop, history=journal)
        fun = self._given_positions(partial(objective_func, **kwargs) if kwargs else objective_func)
        try:
            fly(engine, space, fun, vectorized=True, processes=processes, progress=verbose)
            self.swarm.current_cost = solver.latest()
            solver.coast(engine)
        finally:
            if engine.tally["iterations"]:
                self._keep(solver, journal)
        return self.swarm.best_cost, self.swarm.best_pos.copy()

    def _solver(self, space: Space, wall: str, iters: int) -> CompatSwarm:
        check_options(self.options, self._keys)
        return classic_swarm(
            space,
            self._topology(),
            coefficients(self.options, self._strategies, iters),
            finite_array("swarm.position", self.swarm.position, self.swarm_size),
            finite_array("swarm.velocity", self.swarm.velocity, self.swarm_size),
            global_seed(),
            wall=wall,
            recoil=self._recoil,
            clamp=self._clamp(),
        )

    def _keep(self, solver: CompatSwarm, journal: Journal) -> None:
        """Take over the particles and their histories, also from a run that was cut short."""
        swarm, shape = self.swarm, (-1, *self.swarm_size)
        position, swarm.velocity = solver.motion()
        own, swarm.pbest_cost = solver.bests()
        swarm.position, swarm.pbest_pos = position.astype(self._dtype), own.astype(self._dtype)
        leader = swarm.pbest_cost.argmin()
        swarm.best_cost, swarm.best_pos = swarm.pbest_cost[leader], swarm.pbest_pos[leader].copy()
        best, mean = journal.costs.view().T.tolist()
        self.cost_history += best
        self.mean_neighbor_history += best
        self.mean_pbest_history += mean
        positions, velocities = journal.positions.view(), journal.velocities.view()
        positions.flags.writeable = velocities.flags.writeable = True
        typed: NDArray[Any] = positions.reshape(-1).view(self._dtype)
        typed[:] = positions.reshape(-1)  # in place, since fresh memory costs more than the run did
        self.pos_history.extend(typed.reshape(shape))
        self.velocity_history.extend(velocities.reshape(shape))

    def _pair(self, name: str, value: Any) -> Array:
        """Return the (d, 2) limits in a pair of numbers or arrays."""
        if not hasattr(value, "__len__") or len(value) != 2:
            raise ValueError(f"{name} must be a pair: the lower limits, then the upper ones; got {value!r}")
        sides = [finite_array(f"{name}[{k}]", side, (self.dimensions,), True) for k, side in enumerate(value)]
        if (sides[0] > sides[1]).any():
            raise ValueError(f"{name}[0] must not lie above {name}[1]; got {value!r}")
        return np.stack(sides, axis=1)

    def _clamp(self) -> Array | None:
        return None if self.velocity_clamp is None else self._pair("velocity_clamp", self.velocity_clamp)

    def _given_positions(self, fun: Callable[..., Any]) -> Callable[..., Any]:
        """Return the objective as a function of the engine's positions."""
        return fun

    def _first_positions(self) -> NDArray[Any]:
        raise NotImplementedError

    def _surroundings(self) -> tuple[Space, str]:
        """Return the space, and the rule at its walls."""
        raise NotImplementedError

    def _topology(self) -> Topology:
        raise NotImplementedError
