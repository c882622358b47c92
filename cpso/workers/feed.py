"""What passes between a run and its pool: the pieces to evaluate, and their outcomes."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, Protocol

from cpso.workers.failure import Failure
from cpso.workers.job import Outcome, Piece

POLL_SECONDS = 0.1  # between looks at workers that have nothing to report


class Feed(Protocol):
    """A source of pieces: one batch, or the whole of an asynchronous run."""

    eager: bool  # pieces may be taken before a worker is free for them
    endless: bool  # later pieces are the better for waiting, so a pool must not take all at once

    @property
    def left(self) -> int:
        """At most so many more pieces will come."""

    @property
    def failed(self) -> bool:
        """Whether an error will end the run, so that the calls in hand are hardly worth waiting for."""

    def next(self) -> tuple[int, Piece] | None:
        """Return a key and a piece, or None if there is none until another has finished."""

    def finish(self, key: int, outcome: Outcome | None) -> None:
        """Take a piece's outcome, which is None if its call began and was lost."""

    def rest(self) -> None:
        """Hear that the pool has given out what it can, and is about to wait."""


class Pool(Protocol):
    """Somewhere to run a job."""

    size: int | None  # how many calls it runs at once, if that is known

    def run(self, feed: Feed) -> None:
        """Go on until nothing is out and the feed is dry. Finish each call that began, even when raising."""

    def close(self) -> None:
        """End whatever the pool itself started."""


class Refilled:
    """A feed that takes back pieces whose calls came to nothing, and gives those out first."""

    def __init__(self, feed: Feed) -> None:
        """Hold none yet."""
        self._feed, self._returned = feed, list[tuple[int, Piece]]()
        self.eager, self.endless = feed.eager, feed.endless

    def put_back(self, key: int, piece: Piece) -> None:
        """Take one back."""
        self._returned.append((key, piece))

    @property
    def left(self) -> int:
        """At most so many more pieces will come."""
        return len(self._returned) + self._feed.left

    @property
    def failed(self) -> bool:
        """Whether an error will end the run."""
        return self._feed.failed

    def next(self) -> tuple[int, Piece] | None:
        """Return a key and a piece."""
        return self._returned.pop(0) if self._returned else self._feed.next()

    def finish(self, key: int, outcome: Outcome | None) -> None:
        """Pass the outcome on."""
        self._feed.finish(key, outcome)

    def rest(self) -> None:
        """Pass the news on."""
        self._feed.rest()


class Listed:
    """A feed of given pieces, whose keys are their indices. It ends at the first failure."""

    eager, endless = True, False

    def __init__(self, pieces: Sequence[Piece], take: Callable[[int, list[Any]], object]) -> None:
        """`take` gets each outcome that is no failure."""
        self._pieces, self._take, self.left = pieces, take, len(pieces)
        self._errors: dict[int, BaseException] = {}

    def run(self, pool: Pool) -> None:
        """Have them evaluated."""
        pool.run(self)
        self.raise_first()

    def raise_first(self) -> None:
        """Of several exceptions, raise that of the first piece."""
        if self._errors:
            raise self._errors[min(self._errors)]

    @property
    def failed(self) -> bool:
        """Whether a call has raised."""
        return bool(self._errors)

    def next(self) -> tuple[int, Piece] | None:
        """Return an index and its piece."""
        if not self.left:
            return None
        index, self.left = len(self._pieces) - self.left, self.left - 1
        return index, self._pieces[index]

    def finish(self, key: int, outcome: Outcome | None) -> None:
        """Pass the outcome on, or keep its exception."""
        if isinstance(outcome, Failure):
            self._errors[key], self.left = outcome.error, 0
        elif outcome is not None:
            self._take(key, outcome)

    def rest(self) -> None:
        """Do nothing."""
