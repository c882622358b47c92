"""Bringing an exception from a worker process to the caller, as itself.

Pickle rebuilds an exception by calling its class with `args`, and then assigning its attributes. That fails,
or gives other values, for a class that is frozen, has slots, or has an `__init__` of its own.
"""

from __future__ import annotations

import pickle
import traceback
from contextlib import suppress
from dataclasses import dataclass
from types import MemberDescriptorType
from typing import Any

from cpso._notes import add_note
from cpso.workers.pickling import dumps, travels


class WorkerTraceback(Exception):
    """Where in another process an exception was raised."""


@dataclass(frozen=True, eq=False)
class Failure:
    """An exception that reaches another process as itself, even if it does not pickle."""

    error: BaseException

    def __reduce__(self) -> tuple[Any, ...]:
        """Send the exception in a form that always unpickles."""
        return Failure, (_Portable(self.error),)


@dataclass(frozen=True, eq=False)
class _Portable:
    """Unpickles as its exception."""

    error: BaseException

    def __reduce__(self) -> tuple[Any, ...]:
        """Send it whole and in parts, since only the receiver can tell which of them unpickles."""
        error = self.error
        args = tuple(arg if travels(arg) else repr(arg) for arg in error.args)
        if isinstance(error, BaseExceptionGroup):
            args = error.message, [_Portable(member) for member in error.exceptions]
        attributes = {name: value for name, value in _attributes(error).items() if travels(value)}
        parts = type(error), args, attributes
        return _revive, (_pickled(error), _pickled(parts), summary_of(error), _trace(error))


def _attributes(error: BaseException) -> dict[str, Any]:
    """Return what is in its `__dict__` and its slots."""
    found = dict(vars(error))
    for kind in type(error).__mro__:
        for name, slot in vars(kind).items() if "__slots__" in vars(kind) else ():
            if isinstance(slot, MemberDescriptorType):
                with suppress(AttributeError):  # it is empty
                    found[name] = slot.__get__(error)
    return found


def _restore(error: BaseException, attributes: dict[str, Any]) -> None:
    """A class that was pickled by value has no slots, so what is a slot here may not have been one there."""
    for name, value in attributes.items():
        if isinstance(slot := getattr(type(error), name, None), MemberDescriptorType):
            slot.__set__(error, value)
        else:
            vars(error)[name] = value


def _pickled(value: object) -> bytes:
    with suppress(Exception):
        return dumps(value)
    return b""


def summary_of(error: BaseException) -> str:
    """Return its class and its message."""
    with suppress(Exception):
        return f"{type(error).__name__}: {error}"
    return type(error).__name__


def _trace(error: BaseException) -> str:
    with suppress(Exception):  # it looks for `__notes__`, which a `__getattr__` may answer with any error
        return "".join(traceback.format_exception(error))
    return "".join(traceback.format_tb(error.__traceback__)) + summary_of(error)


def _revive(whole: bytes, parts: bytes, summary: str, trace: str) -> BaseException:
    """Prefer the class's own pickle, which alone has the fields of a compiled class, such as `errno`."""
    revived: list[BaseException] = []
    with suppress(Exception):
        if isinstance(error := pickle.loads(whole), BaseException):
            revived.append(error)
    with suppress(Exception):
        kind, args, attributes = pickle.loads(parts)
        revived = [error for error in revived if type(error) is kind]
        with suppress(Exception):
            revived.append(_blank(kind, args))
        for error in revived:
            vars(BaseException)["args"].__set__(error, args)
            _restore(error, attributes)
    revived.sort(key=lambda error: summary_of(error) != summary)
    error = revived[0] if revived else RuntimeError(f"the objective raised {summary}")
    vars(BaseException)["__cause__"].__set__(error, WorkerTraceback(f"\n{trace.rstrip()}"))
    with suppress(Exception):
        if not error:  # Python prints no cause for an exception that is false.
            add_note(error, f"cpso: in a worker process:\n{trace.rstrip()}")
    return error


def _blank(kind: type[BaseException], args: tuple[Any, ...]) -> BaseException:
    """Make an instance as its nearest built-in base would, with none of its own code."""
    base: Any = next(base for base in kind.__mro__ if base.__module__ == "builtins" and hasattr(base, "args"))
    try:
        return base.__new__(kind, *args)  # type: ignore[no-any-return]
    except TypeError:  # a compiled class has its own layout
        return kind.__new__(kind, *args)
