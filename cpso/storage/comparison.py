"""Telling how the problem in a checkpoint differs from the one that is to be resumed."""

from __future__ import annotations

import hashlib
import math
import re
import reprlib
from itertools import takewhile
from typing import Any

from cpso.problem.constraint import Constraint
from cpso.problem.forms import Linear

_SHOWN = 40  # characters of a text, on each side of the first that differs
_SPACE = re.compile(r"""(`[^`]*`|'[^']*'|"[^"]*"|(?<=\w) +(?=\w))|\s+""")


def described_constraint(constraint: Constraint) -> dict[str, Any]:
    """Return all that a file can compare of a constraint. Of its `args`, only numbers are sure to stay."""
    fun: Any = constraint.fun
    if isinstance(fun, Linear):
        fun = {"matrix": hashlib.sha256((fun.matrix + 0.0).astype("<f8").tobytes()).hexdigest()}
    args = [arg if isinstance(arg, int | float) else None for arg in constraint.args]
    return {
        "fun": fun,
        "lower": constraint.lower,
        "upper": constraint.upper,
        "tol": constraint.tol,
        "args": args,
    }


def difference(where: str, saved: Any, given: Any) -> str | None:
    """Say where two descriptions first differ. A field that a later version added is passed over."""
    if saved == given:
        return None
    pairs: list[tuple[str, Any, Any]] | None = None
    match saved, given:
        case {"fields": dict() as old}, {"fields": dict() as new} if saved.get("part") == given.get("part"):
            pairs = [(f"{where}.{name}", value, new.get(name, math.nan)) for name, value in old.items()]
        case str(), str() if where.endswith(".fun"):
            return None if _unspaced(saved) == _unspaced(given) else f"{where} {_change(saved, given)}"
        case {"part": old_name}, {"part": new_name}:
            saved, given = old_name, new_name
        case dict(), dict() if saved.keys() == given.keys():
            pairs = [(f"{where}.{name}", value, given[name]) for name, value in saved.items()]
        case list(), list() if len(saved) == len(given):
            pairs = [
                (f"{where}[{index}]", *pair) for index, pair in enumerate(zip(saved, given, strict=True))
            ]
        case list(), list():
            return f"the length of {where} was {len(saved):,} and is now {len(given):,}"
    if pairs is None:
        return f"{where} {_change(saved, given)}"
    return next(filter(None, (difference(*pair) for pair in pairs)), None)


def _unspaced(expression: str) -> str:
    return _SPACE.sub(r"\1", expression)


def _change(saved: Any, given: Any) -> str:
    """Of long texts, show the part in which they begin to differ."""
    pairs = zip(saved, given, strict=False) if isinstance(saved, str) and isinstance(given, str) else ()
    start = max(sum(1 for _ in takewhile(lambda pair: pair[0] == pair[1], pairs)) - _SHOWN, 0)

    def shown(value: Any) -> str:
        if isinstance(value, str):
            end = start + 2 * _SHOWN
            return repr("..." * bool(start) + value[start:end] + "..." * (len(value) > end))
        return (
            str(value["unstored"]) if isinstance(value, dict) and "unstored" in value else reprlib.repr(value)
        )

    return f"was {shown(saved)} and is now {shown(given)}"
