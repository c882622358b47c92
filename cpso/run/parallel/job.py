"""What a worker is given, and what it gives back."""

from __future__ import annotations

import pickle
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from cpso.run.objective.returns import as_value, as_values
from cpso.run.parallel.pickling import dumps

Piece: TypeAlias = NDArray[np.float64]  # the (n, d) points of one call; n is 1 unless it is vectorized
Outcome: TypeAlias = "list[float] | Failure"
# A piece's index and its outcome, which is None if the call began and was lost. Or None: nothing new yet.
Event: TypeAlias = "tuple[int, Outcome | None] | None"

POLL_SECONDS = 0.1  # between looks at workers that have nothing to report


class Pool(Protocol):
    """Somewhere to run a job."""

    size: int | None  # how many calls it runs at once, if that is known

    def run(self, pieces: Sequence[Piece], report: Callable[[Event], None]) -> None:
        """Report once on each call that began, even when raising. After a failure, begin few or no more."""

    def close(self) -> None:
        """End whatever the pool itself started."""


@dataclass(frozen=True)
class Job:
    """The user's function, with the check of what it returns."""

    call: Callable[[NDArray[np.float64]], Any]
    vectorized: bool

    def __call__(self, points: Piece) -> Outcome:
        """Return the values or the exception, so that no pool gets to wrap, log or retry it."""
        points = np.array(points)  # what arrives from another process may be read-only
        try:
            if self.vectorized:
                return list(as_values(self.call(points), len(points)).tolist())
            return [as_value(self.call(points[0]))]
        except KeyboardInterrupt:
            raise
        except BaseException as error:
            return Failure(error)

    def pickled(self) -> bytes:
        """Return the job as it travels. Lambdas, closures and whatever cannot be imported go by value."""
        try:
            return dumps(self)
        except Exception as error:
            raise TypeError(
                f"the objective and its args must pickle, to be sent to other processes: {error}. Make such "
                "an object inside the objective, or pass workers=concurrent.futures.ThreadPoolExecutor()"
            ) from error


class WorkerTraceback(Exception):
    """Where in another process an exception was raised."""


@dataclass(frozen=True)
class Failure:
    """An exception that reaches another process as itself, even if it does not pickle."""

    error: BaseException

    def __reduce__(self) -> tuple[Any, ...]:
        """Send every form that pickles, since only the receiver can tell which of them unpickles."""
        forms = [data for form in _forms(self.error) if (data := _pickled(form))]
        return _revive, (forms, _summary(self.error), "".join(traceback.format_exception(self.error)))


def _forms(error: BaseException) -> Iterator[object]:
    """Yield the exception, then its ingredients: a class's own `__init__` often defeats pickle."""
    yield error
    args = tuple(arg if _pickled(arg) else repr(arg) for arg in error.args)
    yield type(error), args, {name: value for name, value in vars(error).items() if _pickled(value)}


def _pickled(value: object) -> bytes:
    with suppress(Exception):
        return dumps(value)
    return b""


def _summary(error: BaseException) -> str:
    return traceback.format_exception_only(error)[0].strip()


def _revive(forms: list[bytes], summary: str, trace: str) -> Failure:
    revived: list[BaseException] = []
    for data in forms:
        with suppress(Exception):
            form = pickle.loads(data)
            if not isinstance(form, BaseException):
                kind, args, attributes = form
                form = kind.__new__(kind, *args)
                BaseException.__setattr__(form, "args", args)
                vars(form).update(attributes)
            revived.append(form)
    revived.sort(key=lambda error: _summary(error) != summary)
    error = revived[0] if revived else RuntimeError(f"the objective raised {summary}")
    BaseException.__setattr__(error, "__cause__", WorkerTraceback(f"\n{trace.rstrip()}"))
    return Failure(error)
