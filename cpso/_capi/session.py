"""What a `cpso_swarm` stands for. table.pyx moves the data to and from C.

What only workers and checkpoints need is imported when they are used, so that a program starts sooner.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from threading import RLock, get_ident
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from cpso._capi.options import HostedSwarm
from cpso._capi.stopping import StopRequest
from cpso._checks import one_of
from cpso._core.engine.driving import Engine
from cpso.evaluation.calling import Function
from cpso.problem.simulation import Simulation
from cpso.run.driver import optimize
from cpso.run.minimize import with_defaults
from cpso.run.result import Result
from cpso.run.swarm import Swarm
from cpso.run.trial import Trial
from cpso.storage.file import checked_path
from cpso.workers import checked_workers

if TYPE_CHECKING:
    from cpso._capi.host import Callback
    from cpso.run.checkpointer import Checkpointer

_Array = NDArray[np.float64]

VALUE, CONSTRAINTS = "cpso_value", "cpso_constraints"  # the outputs of a call that gives constraint values
FIELDS = "fun", "fun_stderr", "maxcv", "nfailed", "nfev", "nit", "njev"  # of a result, for `result_field`


class Session:
    """A swarm with `m` constraint values. Entering it claims it for one call."""

    def __init__(self, handle: int, build: Callable[..., HostedSwarm], m: int) -> None:
        """`build` returns the swarm as it starts, or as it goes on from the checkpoint that it is given."""
        self._build, self._lock, self._running = build, RLock(), False
        self.swarm, self.m = build(), m
        self.d = len(self.swarm.space)
        self.progress: tuple[int, int] | None = None  # the addresses of the callback and its data
        self._stop = StopRequest(handle)
        self._shown: dict[int, Result] = {}  # what the progress callback is looking at, by its thread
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

    def _require_form(self, call: str) -> None:
        """Refuse a function of the table whose form of objective is not the swarm's."""
        verb, _, form = call.partition("_")
        if self.swarm._search.problem.differentiable:
            if form != "gradient":
                raise ValueError(f"the swarm has the option jac=True, so call run_gradient, not {call}")
        elif self.m and form != "constrained":
            raise ValueError(f"the space has constraints, whose values are needed: call {verb}_constrained")
        elif form == "constrained" and not self.m:
            raise ValueError(f"the space has no constraints: call {verb}, or first space_add_constraint")
        elif form == "gradient":
            raise ValueError('run_gradient needs a swarm that is made with the option "jac=True"')

    # Stepping

    def ask(self) -> _Array:
        """Return the points to evaluate: none if the run has ended. They last until the next call."""
        search = self.swarm._search
        if search.problem.differentiable:
            self._require_form("ask")
        if search.engine.asynchronous:
            raise RuntimeError("this run has used suggest, so go on with suggest and report")
        search.engine.prepare()
        self._points = search.engine.ask()
        search.asked = len(self._points) > 0
        return self._points

    def expect(self, call: str, n: int) -> Engine:
        """Return the engine, if it waits for that many values."""
        self._require_form(call)
        engine = self.swarm._engine
        if not engine.trials.pending or engine.asynchronous:
            raise RuntimeError("no points wait for values: call ask before each tell")
        if n != engine.trials.pending:
            raise ValueError(f"n must be {engine.trials.pending}, as ask gave; got {n}")
        self.swarm._search.asked = self.m > 0  # `Swarm.tell` takes those, and the engine the others
        return engine

    def suggest(self) -> Trial | None:
        """Return one more point."""
        if self.swarm._search.problem.differentiable:
            self._require_form("suggest")
        return self.swarm.suggest()

    def answer(self, value: Any, constraints: _Array) -> Any:
        """Return what the swarm is told of one call."""
        return {VALUE: value, CONSTRAINTS: constraints} if self.m else value

    # Running

    def run(
        self, call: str, callback: Callback, workers: Any, progress: Callable[[Result], bool] | None
    ) -> None:
        """Run to the end, or until a stop is asked for."""
        self._require_form(call)
        workers, search = checked_workers(workers), self.swarm._search
        fun, batch = self._objective(call, callback), call == "run_batch"
        options = {"checkpoint": self._path, "callback": progress and partial(self._show, progress)}
        self._running = True
        try:
            with ExitStack() as stack:
                if workers != 1 and fun is not callback:  # It lets go of the GIL, so threads serve it too.
                    from concurrent.futures import ThreadPoolExecutor

                    workers = stack.enter_context(ThreadPoolExecutor(workers))
                self._stop.check()
                calling = replace(self.swarm.calling, vectorized=batch, jac=False, workers=workers)
                optimize(fun, search, calling, with_defaults("run", options), self._stop)
        finally:
            self._running = search.asked = False
            self._stop.clear()

    def _objective(self, call: str, callback: Callback) -> Any:
        """The callback itself, unless it has outputs or the run is to be saved after each call."""
        expensive = self.swarm._search.problem.expensive

        def value(x: _Array) -> Any:
            return self.answer(*callback.evaluate(x, self.m))

        if not (expensive or self.m):
            return callback
        if call == "run_gradient":
            return Function(value, False, lambda x: callback.evaluate(x, self.d))
        return Simulation(callback.values if call == "run_batch" else value) if expensive else value

    def _show(self, progress: Callable[[Result], bool], result: Result) -> bool:
        self._shown = {get_ident(): result}
        try:
            return progress(result)
        finally:
            self._shown = {}

    # Results

    def result(self) -> Result:
        """Return the best so far. During a run, only its progress callback may ask."""
        if (shown := self._shown.get(get_ident())) is not None:
            return shown
        with self:
            best: Result = self.swarm.result()
        return best

    def best_constraints(self) -> _Array:
        """Return the constraint values at the best point, or NaN if there is none."""
        outputs = self.result().outputs
        return np.full(self.m, math.nan if outputs is None else outputs[CONSTRAINTS], np.float64)

    def field(self, name: str, count: int) -> _Array:
        """Return the numbers in a field of the result."""
        values = np.array(getattr(self.result(), one_of("name", name, FIELDS)), np.float64).ravel()
        if count != len(values):
            raise ValueError(f"count must be {len(values)} for {name!r}; got {count}")
        return values

    # Files

    def load(self, path: str) -> None:
        """Go on from a file. If that is refused, the swarm stays as it is."""
        from cpso.storage.saved import Saved

        swarm = self.swarm = self._build(Saved(checked_path("path", path)))
        if self._path is not None:
            swarm.save(self._path)
            self._checkpointer = _checkpointer(self._path, swarm)

    def keep_in(self, path: str) -> None:
        """Go on from a file if it exists, and from now on save to it."""
        self.close()
        earlier, self._path = self._path, None
        try:
            if checked_path("path", path).exists():
                self.load(path)
            self._checkpointer, earlier = _checkpointer(path, self.swarm), path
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


def _checkpointer(path: str, swarm: Swarm) -> Checkpointer:
    from cpso.run.checkpointer import Checkpointer

    return Checkpointer(path, swarm._search)
