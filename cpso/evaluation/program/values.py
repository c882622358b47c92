"""The value in a piece of printed text: a number, several, or the reason that they cannot all be read."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from typing import Any

# Fortran writes D or Q for E, and leaves the letter out before three digits. Julia's Float32 has an f.
_NUMBER = re.compile(r"([-+]?(?:\d+(?:\.\d*)?|\.\d+))(?:[edqEDQf]([-+]?\d+))?")
_BARE_EXPONENT = re.compile(r"([-+]?\d?\.\d+)([-+]\d{3})")
_NAN = re.compile(r"[-+]?(?:[qs]?nan(?:[qs]|16|32)?(?:\(\w*\))?|1\.#(?:[qs]nan|ind)\d*|(?-i:NA))", re.I)
_INFINITY = re.compile(r"([-+]?)(?:inf(?:inity|16|32)?|1\.#inf\d*)", re.I)
_REPEATED = re.compile(r"(\d{1,18})\*([^*]+)")  # as a namelist writes equal entries
_MISSING = re.compile(r"none|null|nil|missing|nothing|undef(?:ined)?|n/a|<na>|#\w+[!?]", re.I)
_ELLIPSIS = re.compile(r"(?<![^\s,\[])(?:\.\.\.|[…⋮⋯⋱])(?![^\s,\]])")
_IMAGINARY = re.compile(r"[-+.\de]*\d(?:im?|j)\b")
_TOUCHING = re.compile(
    r"(?!\d{4}-\d\d-\d\d$|\d+\.\d\.\d+$)(?=.*\d)(?:[-+.\d*]|(?<=[\d.])[ed]|nan|inf(?:inity)?)++", re.I
)
_ARITHMETIC = re.compile(r"[ed][-+]?\d+(?!\S)|[x*·\N{MULTIPLICATION SIGN}] ?10(?:\^|\*\*|[⁻⁰¹²³⁴-⁹])", re.I)
_GROUPED = re.compile(r"\d[\u00a0\u2009\u202f]\d{3}(?!\d)")
_OPENING = re.compile(r"(?:array\(|tensor\(|c(?=\()|(?:Float|Int)\d\d(?=\[)|Any(?=\[))?[\[({]")
_TYPED = re.compile(r"np\.(?:float|int)\d+\(([^()]*)\)|, dtype=[\w.]+(?=\))")
_SEPARATORS = str.maketrans(",;", "  ")
_BRACKETS = str.maketrans("[](){}", "      ")
_LONGEST_TEXT = 200
_MOST_REPEATED = 10**6  # entries that the repeat counts in one text may stand for

OVERFLOWN = "is how Fortran prints a number that is too wide for its format"
CUT_SHORT = "is cut short: print every entry"


@dataclass(frozen=True)
class Unread:
    """Printed text that gives no value. A call fails on it only if the run needs that output."""

    text: str
    cause: str = "is not a number"  # goes on from "which"
    numeric: bool = False  # It plainly stands for numbers, where other text may be a version or a date.


@dataclass(frozen=True)
class Numbers:
    """The numbers at the start of a text, as values and as written, and the words that follow them."""

    values: list[float]
    words: list[str]
    rest: list[str]


def unread(text: str, cause: str = Unread.cause, numeric: bool = False) -> Unread:
    """Return an `Unread` with the start of a text."""
    return Unread(" ".join(text[: 4 * _LONGEST_TEXT].split())[:_LONGEST_TEXT], cause, numeric)


def number(word: str) -> float | None:
    """Return the number that a word spells, if it spells one."""
    if found := _NUMBER.fullmatch(word) or _BARE_EXPONENT.fullmatch(word):
        if len(word) < 16 and is_whole(word):
            return int(word)
        if "f" in word and "." not in word:  # such as a hash
            return None
        return float(f"{found[1]}e{found[2] or 0}")
    if found := _INFINITY.fullmatch(word):
        return float(f"{found[1]}inf")
    return math.nan if _NAN.fullmatch(word) else None


def is_whole(word: str) -> bool:
    """Tell whether a number is written with digits alone."""
    return word.lstrip("+-").isdigit()


def leading_numbers(text: str) -> Numbers:
    """Split a text where its numbers end."""
    words, values, count = text.translate(_SEPARATORS).split(), list[float](), 0
    for word in words:
        times, value = 1, number(word)
        if value is None and (repeated := _REPEATED.fullmatch(word)):
            times, value = int(repeated[1]), number(repeated[2])
        if value is None or not times or (times > 1 and len(values) + times > _MOST_REPEATED):
            break
        values += [value] * times
        count += 1
    return Numbers(values, words[:count], words[count:])


def is_garbled(word: str) -> bool:
    """Tell whether a word that is no number is made of numbers, or of the asterisks in their place."""
    return not word.strip("*") or bool(_TOUCHING.fullmatch(word) or _IMAGINARY.fullmatch(word))


def is_elided(text: str) -> bool:
    """Tell whether dots stand for entries that were left out."""
    return _ELLIPSIS.search(text) is not None


def depth(text: str) -> int:
    """Return how many more brackets a text opens than it closes."""
    return sum(map(text.count, "[({")) - sum(map(text.count, "])}"))


def opens_list(text: str) -> bool:
    """Tell whether a text begins with a bracket, or with a word and a bracket such as `array([`."""
    return _OPENING.match(text) is not None


def value_of(text: str, commas_separate: bool = False) -> Any:
    """Return a number, a list of them, a truth value, or an `Unread`. A unit may follow the numbers."""
    text = text.strip().rstrip(",;").rstrip()
    if "np." in text or "dtype" in text:
        text = _TYPED.sub(lambda found: found[1] or "", text)
    if opening := _OPENING.match(text):
        return _listed(text, opening.end() - 1)
    found = leading_numbers(text)
    values, rest = found.values, found.rest
    if not values and text.lower() in ("true", "false"):
        return text.lower() == "true"
    if "," in text and values:
        if re.search(r"\d\s*,\s*,\s*[-+.\d]", text):
            return unread(text, "has an entry that is empty", True)
        several = len(found.words) > 1 and not all("." in word for word in found.words)
        if several and not commas_separate and re.search(r"\d,\d", text):  # as in 1,5 and 1,234.5
            return unread(
                text, "may be one number or several: print decimal points, and a space after each comma"
            )
    if len(values) > 1 and _GROUPED.search(text):
        return unread(text, "may be one number or several: print it without groups of digits", True)
    if values and len(rest) > 1 and (others := _after_each_unit(rest)):
        return values + others
    if cause := _fault(found):
        return unread(text, cause, bool(values) or text.startswith("**"))
    return values if len(values) > 1 else values[0]


def _listed(text: str, start: int) -> Any:
    """Read numbers in brackets. Those of a matrix come row by row."""
    level, end = depth(text[:start]), 0
    for bracket in re.finditer(r"[\[({]|([\])}])", text[start:]):
        level += -1 if bracket[1] else 1
        if not level:
            end = start + bracket.end()
            break
    inner = text[start : end or None]
    found = leading_numbers(inner.translate(_BRACKETS))
    if not found.values:
        return unread(text, (found.rest and _fault(found)) or Unread.cause)
    if re.fullmatch(r"\([^,]*,[^,]*\)", text):
        return unread(text, "may be a complex number: print its parts, or its modulus, by name")
    if not end or is_elided(inner):
        return unread(text, CUT_SHORT, True)
    if found.rest or re.match(r"[\s,;]*(?:[\[(]\s*)?[-+.]*\d(?!/)", text[end:]):
        return unread(text, _fault(found) or "has more in it than one list of numbers", True)
    return found.values


def _after_each_unit(rest: list[str]) -> list[float]:
    """Return the further numbers in `1.5 MPa 2.5 MPa`, given the words from the first unit on."""
    values = [value for word in rest[1::2] if (value := number(word)) is not None]
    alike = len(rest) == 2 * len(values) + 1 and len(set(rest[::2])) == 1
    return values if alike and rest[0][0].isalpha() and not _MISSING.fullmatch(rest[0]) else []


def _fault(found: Numbers) -> str | None:
    """Return why the words after the numbers are more than a unit or a remark."""
    values, rest = found.values, found.rest
    if not rest:
        return None if values else "is empty"
    word, after = rest[0], leading_numbers(" ".join(rest[1:]))
    if _REPEATED.fullmatch(word):
        return f"repeats an entry that is no number, or stands for over {_MOST_REPEATED:,} entries"
    if "*" in word and is_garbled(word) and all(number(w) is not None or is_garbled(w) for w in rest):
        return OVERFLOWN
    if _IMAGINARY.fullmatch(word) or (word in "+-" and len(rest) > 1 and _IMAGINARY.fullmatch(rest[1])):
        return "is complex: print its parts, or its modulus, by name"
    if _TOUCHING.fullmatch(word):
        return "has numbers that touch: print a space between them"
    if not values:
        return Unread.cause
    if is_elided(word) and (after.values or len(values) > 1 or word != "..."):
        return CUT_SHORT
    if _MISSING.fullmatch(word) and (after.values or not after.rest):
        return "has an entry that is missing"
    goes_on = after.values and (
        (word in ("+", "-", "--", "/", "|", "?", "^") and set(after.rest[::2]) <= {word})
        or (len(values) > 1 and not after.rest)
    )
    if goes_on or _ARITHMETIC.match(" ".join(rest[:2])) or re.match(r"[-+]?\d*\.\d", word):
        return "has numbers that other signs or words interrupt"
    return "has an entry that is not a number" if len(values) > 1 and re.match(r"-?\d(?!/)", word) else None
