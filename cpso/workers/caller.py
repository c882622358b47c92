"""The caller's warning filters and NumPy error state, which can change what an objective returns."""

from __future__ import annotations

import sys
import threading
import warnings
from collections.abc import Callable, Generator
from contextlib import suppress
from functools import cached_property
from typing import Any, ClassVar, cast

import numpy as np

from cpso._notes import scoped
from cpso.workers.pickling import travels

_thread = threading.local()  # `caller`: whose call this thread of a borrowed process is making
_editing = threading.Lock()


class Caller:
    """The settings of the thread that makes it."""

    _latest: ClassVar[Caller | None] = None  # whose call this process made last

    def __init__(self) -> None:
        """Note them. A category goes by name, so that no worker has to import its module."""
        self._filters = [
            (action, message, (category.__module__, category.__name__), module, line)
            for action, message, categories, module, line in _filters()
            for category in (categories if isinstance(categories, tuple) else [categories])
        ]
        self._errors: dict[str, Any] = {**np.geterr(), "call": np.geterrcall()}
        self._limits = sys.getrecursionlimit(), sys.get_int_max_str_digits()
        self._abroad, self._calls = False, 0

    def __getstate__(self) -> dict[str, Any]:
        """Have NumPy warn, in place of calling a handler that cannot be sent."""
        errors = self._errors
        if errors["call"] is not None and not travels(errors["call"]):
            errors = {kind: "warn" if mode in ("call", "log") else mode for kind, mode in errors.items()}
            errors["call"] = None
        state = vars(self) | {"_errors": errors, "_abroad": True, "_calls": 0}
        state.pop("_for_one_thread", None)  # A worker may pass the job on to a process of its own.
        return state

    def adopt(self) -> None:
        """Give the settings to a process of cpso's own, for good."""
        warnings.resetwarnings()
        _filters()[:] = self._rebuilt(None)
        np.errstate(**self._errors).__enter__()
        sys.setrecursionlimit(self._limits[0])
        sys.set_int_max_str_digits(self._limits[1])

    @scoped
    def lent(self) -> Generator[None, None, None]:
        """Give them to this thread for one call. A pool's other threads and tasks keep their own."""
        with np.errstate(**self._errors):
            if not self._abroad:  # the threads of one process share its filters
                yield
                return
            outer, _thread.caller = getattr(_thread, "caller", None), self
            self._count_calls(+1)
            try:
                yield
            finally:
                _thread.caller = outer
                self._count_calls(-1)

    def _count_calls(self, change: int) -> None:
        """Keep the filters in the process's list while any thread is in a call."""
        with _editing:
            if Caller._latest is not self:  # or a warning that is shown once would be at every call
                Caller._latest = self
                _forget_shown()
            if not self._calls:
                _filters()[:0] = self._for_one_thread
            self._calls += change
            if not self._calls:
                _filters()[:] = [entry for entry in _filters() if entry not in self._for_one_thread]

    @cached_property
    def _for_one_thread(self) -> list[Any]:
        """`catch_warnings` acts on all threads. These match only in a call; the last hides the rest."""

        def in_call() -> bool:
            return getattr(_thread, "caller", None) is self

        return [
            *self._rebuilt(in_call),
            ("default", None, _category("builtins", "Warning", in_call), None, 0),
        ]

    def _rebuilt(self, when: Callable[[], bool] | None) -> list[Any]:
        return [
            (action, message, _category(*names, when), module, line)
            for action, message, names, module, line in self._filters
        ]


def _category(module: str, name: str, when: Callable[[], bool] | None) -> type:
    """Return a class that passes for the one named, to `issubclass`, while `when()` holds."""
    if (
        module == "builtins"
        and when is None
        and isinstance(real := vars(sys.modules[module]).get(name), type)
    ):
        return real

    class ByName(type):
        def __subclasscheck__(cls, other: type) -> bool:
            named = any((base.__module__, base.__name__) == (module, name) for base in other.__mro__)
            return named and (when is None or when())

    return ByName(name, (Warning,), {"__module__": module})


def _filters() -> list[Any]:
    """Return the list in force. From Python 3.14 on, each context may have its own."""
    return cast(list[Any], getattr(warnings, "_get_filters", lambda: warnings.filters)())


def _forget_shown() -> None:
    """Python skips the filters for a warning that it has shown, until one is added."""
    warnings.simplefilter("default", nothing := _category("", "", lambda: False))
    with suppress(ValueError):
        _filters().remove(("default", None, nothing, None, 0))
