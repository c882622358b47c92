"""`asynchronous=True`: each free worker gets a new point at once."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Sequence

from cpso._core.engine.driving import Engine
from cpso._core.engine.loop import Ending
from cpso.evaluation.spread import Spread
from cpso.workers.failure import Failure
from cpso.workers.job import Outcome, Piece


class Stream:
    """A whole run as a pool's feed. A key is a trial's id.

    All results that have come in are saved and logged in one go, before their workers get new points.
    """

    eager, endless = False, True

    def __init__(
        self,
        engine: Engine,
        spread: Spread,
        callback: Callable[[], object] | None,
        watchers: Sequence[Callable[[], object]],
    ) -> None:
        """`callback` follows each iteration, and the `watchers` each rest."""
        self._engine, self._spread = engine, spread
        self._callback, self._watchers = callback, watchers
        self._again = deque(engine.trials.parked())  # from a checkpoint
        self._out = 0  # trials that workers have
        self._iterations = engine.tally["iterations"]
        self._error: BaseException | None = None
        self._unsettled = False
        self.lost = 0  # calls that began and gave no result. Their trials stay pending

    def run(self) -> None:
        """Go on to the end of the run, and wait for the calls that are then in hand."""
        try:
            self._spread.begin()
            self._spread.pool.run(self)
            if self._error is not None:
                raise self._error
            self.rest()
            if self._spread.stop is not None:
                self._spread.stop.check()
        except BaseException:
            if self._spread.pause is not None:
                self._spread.pause(True)
            raise

    def _is_over(self) -> bool:
        return self._error is not None or self._engine.ending != Ending.RUNNING or self._spread.is_stopped()

    @property
    def left(self) -> int:
        """At most so many more trials will go out."""
        if self._is_over():
            return 0
        tally = self._engine.tally
        return int(tally["max_evals"] - tally["evaluations"]) - self._out

    @property
    def failed(self) -> bool:
        """Whether an error will end the run."""
        return self._error is not None

    def next(self) -> tuple[int, Piece] | None:
        """Return a trial's id and its point."""
        if self._is_over():
            return None
        self._settle()
        if (trial := self._again.popleft() if self._again else self._engine.suggest()) is None:
            return None
        id, point = trial
        self._out += 1
        return id, self._spread.with_seeds([id], point[None])

    def finish(self, key: int, outcome: Outcome | None) -> None:
        """Report a trial. After an error, no more go out."""
        spread, point = self._spread, self._engine.trials.point(key)
        assert point is not None
        self._out -= 1
        error: BaseException | None = None
        if isinstance(outcome, Failure):
            spread.note_error(point[None], error := outcome.error)
        elif outcome is not None:
            self._unsettled = True
            error = spread.take(key, point, outcome[0], self._engine.report)
            spread.job.generators.check(outcome)
        self.lost += self._engine.trials.point(key) is not None
        if error is not None and self._error is None:
            spread.blame(error, point[None])
            self._error = error
        if outcome is not None:
            self._call_back()

    def _call_back(self) -> None:
        if self._callback is None or self._error is not None:
            return
        seen, self._iterations = self._iterations, self._engine.tally["iterations"]
        try:
            if seen != self._iterations:
                self._callback()
        except Exception as error:  # Calls in hand may yet finish, as after an error of their own.
            self._error = error

    def rest(self) -> None:
        """Let the watchers see the run."""
        self._settle()
        self._call_back()
        for watcher in self._watchers:
            watcher()

    def _settle(self) -> None:
        if self._unsettled:
            self._unsettled = False
            self._spread.settle()
