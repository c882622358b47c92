"""Finding outputs in what a program prints: one number, `name = value` lines or JSON, among anything else."""

from __future__ import annotations

import json
import math
import re
from dataclasses import dataclass, field
from typing import Any

_COLOURS = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]")
_LINE = re.compile(
    r"(?<![^\r\n])(?:[^\S\r\n]*+(?:[-+.\d*{\[]|(?i:[qs]?nan|inf))|[^\r\n=]*+=)[^\r\n]*"
)  # of use
_PREFIX = re.compile(r".*[:\]]\s+")  # as in `[12:00] INFO: mass = 3`
# Fortran writes D or Q for E, and leaves the letter out before three digits.
_NUMBER = re.compile(r"([-+]?(?:\d+(?:\.\d*)?|\.\d+))(?:[edq]([-+]?\d+))?", re.IGNORECASE)
_BARE_EXPONENT = re.compile(r"([-+]?\d*\.\d+)([-+]\d{3})")
_NAN = re.compile(r"[-+]?(?:[qs]?nan[qs]?(?:\(\w*\))?|1\.#(?:[qs]nan|ind)\d*)", re.IGNORECASE)
_INFINITY = re.compile(r"([-+]?)(?:inf(?:inity)?|1\.#inf\d*)", re.IGNORECASE)
_STARS = re.compile(r"\*+")
_NAME_AT_END = re.compile(r"(?<![^\s,;])(?:[^\s,;()]|\([^()]{0,40}\))++\s*\Z")
_LONGEST_NAME, _LONGEST_TEXT = 100, 200
_MOST_BROKEN = 20  # attempts at JSON over several lines that may fail, since each may read to the end


@dataclass
class Printed:
    """Where a name or a bare number comes again, as in a solver's iterations, the last one counts."""

    named: dict[str, Any] = field(default_factory=dict)
    bare: Any = None  # the last line of nothing but numbers, or the asterisks in its place
    stars: str = ""  # the last line of asterisks, which is an overflow or else a banner's rule


def parse(text: str) -> Printed:
    """Return what a text holds."""
    text = _COLOURS.sub("", text).replace("\N{MINUS SIGN}", "-").replace("\0", " ")
    printed, rules = Printed(), set[str]()
    end = broken = 0
    for found in _LINE.finditer(text):
        line = found[0].strip()
        if found.start() < end or not line:
            continue
        if line[0] in "{[":
            within = line[-1] in "}]" or broken >= _MOST_BROKEN
            source, start = (line, 0) if within else (text, text.index(line[0], found.start()))
            try:
                data, stop = json.JSONDecoder().raw_decode(source, start)
            except (ValueError, RecursionError):
                broken += not within
            else:
                if isinstance(data, dict):
                    printed.named |= data
                    end = 0 if within else stop
                    continue
                if not within and data and all(type(entry) in (int, float) for entry in data):
                    printed.bare, end = data, stop
                    continue
        if "=" in line:
            printed.named.update(_pairs(line))
        elif _STARS.fullmatch(line) and (printed.bare is None or line in rules):
            rules.add(line)  # A banner's rule comes before the numbers too.
            printed.stars = line
        elif _STARS.fullmatch(line):
            printed.bare = line
        elif not isinstance(value := value_of(line, units=False), str | bool):
            printed.bare = value
    return printed


def _pairs(line: str) -> list[tuple[str, Any]]:
    """Read `a = 1`, or `a = 1, b = 2`. Only the first name may have spaces in it."""
    name, *parts = line.split("=")
    if prefix := _PREFIX.match(name.rstrip()):
        name = name[prefix.end() :]
    pairs = []
    for count, part in enumerate(parts, 1):
        following = (
            _NAME_AT_END.search(part, max(len(part) - 2 * _LONGEST_NAME, 0)) if count < len(parts) else None
        )
        text, name = part[: following.start()] if following else part, name.strip()
        if (
            len(name) <= _LONGEST_NAME
            and text.strip()
            and re.search(r"[^\W\d]", name)
            and name[-1] not in "<>!"
        ):
            pairs.append((name, value_of(text)))
        name = following[0] if following else ""
    return pairs


def value_of(text: str, units: bool = True) -> Any:
    """Return the number that a text holds, a list of them, a truth value, or else the text.

    With `units`, words may follow the numbers.
    """
    text = text.strip().rstrip(",;").rstrip()
    listed = text[:1] + text[-1:] == "[]"
    words = (text[1:-1] if listed else text).replace(";", " ").replace(",", " ").split()
    numbers = []
    for word in words:
        if (number := _number(word)) is None:
            break
        numbers.append(number)
    read = words[: len(numbers)]
    # 1,5 and 1,234.5 may be one number or two.
    doubtful = not listed and re.search(r"\d,\d", text) and len(read) > 1 and not all("." in w for w in read)
    overflown = "*" in text and all("*" in word or _number(word) is not None for word in words)
    if numbers and not doubtful and not overflown and (units or len(numbers) == len(words)):
        return numbers if listed or len(numbers) > 1 else numbers[0]
    return {"true": True, "false": False}.get(text.lower(), text[:_LONGEST_TEXT])


def _number(word: str) -> float | None:
    if found := _NUMBER.fullmatch(word) or _BARE_EXPONENT.fullmatch(word):
        if len(word) < 16 and word.lstrip("+-").isdigit():
            return int(word)
        return float(f"{found[1]}e{found[2] or 0}")
    if found := _INFINITY.fullmatch(word):
        return float(f"{found[1]}inf")
    return math.nan if _NAN.fullmatch(word) else None
