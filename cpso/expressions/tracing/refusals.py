"""What cannot be traced is refused with the user's line, and with what to write instead."""

from __future__ import annotations

import linecache
import os
import re
import sys
from collections.abc import Iterator
from contextvars import ContextVar
from types import FrameType
from typing import NoReturn

# Those of the trace under way. It fails with the first, even if the user's code or NumPy catches that.
REFUSALS: ContextVar[list[TypeError]] = ContextVar("refusals")

PLAIN = "leave out cpso.formula"
_FOREIGN = ("scipy", "pandas", "numba", "sklearn", "pint")


def is_library(names: dict[str, object]) -> bool:
    """Tell whether a module's globals are those of cpso, NumPy, Python or their like, and not the user's."""
    package, path = str(names.get("__name__")).partition(".")[0], str(names.get("__file__"))
    if package in sys.stdlib_module_names:  # A user's module may well be called `code` or `test`.
        return path == "None" or path.startswith(os.path.dirname(os.__file__))
    return package in ("cpso", "numpy", *_FOREIGN)


def refuse(fault: str, advice: str) -> NoReturn:
    """Raise a TypeError that says where the user's code is, what it does, and what to write."""
    error = refusal(_frames(sys._getframe(1)), fault, advice)
    REFUSALS.get([]).append(error)
    raise error


def refusal(frames: Iterator[tuple[FrameType, int]], fault: str, advice: str) -> TypeError:
    """Return that error for the first of these frames and line numbers that is the user's."""
    place, text = "the function", ""
    for frame, line in frames:
        package = str(frame.f_globals.get("__name__")).partition(".")[0]
        if package in _FOREIGN:  # What it does there is none of the user's doing.
            fault, advice = f"gives a variable to {package}", f"Write it in NumPy, or {PLAIN}"
        if not is_library(frame.f_globals):
            path = frame.f_code.co_filename
            text = linecache.getline(path, line, {"__name__": frame.f_globals.get("__name__")}).strip()
            place = f"{os.path.basename(path)} line {line}" + (f", `{text[:200]}`" if text else "")
            break
    return TypeError(f"{place} {fault}, which a formula cannot do. {_fitted(advice, text)}.")


def _frames(frame: FrameType | None) -> Iterator[tuple[FrameType, int]]:
    while frame is not None:
        yield frame, frame.f_lineno
        frame = frame.f_back


BRANCH = "Write np.where(condition, a, b), with & | ~ for and, or, not, and np.maximum for max"
NUMBER = (
    "Leave out float(), use NumPy's functions rather than those of math, and store it only in an array that "
    "the formula itself made with np.zeros or np.array"
)
_MATH = {"pow": "power", "fabs": "abs"} | {f"a{f}": f"arc{f}" for f in ("sin", "cos", "tan", "tan2")}


def _fitted(advice: str, text: str) -> str:
    """Return general advice in the words of the user's own line, where that is plain enough."""
    if advice == BRANCH and text.startswith("while "):
        return "Loop a fixed number of times, and keep the old value with np.where(condition, new, old)"
    found = re.match(r"(?:el)?if (.+?):(?: |$)", text)
    if advice == BRANCH and found and not re.search(r"\b(and|or|not|in)\b|[<>].*[<>]", found[1]):
        return f"Write np.where({found[1]}, a, b)"
    if advice == NUMBER and (found := re.search(r"\bmath\.(\w+)\(", text)):
        return f"Write np.{_MATH.get(found[1], found[1])} for math.{found[1]}, and so for the rest of math"
    return advice
