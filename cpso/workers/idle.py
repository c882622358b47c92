"""Telling the user when batches are too small to keep the workers busy."""

from __future__ import annotations

import warnings

from cpso._notes import depth_of_user

_FEWEST_SHORT = 4  # batches, since the last of a budget, or a search's first steps, may be short by chance
_IDLE_SHARE = 0.2  # with two workers, every other round has a single call


class IdleWatch:
    """Counts the calls that workers could have made while a batch had no point for them."""

    def __init__(self) -> None:
        """Count nothing yet."""
        self._short = self._idle = self._busy = 0
        self._warned = False

    def see(self, points: int, workers: int | None) -> None:
        """Hear of a batch, and warn at most once."""
        self._busy += points
        if self._warned or workers is None or not 0 < points < workers:
            return
        self._short, self._idle = self._short + 1, self._idle + workers - points
        share = self._idle / (self._idle + self._busy)
        if self._short >= _FEWEST_SHORT and share >= _IDLE_SHARE:
            self._warned = True
            warnings.warn(
                f"the {workers} workers have been idle for {share:.0%} of their time, since the method "
                f"asks for as few as {points} at once. Pass asynchronous=True, with a count or an Executor "
                "for workers, to give each free worker a point; the result then depends on timing",
                RuntimeWarning,
                stacklevel=depth_of_user(),
            )
