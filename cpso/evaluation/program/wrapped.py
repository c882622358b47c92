"""Arrays that a program prints over several lines.

Each function takes the lines and the index of the first one that may belong to the array. It returns the
value and the index of the first line that does not.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from itertools import pairwise
from typing import Any

from cpso.evaluation.program.capture import GAP
from cpso.evaluation.program.values import (
    CUT_SHORT,
    Unread,
    depth,
    is_elided,
    is_garbled,
    is_whole,
    leading_numbers,
    number,
    unread,
    value_of,
)

COLUMNS = re.compile(r"\s*Columns? \d+(?: (?:through|and|to) \d+)?:?\s*$")  # Octave's and MATLAB's
SCALE = re.compile(r"\s*(?:(1\.0+e[-+]\d+) +\*|Common scale factor is +(\S+))\s*$")  # likewise
R_INDEX = re.compile(r"\s*\[(\d+)(,?)\] +(?=\S)")  # of the line's first entry, or of a matrix's row

PLAIN_ROW = re.compile(r"(?:\s*+[-+]?\d++(?:\.\d*+)?(?:[eE][-+]?\d++)?(?!\S))++\s*+$")  # the usual case

_R_COLUMNS = re.compile(r"\s*\[,\d+\]")
_DOUBTFUL = (
    "may be one output, or an output and other numbers: print a blank line after its last entry, or put "
    "its entries in brackets"
)
_DEEPEST = 32  # brackets within brackets
_SHORTEST_RULE = 20  # asterisks, which is more than the field of one number has
_FULL_LINE = 40  # characters, below which a line was hardly wrapped for want of room


def is_row(line: str) -> bool:
    """Tell whether a line holds nothing but numbers, even if some are garbled or left out."""
    if PLAIN_ROW.match(line):
        return True
    found = leading_numbers(line)
    return bool(found.values or found.rest) and all(
        number(word) is not None or is_garbled(word) or is_elided(word) or (found.values and word in "+-")
        for word in found.rest
    )


def closed(line: str, lines: Sequence[str], start: int) -> tuple[str, int]:
    """Return a line with those that follow it up to its closing bracket, so long as they hold numbers."""
    parts, level, end = [line], depth(line), start
    while (
        0 < level <= _DEEPEST
        and end < len(lines)
        and re.match(r"\s*(?:$|[-+.,\d\[\]()}…⋮*]|(?i:nan|inf))", lines[end])
    ):
        if lines[end].startswith(GAP):
            break
        parts.append(lines[end])
        level, end = level + depth(lines[end]), end + 1
    return (" ".join(parts), end) if level <= 0 else (line, start)


def indexed(lines: Sequence[str], start: int) -> tuple[Any, int]:
    """Read R's vector or matrix, in which each line begins with an index."""
    rows: dict[int, list[float]] = {}
    end, count = start, 0
    while end < len(lines) and (index := R_INDEX.match(lines[end])):
        place, text = int(index[1]), lines[end][index.end() :]
        if rows and not index[2] and place != count + 1:
            break
        if index[2] and place == 1 and rows and "[,1]" in lines[end - 1]:
            break
        value = value_of(text) if is_row(text) else unread(text)
        if isinstance(value, Unread):
            return value, end + 1
        entries = value if isinstance(value, list) else [value]
        rows.setdefault(place, []).extend(entries)
        end, count = end + 1, count + len(entries)
        end += bool(index[2]) and end < len(lines) and bool(_R_COLUMNS.match(lines[end]))
    if end < len(lines) and (lines[end].startswith(GAP) or lines[end].startswith(" [ reached ")):
        return unread(lines[start], CUT_SHORT, True), end
    return _single([entry for row in rows.values() for entry in row]), end


def below(lines: Sequence[str], start: int, rules: Collection[str], spare: int = -1) -> tuple[Any, int]:
    """Read the numbers under a heading such as `stress =`, which may come in blocks of columns.

    `rules` are lines of asterisks that are known to be no numbers, and the line `spare` is not to be taken.
    """
    end, scale = _past_blanks(lines, start), 1.0
    if end < len(lines) and (factor := SCALE.match(lines[end])):
        end, scale = _past_blanks(lines, end + 1), number(factor[1] or factor[2]) or float("nan")
    end += end < len(lines) and bool(_R_COLUMNS.match(lines[end]))
    if end < len(lines) and R_INDEX.match(lines[end]):
        return indexed(lines, end)
    if end < len(lines) and re.match(r"\s*\[[\s\[]*(?:$|[-+.\d])", lines[end]):
        text, end = closed(lines[end], lines, end + 1)
        return value_of(text), end
    blocks = []
    while (at := _past_blanks(lines, end)) < len(lines) and COLUMNS.match(lines[at]):
        first = _past_blanks(lines, at + 1)
        end = _past_rows(lines, first, rules)
        blocks.append(lines[first:end])
    if len(set(map(len, blocks))) > 1:
        return unread(blocks[0][0] if blocks[0] else "", CUT_SHORT, True), end
    if blocks:
        rows = [" ".join(parts) for parts in zip(*blocks, strict=True)]
    else:
        first, end = end, _past_rows(lines, end, rules)
        end -= end - 1 == spare > first == start  # After a blank line, as Octave prints, all are entries.
        rows = list(lines[first:end])
    if not rows and not _has_last_entries(lines, end):
        return unread("", "is empty"), start
    value = _joined(rows, lines, end, not blocks and _is_ragged(rows))
    if scale != 1 and not isinstance(value, Unread):
        value = _single([scale * entry for entry in (value if isinstance(value, list) else [value])])
    return value, end


def continued(
    text: str,
    lines: Sequence[str],
    start: int,
    rules: Collection[str],
    spare: int = -1,
    namelist: bool = False,
) -> tuple[Any, int]:
    """Read the text after an equals sign, with the lines of numbers that carry it on."""
    if text.rstrip().endswith(("&", "\\")) and start < len(lines) and leading_numbers(lines[start]).words:
        return unread(text, "goes on in the next line: print it without the sign at the end", True), start
    head = leading_numbers(text)
    if head.rest or not head.words:
        return value_of(text, namelist), start
    end = _past_rows(lines, start, rules)
    end -= end - 1 == spare
    rows = list(lines[start:end])
    if namelist:
        last = lines[end] if end < len(lines) else ""  # which may end the group, or go on to the next name
        return value_of(" ".join([text, *rows, *leading_numbers(last).words]), True), end
    if text.rstrip().endswith(","):
        return _joined([text, *rows], lines, end), end
    words = [row.replace(",", " ").split() or [""] for row in rows]
    if len(head.values) == 1:
        belongs = _follows_one(head.words[0], words)
    else:
        belongs = not rows or _follow_several(head.words, words[0], lines[start - 1], rows[0])
    if belongs is False:
        return value_of(text), start
    return _joined([text, *rows], lines, end, belongs is None or _is_ragged(rows)), end


def _follows_one(first: str, rows: list[list[str]]) -> bool | None:
    """Tell whether rows carry on a single number, as opposed to a table or a count. None if in doubt."""
    words = [word for row in rows for word in row]
    if not words or (len(words) == 1 and not words[0].strip("*")):
        return False
    if not is_whole(first) and all(_alike(first, word) for word in words):
        return len(words) > 1 or None
    if len(words) == 1:
        return False
    is_column = len(words) == len(rows)
    return None if is_column or is_whole(first) == is_whole(words[0]) else False


def _follow_several(head: list[str], words: list[str], line: str, row: str) -> bool | None:
    """Tell whether a row carries on several numbers. It may not if it is the first to have a whole one."""
    if any(map(is_whole, head)) or not is_whole(words[0]):
        return True
    if any(re.search(r"\.\d*0(?![\d])", word) for word in head):  # This format gives whole numbers a point.
        return False
    return len(line) >= _FULL_LINE or row[0].isspace() or not all(map(is_whole, words)) or None


def _alike(one: str, other: str) -> bool:
    """Tell whether one format may have written both: they have as many decimals, or as many digits."""
    a, b = (re.fullmatch(r"[-+]?0?(\d*)\.(\d*)(\D.*)?", word) for word in (one, other))
    if a is None or b is None:
        return False
    return len(a[2]) == len(b[2]) or len(a[1] + a[2]) == len(b[1] + b[2]) > 5


def _is_ragged(rows: Sequence[str]) -> bool:
    """Tell whether more numbers follow a line that had room for them, and so looked like the last."""
    sizes = [(len(row.split()), len(row.rstrip())) for row in rows]
    return any(
        count < full and width + len(following.split()[0]) < room and len(following.split()) != count
        for ((full, room), (count, width)), following in zip(pairwise(sizes), rows[2:], strict=False)
    )


def _joined(rows: list[str], lines: Sequence[str], end: int, doubtful: bool = False) -> Any:
    """Return the value of an array's rows, given the line after them."""
    text, following = " ".join(rows), lines[end] if end < len(lines) else ""
    if following.startswith(GAP):
        return unread(text, "runs on into a part of the output that is too long to keep", True)
    last = leading_numbers(following)
    if _has_last_entries(lines, end):
        text += " " + following.partition("=")[0]
    elif last.words and last.rest and rows:  # One more entry and a unit, or a remark such as "12 steps"
        is_brief = len(last.rest) == 1 or "=" in following
        doubtful |= _alike(text.replace(",", " ").split()[-1], last.words[0])
        doubtful |= is_brief and not is_whole(last.words[0])
    value = value_of(text)
    return unread(text, _DOUBTFUL, True) if doubtful and not isinstance(value, Unread) else value


def _has_last_entries(lines: Sequence[str], at: int) -> bool:
    """Tell whether a line has several numbers, and then a unit or the next name."""
    found = leading_numbers(lines[at] if at < len(lines) else "")
    return len(found.words) > 1 and bool(found.rest)


def _past_rows(lines: Sequence[str], at: int, rules: Collection[str]) -> int:
    while at < len(lines) and is_row(lines[at]) and lines[at].strip() not in rules:
        if not lines[at].strip("* ") and len(lines[at]) > max(len(lines[at - 1]), _SHORTEST_RULE):
            break
        at += 1
    return at


def _past_blanks(lines: Sequence[str], at: int) -> int:
    while at < len(lines) and not lines[at].strip():
        at += 1
    return at


def _single(values: list[float]) -> Any:
    return values[0] if len(values) == 1 else values
