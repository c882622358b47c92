"""Calls that give more than a number: what a worker does, and what the run does with each result."""

from __future__ import annotations

import math
import pickle
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from cpso._checks import show
from cpso._core.engine.driving import Engine
from cpso.evaluation.calling import Function, blame
from cpso.evaluation.reader import Reader, Reading
from cpso.evaluation.spread import Report, Spread
from cpso.problem import Problem
from cpso.problem.outputs import Outputs, by_point, detached
from cpso.problem.returns import fields_of
from cpso.problem.simulation import Simulation
from cpso.storage.columns import ERROR, FAILED, OK, TIMEOUT
from cpso.storage.log import Log
from cpso.workers import Workers
from cpso.workers.failure import summary_of
from cpso.workers.job import Job, Outcome, Piece
from cpso.workers.pickling import dumps, travels

_LONGEST_REASON = 200  # in a status


class Run(Protocol):
    """What an evaluator shares with the run that it serves. `Search` describes the fields."""

    problem: Problem
    engine: Engine
    reader: Reader
    unlogged: list[dict[str, str]]
    excuse: str

    def seeds(self, ids: list[int]) -> list[int]:
        """Return those of trials that are out."""


@dataclass(frozen=True, eq=False)
class Call:
    """How the call for one point ended."""

    returned: Any
    seconds: float
    status: str = OK
    jacobian: NDArray[np.float64] | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        """An output that cannot leave its process is replaced by its `repr`."""
        returned = self.returned
        if not travels(returned) and (fields := fields_of(returned)) is not None:
            returned = Outputs({name: v if travels(v) else show(v) for name, v in fields.items()})
        return _arrived, (dumps(returned), self.seconds, self.status, self.jacobian)


def _arrived(returned: bytes, *others: Any) -> Call:
    return Call(pickle.loads(returned), *others)


@dataclass(frozen=True)
class OutputJob(Job):
    """Gives a `Call` for each point."""

    catch: tuple[type[BaseException], ...] = ()
    derive: Callable[..., Any] | None = None
    d: int = 0  # variables. A wider piece asks for derivatives.

    def values(self, points: Piece) -> list[Any]:
        """Make the call."""
        began, jacobians = time.perf_counter(), [None] * len(points)
        try:
            if self.derive is not None and points.shape[1] > self.d:
                returned, jacobian = self.derive(points[:, :-1].copy() if self.vectorized else points[0, :-1])
                jacobians = jacobian if self.vectorized else [jacobian]
            else:
                returned = self.call(points if self.vectorized else points[0])
        except KeyboardInterrupt:
            raise
        except self.catch as error:
            return [Call(math.nan, time.perf_counter() - began, _status(FAILED, error))]
        seconds = time.perf_counter() - began
        if self.timeout is not None and seconds > self.timeout:  # it ended before the kill could come
            return [Call(math.nan, seconds, TIMEOUT)]
        if not self.vectorized:
            return [Call(detached(returned), seconds, OK, jacobians[0])]
        rows = by_point(returned, len(points), "a vectorized function must return")
        return [Call(row, seconds / len(points), OK, each) for row, each in zip(rows, jacobians, strict=True)]

    def died(self, how: str, seconds: float) -> Outcome:
        """Return the outcome of a call whose worker died."""
        if not self.outlives_workers:
            return super().died(how, seconds)
        return [Call(math.nan, seconds, f"{FAILED}: {how}"), seconds]

    def expired(self, seconds: float) -> Outcome:
        """Return the outcome of a call that was killed."""
        return [Call(math.nan, seconds, TIMEOUT), seconds]


def _status(word: str, error: BaseException) -> str:
    return f"{word}: {' '.join(summary_of(error).split())[:_LONGEST_REASON]}"


class Calls(Spread):
    """Reads each call's result in the run's own process, saves the run, and writes the log."""

    def __init__(
        self,
        function: Function,
        run: Run,
        workers: Workers,
        simulation: Simulation | None = None,
        answers: bool = False,
    ) -> None:
        """Check the log, and start nothing yet. With `answers`, the function's results need no reading."""
        space, self._run, self.expensive = run.problem.space, run, run.problem.expensive
        catch, timeout = (simulation.catch, simulation.timeout) if simulation else ((), None)
        job = OutputJob(
            function.call,
            function.vectorized,
            catch=catch,
            derive=function.derive,
            d=len(space),
            timeout=timeout,
            timed=True,
            outlives_workers=simulation is not None,
        )
        super().__init__(job, workers, partial(blame, space))
        self.differentiable, self.untried = function.derive is not None, not answers
        self.seeds = None if run.problem.seed_keyword is None else run.seeds
        self.singly = bool(catch) or timeout is not None  # so that a failure is one point's
        self._read = (lambda _, answer: Reading(answer)) if answers else run.reader.read
        self._log = Log(simulation.log, space, run.reader.needed) if simulation and simulation.log else None

    def begin(self) -> None:
        """Write the rows that a checkpoint has brought."""
        self._recover()

    def take(self, id: int, point: NDArray[np.float64], call: Call, report: Report) -> Exception | None:
        """Finish a trial, or return what is wrong with its outputs."""
        if self._log is not None:
            self._run.unlogged.append(self._log.row(point, call.returned, call.seconds, call.status))
        try:
            reading = self._read(point, call.returned)
        except (TypeError, ValueError) as error:
            return error
        self.untried = False
        report(id, *reading, *([] if call.jacobian is None else [call.jacobian]))
        return None

    def settle(self) -> None:
        """The checkpoint comes first and holds the rows, so a kill between the two writes loses nothing."""
        if self.expensive and self.pause is not None:
            self.pause(True)
        if self._log is not None:
            self._log.write(self._run.unlogged)
        self._run.unlogged = []

    def note_error(self, points: NDArray[np.float64], error: BaseException) -> None:
        """Log a call that ends the run."""
        if self._log is not None:
            with suppress(OSError):  # the exception matters more
                self._log.write([self._log.row(x, None, math.nan, _status(ERROR, error)) for x in points])

    def _recover(self) -> None:
        if self._log is not None and self._run.unlogged:
            self._log.recover(self._run.unlogged)
        self._run.unlogged = []

    def close(self) -> None:
        """End the workers, and write what the log still lacks."""
        super().close()
        if self._log is not None:
            with suppress(OSError, ValueError):  # which have been reported
                self._recover()
            with suppress(OSError, ValueError):
                self._log.close()
