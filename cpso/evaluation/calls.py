"""Calling a function whose outputs are read: what a worker does, and what the run does with each answer."""

from __future__ import annotations

import math
import pickle
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from types import FunctionType
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from cpso._checks import function, show
from cpso.storage.file import checked_path
from cpso.evaluation.calling import bind, blame, checked_form
from cpso.evaluation.formula import Formula
from cpso.problem.returns import fields_of
from cpso.workers import Workers
from cpso.workers.failure import summary_of
from cpso.workers.job import Job, Outcome, Piece
from cpso.workers.pickling import dumps, travels
from cpso.evaluation.spread import Report, Spread
from cpso.run.search import Search
from cpso.run.settings import Options
from cpso.storage.columns import ERROR, FAILED, OK, TIMEOUT
from cpso.storage.log import Log
from cpso.problem.outputs import Outputs, by_point, detached, joined_by_point
from cpso.evaluation.reader import Reader
from cpso.problem.simulation import Simulation
from cpso.space import Space

_LONGEST_REASON = 200  # in a status


@dataclass(frozen=True, eq=False)
class Call:
    """How the call for one point ended."""

    returned: Any
    seconds: float
    status: str = OK

    def __reduce__(self) -> tuple[Any, ...]:
        """An output that cannot leave its process is replaced by its `repr`."""
        returned = self.returned
        if not travels(returned) and (fields := fields_of(returned)) is not None:
            returned = Outputs({name: v if travels(v) else show(v) for name, v in fields.items()})
        return _arrived, (dumps(returned), self.seconds, self.status)


def _arrived(returned: bytes, seconds: float, status: str) -> Call:
    return Call(pickle.loads(returned), seconds, status)


@dataclass(frozen=True)
class OutputJob(Job):
    """Gives a `Call` for each point."""

    catch: tuple[type[BaseException], ...] = ()

    def values(self, points: Piece) -> list[Any]:
        """Make the call."""
        began = time.perf_counter()
        try:
            returned = self.call(points if self.vectorized else points[0])
        except KeyboardInterrupt:
            raise
        except self.catch as error:
            return [Call(math.nan, time.perf_counter() - began, _status(FAILED, error))]
        seconds = time.perf_counter() - began
        if self.timeout is not None and seconds > self.timeout:  # it ended before the kill could come
            return [Call(math.nan, seconds, TIMEOUT)]
        if not self.vectorized:
            return [Call(detached(returned), seconds)]
        rows = by_point(returned, len(points), "a vectorized function must return")
        return [Call(row, seconds / len(points)) for row in rows]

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


class Simulated(Spread):
    """Reads each call's outputs in the run's own process, saves the run, and writes the log."""

    sparing = True

    def __init__(self, fun: Any, search: Search, options: Options, workers: Workers) -> None:
        """Check the arguments and the log, and start nothing yet."""
        space, self._search = search.settings.space, search
        args, vectorized, keywords = checked_form(
            space, options["args"], options["vectorized"], options["keywords"]
        )
        self._dear = isinstance(fun, Simulation)
        if not self._dear:
            function("with objective=, fun", fun)
        simulation = fun if self._dear else Simulation(fun)
        call = bound(simulation.fun, space, args, vectorized, keywords)
        job = OutputJob(
            call,
            vectorized,
            catch=simulation.catch,
            timeout=simulation.timeout,
            timed=True,
            outlives_workers=self._dear,
        )
        super().__init__(job, workers, partial(blame, space))
        self.singly = bool(simulation.catch) or simulation.timeout is not None  # so a failure is one point's
        self._log = None if simulation.log is None else Log(simulation.log, space, self._reader.needed)
        checkpoint = options["checkpoint"]
        if (
            self._log is not None
            and checkpoint is not None
            and self._log.path == checked_path("checkpoint", checkpoint)
        ):
            raise ValueError(f"log and checkpoint must be two files; got {str(self._log.path)!r} for both")

    @property
    def _reader(self) -> Reader:
        return cast(Reader, self._search.reader)

    def begin(self) -> None:
        """Write the rows that a checkpoint has brought."""
        self._recover()

    def take(self, id: int, point: NDArray[np.float64], answer: Call, report: Report) -> Exception | None:
        """Finish a trial, or return what is wrong with its outputs."""
        if self._log is not None:
            self._search.unlogged.append(self._log.row(point, answer.returned, answer.seconds, answer.status))
        try:
            reading = self._reader.read(point, answer.returned)
        except (TypeError, ValueError) as error:
            return error
        report(id, *reading)
        return None

    def settle(self) -> None:
        """The checkpoint comes first and holds the rows, so a kill between the two writes loses nothing."""
        if self._dear and self.pause is not None:
            self.pause(True)
        if self._log is not None:
            self._log.write(self._search.unlogged)
        self._search.unlogged = []

    def note_error(self, points: NDArray[np.float64], error: BaseException) -> None:
        """Log a call that ends the run."""
        if self._log is not None:
            with suppress(OSError):  # the exception matters more
                self._log.write([self._log.row(x, None, math.nan, _status(ERROR, error)) for x in points])

    def _recover(self) -> None:
        if self._log is not None and self._search.unlogged:
            self._log.recover(self._search.unlogged)
        self._search.unlogged = []

    def close(self) -> None:
        """End the workers, and write what the log still lacks."""
        super().close()
        if self._log is not None:
            with suppress(OSError, ValueError):  # which have been reported
                self._recover()
            with suppress(OSError, ValueError):
                self._log.close()


def bound(
    fun: Any, space: Space, args: tuple[Any, ...], vectorized: bool, keywords: bool
) -> Callable[..., Any]:
    """Return a function that may have outputs as one of a point alone, or of `(n, d)` points."""
    if isinstance(fun, Formula):
        from cpso.evaluation.compiling import compile_outputs

        return compile_outputs(fun, space, args, vectorized, keywords)
    if not isinstance(fun, FunctionType):
        from cpso.evaluation.foreign import from_pointer

        if from_pointer(fun, args, partial(blame, space)) is not None:
            raise TypeError(
                "a pointer to a C function has no outputs and cannot be a Simulation. Call it from a Python "
                "function, and pass that"
            )
    return bind(fun, space, args, vectorized, keywords, joined_by_point)
