"""Numbers, names and comments as C text. Whatever a user wrote stays inside its identifier or comment."""

from __future__ import annotations

import math
import re
import textwrap
from collections.abc import Iterable

WIDTH = 120
_LONGEST_NAME = (
    30  # C99 tells identifiers apart by 63 characters, which leaves room for a prefix and a number
)
_LONGEST_COMMENT = 100


def number(value: float) -> str:
    """Return a constant of type double that has the same bits."""
    if math.isfinite(value):
        return repr(float(value))
    return "(double)NAN" if math.isnan(value) else "HUGE_VAL" if value > 0 else "-HUGE_VAL"


def listed(entries: Iterable[str]) -> str:
    """Return the entries of an array, over several lines if there are many."""
    return ("\n" + 5 * " ").join(textwrap.wrap(", ".join(entries), WIDTH - 16, break_on_hyphens=False))


def numbers(values: Iterable[float]) -> str:
    """Return the same for numbers."""
    return listed(map(number, values))


def comment(text: str) -> str:
    """Return one line of ASCII that can neither end a comment, nor start one, nor form a trigraph."""
    text = text.encode("unicode_escape").decode("ascii")
    text = text if len(text) <= _LONGEST_COMMENT else text[: _LONGEST_COMMENT - 3] + "..."
    return re.sub(r"\*(?=/)|/(?=\*)|\?(?=\?)", r"\g<0> ", text).rstrip("\\")


def identifiers(prefix: str, names: Iterable[str]) -> list[str]:
    """Return a different identifier for each name. Those that had to be told apart end in their index."""
    found: dict[str, None] = {}
    for index, name in enumerate(names):
        word = prefix + "_".join(re.findall(r"[A-Za-z0-9]+", name))[:_LONGEST_NAME]
        while word in found or word == prefix:
            word = f"{word.rstrip('_')}_{index}"
        found[word] = None
    return list(found)
