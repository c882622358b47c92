"""What cannot be traced is refused with the user's line, and with what to write instead."""

from __future__ import annotations

import linecache
import os
import sys
from collections.abc import Iterable, Iterator
from contextvars import ContextVar
from functools import lru_cache
from types import FrameType
from typing import Any, NoReturn

Line = tuple[dict[str, Any], str, int]  # The globals of some code, its file, and a line in that

PLAIN = "leave out cpso.formula"
BRANCH = f"Do the test in your own function, or {PLAIN}"
NUMBER = f"Use the functions of math and NumPy, or {PLAIN}"

_FOREIGN = ("scipy", "pandas", "numba", "sklearn", "pint", "astropy", "matplotlib", "jax", "torch", "sympy")
_LIBRARIES = frozenset(["cpso", "numpy", *_FOREIGN])
_INTERPRETER = "cpso.expressions.tracing.python."


class Session:
    """What the symbols need to know of the trace under way."""

    def __init__(self) -> None:
        """Start with nothing refused."""
        # The trace fails with the first of these, even if the user's code or NumPy catches it.
        self.refusals: list[Exception] = []
        self.refusal: Exception | None = None  # That one, if it is of `refuse`
        # If that one arose because a library asked a symbol for its truth or its value, this is the question.
        # The interpreter can then repeat the call for each answer.
        self.question: tuple[Any, type] | None = None
        self.answers: dict[tuple[int, type], Any] = {}  # By the symbol's id, and bool or int

    def lines(self) -> Iterator[Line]:
        """Yield where each interpreted function is, from the innermost."""
        yield from ()


TRACING: ContextVar[Any] = ContextVar("tracing", default=None)


def is_library(names: dict[str, Any]) -> bool:
    """Tell whether a module's globals are those of cpso, NumPy, Python or their like, and not the user's."""
    return _is_library(str(names.get("__name__")), names.get("__file__"))


@lru_cache(1024)
def _is_library(module: str, path: str | None) -> bool:
    package = module.partition(".")[0]
    if package in sys.stdlib_module_names:  # A user's module may well be called `code` or `test`.
        return path is None or path.startswith(os.path.dirname(os.__file__))
    return package in _LIBRARIES


def refuse(fault: str, advice: str) -> NoReturn:
    """Raise a TypeError that says where the user's code is, what it does, and what to write."""
    session = TRACING.get() or Session()
    error = _refusal([*_native_lines(sys._getframe(1)), *session.lines()], fault, advice)
    session.refusal = session.refusal if session.refusals else error
    session.refusals.append(error)
    raise error


def answer(symbol: Any, kind: type, fault: str, advice: str) -> Any:
    """Return the bool or the int that a symbol is in the case being traced. Refuse if there is none."""
    session = TRACING.get()
    if session is not None and type(symbol.ids) is int:
        if (symbol.ids, kind) in session.answers:
            return session.answers[symbol.ids, kind]
        askers = (names for names, _, _ in _native_lines(sys._getframe(1)))
        if not session.refusals and all(is_library(each) and not _foreign(each) for each in askers):
            session.question = (symbol, kind)  # Other code might have effects that cannot be undone.
    refuse(fault, advice)


def described(line: Line) -> str:
    """Return the file and the number of a line, with its text if there is a source."""
    names, path, number = line
    text = linecache.getline(path, number, {"__name__": names.get("__name__")}).strip()
    return f"{os.path.basename(path)} line {number}" + (f", `{text[:200]}`" if text else "")


def _refusal(lines: Iterable[Line], fault: str, advice: str) -> TypeError:
    place = "the function"
    for line in lines:
        if package := _foreign(line[0]):  # What it does there is none of the user's doing.
            fault, advice = f"gives a variable to {package}", f"Write it in NumPy, or {PLAIN}"
        if not is_library(line[0]):
            place = described(line)
            break
    return TypeError(f"{place} {fault}, which a formula cannot do. {advice}.")


def _foreign(names: dict[str, Any]) -> str:
    package = str(names.get("__name__")).partition(".")[0]
    return package if package in _FOREIGN else ""


def _native_lines(frame: FrameType | None) -> Iterator[Line]:
    """Yield where Python's own frames are, as far as the interpreter that called them."""
    while frame is not None and not str(frame.f_globals.get("__name__")).startswith(_INTERPRETER):
        yield frame.f_globals, frame.f_code.co_filename, frame.f_lineno
        frame = frame.f_back
