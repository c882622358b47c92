"""The swarm that pyswarms and pyswarm both fly, from the engine's parts."""

from __future__ import annotations

import reprlib
from collections.abc import Sequence
from contextlib import ExitStack
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpso._core.engine.driving import Engine
from cpso._core.solvers.compat.swarm import CompatSwarm
from cpso._core.solvers.swarm.topology import Topology
from cpso._core.solvers.swarm.velocity import Classic
from cpso._core.support.random import Random
from cpso._core.support.seeds import seed_sequence
from cpso._notes import attach
from cpso.evaluation.calling import Calling
from cpso.evaluation.evaluator import evaluator_for, threads_for
from cpso.evaluation.reader import Reader
from cpso.methods.schedules import Coefficient
from cpso.methods.schedules import build as build_schedule
from cpso.problem import Problem
from cpso.run.driver import drive
from cpso.run.report import report
from cpso.run.watchers import Watcher, progress_bar
from cpso.space import Space
from cpso.workers import checked_workers

Array = NDArray[np.float64]


def global_seed() -> bytes:
    """Return a seed from NumPy's global generator, so that `np.random.seed` makes a script repeatable."""
    return np.random.bytes(16)  # noqa: NPY002


def finite_array(
    name: str, value: Any, shape: tuple[int, ...], spread: bool = False, infinite: bool = False
) -> Array:
    """Return finite numbers of a shape, or `infinite` ones too. If `spread`, they may broadcast to it."""
    wanted = f"{name} must be finite numbers of shape {shape}; got"
    try:
        array = np.array(value, np.float64)
        array = np.broadcast_to(array, shape) if spread else array
    except (TypeError, ValueError):
        raise ValueError(f"{wanted} {reprlib.repr(value)}") from None
    if array.shape != shape:
        raise ValueError(f"{wanted} shape {array.shape}")
    if np.isnan(array).any() or (np.isinf(array).any() and not infinite):
        raise ValueError(f"{wanted} {reprlib.repr(value)}")
    return array


def classic_swarm(
    space: Space,
    topology: Topology,
    coefficients: Sequence[Coefficient],
    positions: Array,
    velocities: Array,
    seed: bytes,
    *,
    wall: str,
    recoil: str = "unmodified",
    clamp: Array | None = None,
) -> CompatSwarm:
    """Return a swarm that moves by v ← w v + c1 r1 (p - x) + c2 r2 (l - x), given w, c1 and c2."""
    random = Random(seed_sequence(int.from_bytes(seed, "little")))
    named = zip(("w", "c1", "c2", "chi"), (*coefficients, 1.0), strict=True)
    schedules = [build_schedule(name, value, len(positions), random) for name, value in named]
    velocity = Classic(topology, schedules, np.full(len(space), np.inf), True)
    return CompatSwarm(
        space.region, velocity, random, positions, velocities, wall=wall, recoil=recoil, clamp=clamp
    )


def fly(
    engine: Engine,
    space: Space,
    fun: Any,
    *,
    vectorized: bool,
    processes: Any,
    progress: bool = False,
    watcher: Watcher | None = None,
    reader: Any = None,
) -> None:
    """Run to the end. An exception carries the best result so far, as it does from `minimize`.

    A `reader`, if given, reads what `fun` returns in place of the usual one.
    """
    workers, problem = checked_workers(processes), Problem(space)
    run: Any = SimpleNamespace(
        problem=problem, engine=engine, reader=reader or Reader(problem, engine.feasibility), unlogged=[]
    )
    evaluator = evaluator_for(fun, run, Calling(vectorized=vectorized, workers=workers))
    with ExitStack() as stack:
        watchers = [watcher] if watcher else []
        if progress:
            watchers.append(stack.enter_context(progress_bar(engine, 1, "pyswarms")))
        try:
            drive(
                engine,
                evaluator,
                stack.enter_context(threads_for(evaluator, workers)),
                watchers,
                bool(watcher),
            )
        except BaseException as error:
            attach(error, report(engine, space, 1, None))
            raise
