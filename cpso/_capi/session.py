"""What the handles of the C interface stand for. table.pyx moves the data to and from C."""

from __future__ import annotations

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from threading import RLock
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpso._capi.options import new_swarm
from cpso._checks import show
from cpso._core.engine.contracts import Evaluator
from cpso._core.engine.driving import Engine
from cpso.evaluation.calling import Calling
from cpso.problem.constraint import Constraint
from cpso.problem.simulation import Simulation
from cpso.run.checkpointer import Checkpointer
from cpso.run.driver import optimize
from cpso.run.minimize import with_defaults
from cpso.run.swarm import Swarm
from cpso.space import Choice, Integer, Real, Space
from cpso.storage.file import checked_path
from cpso.storage.saved import Saved
from cpso.workers import checked_workers

_Array = NDArray[np.float64]

VALUE, CONSTRAINTS = "cpso_value", "cpso_constraints"  # the outputs of a call that gives constraint values


class Draft:
    """A space while its variables and constraints are added."""

    def __init__(self, swap: bool) -> None:
        """Start with none."""
        self._swap = swap
        self._variables: dict[str, Real | Integer | Choice] = {}
        self._limits: list[Constraint] = []

    def add(self, name: str, variable: Real | Integer | Choice) -> None:
        """Add a variable."""
        if name in self._variables:
            raise ValueError(f"the space already has a variable named {name!r}")
        self._variables[name] = variable

    def change(self, name: str, **fields: Any) -> None:
        """Give a variable a `step` or a `when`."""
        if name not in self._variables:
            raise ValueError(f"the space has no variable named {name!r}; it has {show([*self._variables])}")
        if "step" in fields and not isinstance(self._variables[name], Integer):
            raise ValueError(f"a step is for a variable of the kind CPSO_INTEGER, which {name!r} is not")
        self._variables[name] = replace(self._variables[name], **fields)

    def constrain(self, lower: float, upper: float) -> None:
        """Add the limits of the next constraint value."""
        self._limits.append(Constraint(CONSTRAINTS, lower, upper))

    def close(self) -> None:
        """There is nothing to save."""

    def start(self, method: str, seed: int, max_evals: int | None, options: str) -> Session:
        """Return a new run over the space as it now is."""
        space, outputs = Space(self._variables, "swap" if self._swap else "empty"), None
        if self._limits:
            lower, upper = zip(*((each.lower, each.upper) for each in self._limits), strict=True)
            outputs = VALUE, Constraint(CONSTRAINTS, lower, upper)
        return Session(
            partial(new_swarm, space, method, seed, max_evals, options, outputs), len(self._limits)
        )


class Session:
    """A swarm with `m` constraint values. Entering it claims it for one call."""

    def __init__(self, build: Callable[..., Swarm], m: int) -> None:
        """`build` returns the swarm as it starts, or as it goes on from the checkpoint that it is given."""
        self._build, self._lock, self._running = build, RLock(), False
        self.swarm, self.m = build(), m
        self.d = len(self.swarm.space)
        self._path: str | None = None
        self._checkpointer: Checkpointer | None = None

    def __enter__(self) -> Session:
        """Wait for other calls, but not for `run`, whose objective may be the caller."""
        if self._running:
            raise RuntimeError("the swarm is in another call; it serves one at a time")
        self._lock.acquire()
        return self

    def __exit__(self, *_: object) -> None:
        """Let the next call in."""
        self._lock.release()

    def require_sizes(self, *, d: int | None = None, m: int | None = None) -> None:
        """Check the lengths of the caller's arrays."""
        if d not in (None, self.d):
            raise ValueError(f"d must be {self.d}, the number of variables; got {d}")
        if m not in (None, self.m):
            raise ValueError(f"m must be {self.m}, the number of constraints; got {m}")

    def require_form(self, call: str, constrained: bool) -> None:
        """Refuse `tell` or `run` in the form that does not fit the space."""
        if self.m and not constrained:
            raise ValueError(f"the space has constraints, whose values are needed: call {call}_constrained")
        if constrained and not self.m:
            raise ValueError(f"the space has no constraints: call {call}, or first space_add_constraint")

    def ask(self) -> _Array:
        """Return the points to evaluate: none if the run has ended. They last until the next call."""
        search = self.swarm._search
        if search.engine.asynchronous:
            raise RuntimeError("this run has used suggest, so go on with suggest and report")
        search.engine.prepare()
        self._points = search.engine.ask()
        search.asked = len(self._points) > 0
        return self._points

    def expect(self, call: str, n: int, constrained: bool) -> Engine:
        """Return the engine, if it waits for that many values."""
        self.require_form(call, constrained)
        engine = self.swarm._engine
        if not engine.trials.pending or engine.asynchronous:
            raise RuntimeError("no points wait for values: call ask before each tell")
        if n != engine.trials.pending:
            raise ValueError(f"n must be {engine.trials.pending}, as ask gave; got {n}")
        self.swarm._search.asked = constrained  # `Swarm.tell` takes those, and the engine the others
        return engine

    def answer(self, value: Any, constraints: _Array) -> Any:
        """Return what the swarm is told of one call."""
        return {VALUE: value, CONSTRAINTS: constraints} if self.m else value

    def best_constraints(self) -> _Array:
        """Return the constraint values at the best point, or NaN if there is none."""
        outputs = self.swarm.result().outputs
        return np.full(self.m, math.nan if outputs is None else outputs[CONSTRAINTS], np.float64)

    def run(self, fun: Any, workers: Any) -> None:
        """Run to the end. A `fun` that is not compiled lets go of the GIL, so its workers are threads too."""
        workers, search = checked_workers(workers), self.swarm._search
        self._running = True
        try:
            with ExitStack() as stack:
                if workers != 1 and not isinstance(fun, Evaluator):
                    workers = stack.enter_context(ThreadPoolExecutor(workers))
                if search.problem.expensive and isinstance(fun, Evaluator):  # so that each call is saved
                    fun = Simulation(partial(_value, fun))
                    workers = workers if workers == 1 else stack.enter_context(ThreadPoolExecutor(workers))
                elif search.problem.expensive:
                    fun = Simulation(fun)
                optimize(
                    fun, search, Calling(workers=workers), with_defaults("run", {"checkpoint": self._path})
                )
        finally:
            self._running = search.asked = False

    def load(self, path: str) -> None:
        """Go on from a file. If that is refused, the swarm stays as it is."""
        swarm = self.swarm = self._build(Saved(checked_path("path", path)))
        if self._path is not None:
            swarm.save(self._path)
            self._checkpointer = Checkpointer(self._path, swarm._search)

    def keep_in(self, path: str) -> None:
        """Go on from a file if it exists, and from now on save to it."""
        self.close()
        earlier, self._path = self._path, None
        try:
            if checked_path("path", path).exists():
                self.load(path)
            self._checkpointer, earlier = Checkpointer(path, self.swarm._search), path
        finally:
            self._path = earlier

    def note_progress(self) -> None:
        """Save to the checkpoint, if there is one and it is time."""
        if self._checkpointer is not None:
            self._checkpointer.after(())()
            if self.swarm._search.problem.expensive:
                self._checkpointer.pause(urgent=True)

    def close(self) -> None:
        """Save to the checkpoint, if there is one."""
        if self._path is not None:
            self.swarm.save(self._path)


def _value(objective: Evaluator, x: _Array) -> float:
    return float(objective.values(x[None])[0])
