"""What pyswarms' optimizers share: their swarm, their histories and `optimize`."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from cpso._checks import fits_in_memory, function, real_number, whole_number
from cpso._core.engine.contracts import Evaluator
from cpso._core.engine.driving import Engine
from cpso._core.solvers.compat.elected import Elected
from cpso._core.solvers.compat.monitors import Journal, Tolerance
from cpso._core.solvers.compat.swarm import CompatSwarm
from cpso._core.solvers.swarm.topology import Topology
from cpso.compat._classic import Array, classic_swarm, finite_array, fly, global_seed
from cpso.compat.pyswarms._options import check_options, coefficients, limits, nearest
from cpso.compat.pyswarms.backend import topology as backend
from cpso.compat.pyswarms.backend.generators import generate_velocity
from cpso.compat.pyswarms.backend.handlers import BoundaryHandler, OptionsHandler, VelocityHandler
from cpso.compat.pyswarms.backend.swarms import Swarm
from cpso.evaluation.formula import Formula
from cpso.space import Space

_BUILT_IN = backend.Star, backend.Ring, backend.VonNeumann, backend.Pyramid, backend.Random


class Optimizer:
    """The base of the optimizers. As in pyswarms, attributes may be changed between calls."""

    top: backend.Topology
    bh: BoundaryHandler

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
        self.oh, self.vh = (
            OptionsHandler({} if oh_strategy is None else oh_strategy),
            VelocityHandler(vh_strategy),
        )
        self._topology()
        coefficients(options, self.oh.strategy, 1)
        vars(self).update({name: options[name] for name in self.top._keys})
        self.reset()

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickle from 0.1 has the strategies' names in place of the handlers."""
        vars(self).update(state)
        if "top" not in state:
            self.top = backend.Star() if self._remembers else backend.Ring(state.get("_static", False))
            self.oh, self.vh = OptionsHandler(state["_strategies"]), VelocityHandler(state["_recoil"])
            self.bh = BoundaryHandler(state.get("_wall", "periodic"))

    def reset(self) -> None:
        """Forget the histories and the best point, and draw a new swarm."""
        position = self._first_positions()
        self.swarm = Swarm(
            position, generate_velocity(*self.swarm_size, self.velocity_clamp), options=self.options
        )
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
        solver, watcher = self._solver(space, topology := self._topology(), wall, iters), None
        if isinstance(topology, Elected):
            topology.choose, watcher = partial(self._leaders, solver), partial(_raise_from, topology)
        known = self.swarm.best_cost if self._remembers else math.inf
        if known < math.inf:
            solver.recall(int(self.swarm.pbest_cost.argmin()), self.swarm.best_pos, known)
        journal = Journal(solver, iters)
        stop = Tolerance(self.ftol, min(self.ftol_iter, 2**62), known) if self.ftol > 0 else None
        engine = Engine(space.region, solver, max_iter=iters - 1, stop=stop, history=journal)
        fun = partial(objective_func, **kwargs) if kwargs else objective_func
        if not isinstance(fun, Evaluator | Formula):  # which change no array
            fun = partial(_called, fun, self._dtype, solver if processes == 1 else None)
        try:
            fly(engine, space, fun, vectorized=True, processes=processes, progress=verbose, watcher=watcher)
            self.swarm.current_cost = solver.latest()
            solver.coast(engine)
        finally:
            if engine.tally["iterations"]:
                self._keep(solver, journal)
        return self.swarm.best_cost, self.swarm.best_pos.copy()

    def _solver(self, space: Space, topology: Topology, wall: str, iters: int) -> CompatSwarm:
        return classic_swarm(
            space,
            topology,
            coefficients(self.options, self.oh.strategy, iters),
            finite_array("swarm.position", self.swarm.position, self.swarm_size),
            finite_array("swarm.velocity", self.swarm.velocity, self.swarm_size),
            global_seed(),
            wall=wall,
            recoil=self.vh.strategy,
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

    def _clamp(self) -> Array | None:
        clamp = self.velocity_clamp
        return None if clamp is None else limits("velocity_clamp", clamp, self.dimensions, finite=False)

    def _first_positions(self) -> NDArray[Any]:
        raise NotImplementedError

    def _surroundings(self) -> tuple[Space, str]:
        """Return the space, and the rule at its walls."""
        raise NotImplementedError

    def _topology(self) -> Topology:
        """Return the engine's own form of `top`, if it has one."""
        check_options(self.options, ("c1", "c2", "w", *self.top._keys), type(self.top) in _BUILT_IN)
        if type(self.top) is backend.Star:
            return Topology(self.n_particles)
        if type(self.top) in (backend.Ring, backend.VonNeumann) and isinstance(self.top, backend.Ring):
            k = self.top._count(*self.swarm_size, self.options)
            return nearest(self.options, *self.swarm_size, k, self.top.static)
        return Elected(self.n_particles)

    def _leaders(self, solver: CompatSwarm) -> NDArray[np.intp]:
        """Ask `top`, and find whose own best each position that it gives is."""
        (position, velocity), (own, costs) = solver.motion(), solver.bests()
        swarm = Swarm(position, velocity, options=self.options, pbest_pos=own, pbest_cost=costs)
        owners = {row.tobytes(): i for i, row in enumerate(own)}
        chosen = np.broadcast_to(self.top.compute_gbest(swarm, **self.options)[0], own.shape).astype(
            np.float64
        )
        if any(row.tobytes() not in owners for row in chosen):
            raise ValueError("a topology's compute_gbest must return rows of swarm.pbest_pos")
        return np.array([owners[row.tobytes()] for row in chosen])


def _raise_from(topology: Elected) -> None:
    if topology.error is not None:
        raise topology.error


def _called(fun: Callable[..., Any], dtype: type, solver: CompatSwarm | None, positions: Array) -> Any:
    """What the function changes in its array reaches the swarm, unless it runs in another process."""
    given: NDArray[Any] = positions.astype(dtype, copy=False)
    costs = fun(given)
    if solver is not None:
        solver.relocate(given)
    return costs
