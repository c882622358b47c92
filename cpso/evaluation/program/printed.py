"""Finding outputs in what a program prints: one number, `name = value` lines or JSON, among anything else."""

from __future__ import annotations

import json
import re
from collections.abc import Collection
from dataclasses import dataclass
from itertools import accumulate
from typing import Any

from cpso.evaluation.program import wrapped
from cpso.evaluation.program.ranks import by_rank
from cpso.evaluation.program.values import OVERFLOWN, Unread, depth, is_elided, opens_list, unread, value_of

_COLOURS = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]")
_OF_USE = re.compile(r'\s*+(?:[-+.\d*{\[$&/"]|(?i:[qs]?nan|inf)|NA|Co|attr\(|meas )|[^=]*+=')
_PREFIX = re.compile(r".*[:\]]\s+|[&$]\w+\s+")  # as in `[12:00] INFO: mass = 3`, or a namelist's group
_NAME_AT_END = re.compile(r"(?<![^\s,;])(?:[^\s,;()]|\([^()]{0,40}\))++\s*\Z")
_STARS = re.compile(r"\*+")
_QUOTED = r'"((?:[^"\\]|\\.)*+)"'
_R_TEXTS = re.compile(rf"\s*\[\d+\](?: +{_QUOTED})++\s*$")
_R_ENTRY = re.compile(r'(?:\$[\w.]+)+|attr\(,".*"\)')  # the heading of a list's entry, or of an attribute
_JULIA_ARRAY = re.compile(r"(?:\d+-element|\d+(?:\N{MULTIPLICATION SIGN}\d+)+) \w.*:")
_FAILED_MEASURE = re.compile(r"\.?meas(?:ure)? +\w+ +(\S+) .*failed!")  # ngspice's
_JSON_KEY = re.compile(r'"([^"\\]{1,100})"\s*:')
_ORNAMENT = re.compile(r"\*.*\*|\d+-\d+|\d\d?\.\d\d?\.\d{4}|(?:\d{1,3}\.){3}\d{1,3}")  # or a date or address
_LONGEST_NAME = 100
_MOST_BROKEN = 20  # attempts at JSON over several lines that may fail, since each may read to the end


@dataclass(frozen=True)
class Printed:
    """Where a name or a bare number comes again, as in a solver's iterations, the last one counts."""

    named: dict[str, Any]
    bare: Any  # the last numbers that have no name, or an `Unread` in their place, or None
    garbled: Unread | None  # what may be such numbers, if there are none: asterisks, or else a banner's rule


def parse(text: str, scalars: Collection[str] = (), needs_bare: bool = False) -> Printed:
    """Return what a text holds.

    A line of numbers is not taken for the rest of an array if the name before it is among `scalars`, or if
    it is the last such line and the run `needs_bare`.
    """
    text = _COLOURS.sub("", text).replace("\N{MINUS SIGN}", "-").replace("\0", " ")
    found: dict[str | None, list[tuple[int, int | None, Any]]] = {}
    garbled = None
    for rank, lines in by_rank(re.split(r"\r*\n|\r", text)).items():
        scan = _Scan(lines, {name.casefold() for name in scalars}, needs_bare)
        garbled = scan.garbled or garbled
        for name, (position, value) in scan.found.items():
            found.setdefault(name, []).append((position, rank, value))
    named = {name: _agreed(entries) for name, entries in found.items() if name is not None}
    return Printed(named, _agreed(found[None]) if None in found else None, garbled)


def _agreed(entries: list[tuple[int, int | None, Any]]) -> Any:
    """Return the last value, unless ranks differ: which of those prints last is a matter of chance."""
    _, rank, value = max(entries, key=lambda entry: entry[0])
    for _, other, its in entries:
        if None not in (rank, other) and other != rank and repr(its) != repr(value):
            cause = f"is from rank {rank}, while rank {other} has another value: print it from one rank alone"
            return unread(value.text if isinstance(value, Unread) else str(value), cause, True)
    return value


class _Scan:
    """One pass over the lines of one process. `found` has a position and a value for each name, and None."""

    def __init__(self, lines: dict[int, str], scalars: Collection[str], needs_bare: bool) -> None:
        self.found: dict[str | None, tuple[int, Any]] = {}
        self.garbled: Unread | None = None
        unquoted = [(at, text) for at, line in lines.items() for text in _unquoted(line)]
        self._lines, self._scalars = [text for _, text in unquoted], scalars
        self._text = "\n".join(self._lines)
        self._offsets = [0, *accumulate(len(line) + 1 for line in self._lines)]
        self._rules: set[str] = set()  # lines of asterisks that came before any number
        self._namelist, self._broken = False, 0
        self._spare = self._last_lone_number() if needs_bare else -1
        at = 0
        while at < len(unquoted):
            self._position = unquoted[at][0]
            at = self._read(self._lines[at].strip(), at) if _OF_USE.match(self._lines[at]) else at + 1

    def _last_lone_number(self) -> int:
        rows = (at for at in reversed(range(len(self._lines))) if wrapped.is_row(self._lines[at]))
        last = next((at for at in rows if not _STARS.fullmatch(self._lines[at].strip())), -1)
        return last if last >= 0 and len(self._lines[last].split()) == 1 else -1

    def _keep(self, name: str | None, value: Any) -> None:
        self.found[name] = self._position, value

    def _read(self, line: str, at: int) -> int:
        """Take what begins on a line, and return the index of the next line to read."""
        if line[0] in '{["' and (end := self._json(line, at)):
            return end
        if re.match(r"&\w|/$", line):
            self._namelist = line != "/" and line.lower() != "&end"
        if failed := _FAILED_MEASURE.fullmatch(line):
            self._keep(failed[1], Unread("", "is empty, since that measurement failed"))
        elif "=" in line:
            return self._named(line, at)
        elif _R_ENTRY.fullmatch(line):
            value, end = wrapped.below(self._lines, at + 1, self._rules)
            if line[0] == "$":
                self._keep(line[1:].replace("$", "."), value)
            return end
        elif not _STARS.fullmatch(line):
            return self._bare(line, at)
        elif None not in self.found or line in self._rules:
            self._rules.add(line)  # A banner's rule comes before the numbers too.
            self.garbled = unread(line, OVERFLOWN)
        else:
            self._keep(None, unread(line, OVERFLOWN))
        return at + 1

    def _json(self, line: str, at: int) -> int | None:
        """Take an object that begins on a line. One that is broken must not leave earlier values standing."""
        if line[0] == "{":
            within = line[-1] == "}" or self._broken >= _MOST_BROKEN
            source, start = (line, 0) if within else (self._text, self._text.index("{", self._offsets[at]))
            try:
                data, stop = json.JSONDecoder().raw_decode(source, start)
            except (ValueError, RecursionError):
                self._broken += not within
            else:
                for name, value in data.items():
                    self._keep(name, value)
                return at + 1 + source.count("\n", start, stop)
        if _JSON_KEY.match(line.lstrip("{ ")):
            for name in _JSON_KEY.findall(line):
                self._keep(name, Unread("", "lies in JSON that is not valid, or is cut short"))
        return None

    def _bare(self, line: str, at: int) -> int:
        lines, end = self._lines, at + 1
        if end < len(lines) and wrapped.PLAIN_ROW.match(line) and wrapped.PLAIN_ROW.match(lines[end]):
            return end  # Only the last row of a table counts.
        if _ORNAMENT.fullmatch(line):
            return end
        if wrapped.R_INDEX.match(line):
            value, end = wrapped.indexed(lines, at)
        elif wrapped.COLUMNS.match(line) or wrapped.SCALE.match(line):
            value, end = wrapped.below(lines, at, self._rules)
        elif _JULIA_ARRAY.fullmatch(line):
            value, end = wrapped.below(lines, end, self._rules)
        elif line[0] == "[":
            line, end = wrapped.closed(line, lines, end)
            if not (line.rstrip(",; ").endswith("]") or wrapped.is_row(line.lstrip("["))):
                return at + 1
            value = value_of(line)
        elif (
            wrapped.is_row(line) and not is_elided(line.split()[0]) and "*" not in line.split()[0].strip("*")
        ):
            value = value_of(line)
        else:
            return end
        if not isinstance(value, Unread):
            self._keep(None, value)
        elif value.cause != Unread.cause and re.search(r"\d", value.text):
            if None in self.found:  # An earlier number must not pass for the result.
                self._keep(None, value)
            self.garbled = value
        return max(end, at + 1)

    def _named(self, line: str, at: int) -> int:
        lines, end = self._lines, at + 1
        last = line.rpartition("=")[2].strip()
        if opens_list(last) and depth(last) > 0:
            line, end = wrapped.closed(line, lines, end)
        if line[0] + line[-1] == "()" and line.index("=") < line.index(")"):  # Julia's named tuple
            line = line[1:-1]
        pairs, is_open = _pairs(line)
        for name, text in pairs[: len(pairs) - is_open]:
            self._keep(name, value_of(text, self._namelist))
        if not is_open:
            return end
        name, text = pairs[-1]
        if re.match(r"\s*\[1\] +[-+\dNI]", text):  # from R's cat("s = ") and print(s)
            lines[at] = text
            value, end = wrapped.indexed(lines, at)
        elif _JULIA_ARRAY.fullmatch(text.strip()):
            value, end = wrapped.below(lines, end, self._rules)
        elif not text.strip():
            value, end = wrapped.below(lines, end, self._rules, self._spare)
            if not isinstance(value, list | Unread):  # It is also a number on a line of its own.
                self._keep(None, value)
        elif name.casefold() in self._scalars:
            value = value_of(text, self._namelist)
        else:
            value, stop = wrapped.continued(text, lines, end, self._rules, self._spare, self._namelist)
            # The last line is read again, since a run that needs no names takes that one alone.
            end = stop if self._namelist else max(end, stop - 1)
        self._keep(name, value)
        self._namelist &= not line.endswith("/")
        return end


def _unquoted(line: str) -> list[str]:
    """Return the lines that R's `print` has put in quotes, or else the line."""
    if not line.endswith(('"', " ")) or not _R_TEXTS.match(line):
        return [line]
    texts = (
        re.sub(r"\\(.)", lambda c: {"n": "\n", "t": "\t"}.get(c[1], c[1]), t)
        for t in re.findall(_QUOTED, line)
    )
    return [*"\n".join(texts).split("\n")]


def _pairs(line: str) -> tuple[list[tuple[str, str]], bool]:
    """Split `a = 1`, or `a = 1, b = 2`, and tell whether the last pair ends the line.

    Only the first name may have spaces in it.
    """
    name, *parts = re.sub(r", dtype=[\w.]+(?=\))", "", line).split("=")
    if prefix := _PREFIX.match(name.rstrip()):
        name = name[prefix.end() :]
    pairs, is_open = [], False
    for count, part in enumerate(parts, 1):
        is_last = count == len(parts)
        following = None if is_last else _NAME_AT_END.search(part, max(len(part) - 2 * _LONGEST_NAME, 0))
        text, name = part[: following.start()] if following else part, name.strip()
        is_name = len(name) <= _LONGEST_NAME and re.search(r"[^\W\d]", name) and name[-1] not in "<>!"
        if is_name and (part or is_last):  # but not in `a == b`
            pairs.append((name, text))
            is_open = is_last
        name = following[0] if following else ""
    return pairs, is_open
