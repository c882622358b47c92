"""Calling a function whose outputs are read: what a worker does, and what the run does with each answer."""

from __future__ import annotations

import pickle
import time
from dataclasses import dataclass
from functools import partial
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from cpso._checks import function, show
from cpso.run.objective.calling import bind, blame, checked_form
from cpso.run.objective.returns import fields_of
from cpso.run.parallel import Workers
from cpso.run.parallel.job import Job, Piece
from cpso.run.parallel.pickling import dumps, travels
from cpso.run.parallel.spread import Spread
from cpso.run.search import Search
from cpso.run.simulation.outputs import Outputs, by_point, detached
from cpso.run.simulation.reader import Reader


@dataclass(frozen=True, eq=False)
class Call:
    """How the call for one point ended."""

    returned: Any
    seconds: float
    status: str = "ok"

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

    def values(self, points: Piece) -> list[Any]:
        """Make the call."""
        began = time.perf_counter()
        returned = self.call(points if self.vectorized else points[0])
        seconds = (time.perf_counter() - began) / len(points)
        if not self.vectorized:
            return [Call(detached(returned), seconds)]
        rows = by_point(returned, len(points), "a vectorized function must return")
        return [Call(row, seconds) for row in rows]


class Simulated(Spread):
    """Reads each call's outputs in the run's own process."""

    sparing = True

    def __init__(
        self, fun: Any, search: Search, workers: Workers, args: Any, vectorized: bool, keywords: bool
    ) -> None:
        """Start nothing yet."""
        space, self._search = search.settings.space, search
        args, vectorized, keywords = checked_form(space, args, vectorized, keywords)
        function("fun", fun)
        call = bind(fun, space, args, vectorized, keywords)
        super().__init__(OutputJob(call, vectorized, timed=True), workers, partial(blame, space))

    def take(self, id: int, point: NDArray[np.float64], answer: Call) -> Exception | None:
        """Finish a trial, or return what is wrong with its outputs."""
        try:
            reading = cast(Reader, self._search.reader).read(point, answer.returned)
        except (TypeError, ValueError) as error:
            return error
        self._search.engine.trials.annotate(id, reading.measures, reading.outputs)
        self.report(id, reading.value)
        return None
