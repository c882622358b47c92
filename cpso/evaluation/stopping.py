"""A request to stop a run, from a caller that has no Ctrl-C. The C interface makes them."""

from __future__ import annotations

from collections.abc import Callable
from typing import Protocol

from cpso._core.support.threads import ThreadPool


class StopRequest(Protocol):
    """Once it is set, no further call begins. The run then raises, as on Ctrl-C, and can go on later."""

    def is_set(self) -> bool:
        """Return whether the run is to stop."""

    def check(self) -> None:
        """Raise if it is."""

    def pool(self, threads: int) -> ThreadPool:
        """Return threads that check between any two calls of a compiled objective."""


def checking(stop: StopRequest, pause: Callable[[bool], bool] | None) -> Callable[[bool], bool]:
    """Return an evaluator's `pause` that checks first."""

    def checked(urgent: bool) -> bool:
        if not urgent:
            stop.check()
        return pause is not None and pause(urgent)

    return checked
