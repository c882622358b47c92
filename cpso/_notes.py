"""Adding to the exceptions of users' functions, and cleaning up after them, without harming them.

Their classes may be frozen, or have a `__setattr__` or `__getattr__` of their own. So nothing here assigns to
an exception: it writes to the `__dict__` that every exception has, even one with `__slots__`.
"""

from __future__ import annotations

import sys
from collections.abc import Callable, Generator
from contextlib import AbstractContextManager, closing, suppress
from functools import wraps
from typing import ParamSpec, TypeVar

_P = ParamSpec("_P")
_T = TypeVar("_T")


def add_note(error: BaseException, note: str) -> None:
    """Do what the exception's own `add_note` does, which fails for a frozen class."""
    notes = vars(error).get("__notes__", ())
    vars(error)["__notes__"] = [*(notes if isinstance(notes, list | tuple) else [notes]), note]


def attach(error: BaseException, result: object) -> None:
    """Put the best result so far on an exception as `cpso_result`, and as `result` if that name is free."""
    if not _has_own_result(error):
        vars(error)["result"] = result
    vars(error)["cpso_result"] = result


def _has_own_result(error: BaseException) -> bool:
    """That of an earlier run, such as one inside the objective, is not its own."""
    held = vars(error)
    if "result" in held:
        return "cpso_result" not in held or held["result"] is not held["cpso_result"]
    with suppress(Exception):  # from a `__getattr__` that knows no such name
        return hasattr(type(error), "result") or hasattr(error, "result")
    return False


def depth_of_user() -> int:
    """Return the `stacklevel`, for the function that calls this, of the first frame outside cpso."""
    frame, depth = sys._getframe(1), 1
    while frame.f_back and str(frame.f_globals.get("__name__")).partition(".")[0] == "cpso":
        frame, depth = frame.f_back, depth + 1
    return depth


def scoped(steps: Callable[_P, Generator[_T, None, None]]) -> Callable[_P, AbstractContextManager[_T]]:
    """Like `contextlib.contextmanager`, which assigns to an exception's `__traceback__` as it passes.

    The generator is closed instead of resumed. So it never sees the exception, and cleans up only by
    `finally` and `with`.
    """

    class Scope(closing):  # type: ignore[type-arg]
        def __enter__(self) -> _T:
            return next(super().__enter__())  # type: ignore[no-any-return]

    @wraps(steps)
    def start(*args: _P.args, **keywords: _P.kwargs) -> AbstractContextManager[_T]:
        return Scope(steps(*args, **keywords))

    return start
