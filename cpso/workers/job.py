"""What a worker is given, and what it gives back."""

from __future__ import annotations

import pickle
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from cpso.problem.returns import as_value, as_values
from cpso.workers.caller import Caller
from cpso.workers.failure import Failure
from cpso.workers.generators import GeneratorWatch
from cpso.workers.pickling import dumps

Piece: TypeAlias = NDArray[np.float64]  # the (n, d) points of one call; n is 1 unless it is vectorized
Outcome: TypeAlias = "list[Any] | Failure"


@dataclass(frozen=True)
class Job:
    """The user's function, with the check of what it returns."""

    call: Callable[[NDArray[np.float64]], Any]
    vectorized: bool
    caller: Caller = field(default_factory=Caller)
    generators: GeneratorWatch = field(default_factory=GeneratorWatch)
    timed: bool = field(default=False, kw_only=True)  # the call's seconds follow its values
    timeout: float | None = field(default=None, kw_only=True)
    outlives_workers: bool = field(default=False, kw_only=True)  # the death of one is a failed call

    def __call__(self, points: Piece) -> Outcome:
        """Return the values or the exception, so that no pool gets to wrap, log or retry it."""
        points = np.array(points)  # what arrives from another process may be read-only
        try:
            began = time.perf_counter()
            values = self.values(points)
            return self.generators.marked([*values, time.perf_counter() - began] if self.timed else values)
        except KeyboardInterrupt:
            raise
        except BaseException as error:
            return Failure(error)

    def values(self, points: Piece) -> list[Any]:
        """Make the call."""
        if self.vectorized:
            return list(as_values(self.call(points), len(points)).tolist())
        return [as_value(self.call(points[0]))]

    @staticmethod
    def asking_for_derivatives(points: Piece) -> Piece:
        """Return points with one more column, which is all the mark that a piece can carry to any pool."""
        return np.hstack([points, np.zeros((len(points), 1))])

    def expired(self, seconds: float) -> Outcome:
        """Return the outcome of a call that was killed at its `timeout`."""
        raise NotImplementedError

    def died(self, how: str, seconds: float) -> Outcome:
        """Return the outcome of a call whose worker died."""
        cause = "the objective crashed or exited, or the process was killed, perhaps for lack of memory"
        return Failure(RuntimeError(f"{how}: {cause}"))

    def held(self) -> object:
        """Return the part of it that came from the user."""
        return self.call

    @staticmethod
    def unpickled(pickled: bytes) -> Job:
        """Return the job in a worker process."""
        job: Job = pickle.loads(pickled)
        job.generators.arrive(job.held())
        return job

    def pickled(self) -> bytes:
        """Return the job as it travels. Lambdas, closures and whatever cannot be imported go by value."""
        self.generators.depart(self.held())
        try:
            return dumps(self)
        except Exception as error:
            raise TypeError(
                f"the objective and its args must pickle, to be sent to other processes: {error}. Make such "
                "an object inside the objective, or pass workers=concurrent.futures.ThreadPoolExecutor()"
            ) from error
