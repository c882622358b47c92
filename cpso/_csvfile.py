"""CSV that a spreadsheet neither runs nor changes, and that reads back as it was written.

Quotes do not help, since a spreadsheet drops them before it guesses a cell's type. So:

- Text that it would take for a formula, number, date or truth value gets an apostrophe in front.
- A whole number of more than 15 digits, which it would round, gets a tab behind. That makes it text there,
  while `int` and pandas still read the number.

Every other cell is what the `csv` module would write, except that NaN and None are left empty.
"""

from __future__ import annotations

import csv
import math
import os
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from numbers import Integral
from typing import Any, NamedTuple, cast

import numpy as np

_DIGITS = 15  # that a spreadsheet keeps
_SIGN = "[-=+@'＝＋－＠]"  # with the apostrophe itself, so that the reader can always drop one
_FORMULA = rf"""[\s"]*{_SIGN}"""
_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)(?:r?uary|ch|il|ust|t?ember|ober|[eyt])?"
_NOT_TEXT = re.compile(
    rf"""{_FORMULA} | [\t\r\n] | \s*(?:true|false|nan|inf|infinity|\#[\w/]+[!?]|\#n/a)\s*\Z
    | (?=\D*\d) (?:[\W\d_] | {_MONTH} | [ap]m | (?<=[\d.])[etz])*+ \Z""",
    re.IGNORECASE | re.VERBOSE,
)
# A spreadsheet that expects semicolons or tabs starts a cell after one, or after a break, in spite of quotes.
_INNER_START = re.compile(r"(?<=[;\t\r\n])")
_INNER_GAP = re.compile(rf"""[;\t\r\n][\s"]*+(?=({_SIGN})?)""")  # taken whole, so that the time is linear
_INNER_MARK = re.compile(r"(?<=[;\t\r\n])'")
_LINE = re.compile(r"([^\r\n]*)(?:\r\n?|\n|\Z)")


class Line(NamedTuple):
    """A row of a file, with the number of the line on which it begins."""

    number: int
    cells: list[str]
    open_quote: bool = False  # it is cut short inside a quoted cell


def to_cell(value: Any) -> str:
    """Return what stands for a value in a file."""
    if isinstance(value, bool | np.bool_):
        return str(value)
    if isinstance(value, Integral):
        return f"{value}\t" if abs(int(value)) >= 10**_DIGITS else str(value)
    if value is None or isinstance(value, float | np.floating):
        return "" if value is None or math.isnan(value) else repr(float(value))
    text = str(value)
    marked = _INNER_GAP.sub(lambda gap: _INNER_START.sub("'", gap[0]) if gap[1] else gap[0], text)
    return "'" * bool(_NOT_TEXT.match(text)) + marked


def to_text(cell: str) -> str:
    """Return the text that a cell stands for."""
    return _INNER_MARK.sub("", cell.removeprefix("'"))


def from_cell(cell: str) -> Any:
    """Return the value that a cell stands for: a number, a truth value or text. An empty one is NaN."""
    for number in (int, float):
        with suppress(ValueError):
            return number(cell)
    return {"": math.nan, "true": True, "false": False}.get(cell.lower(), to_text(cell))


def split_rows(text: str, delimiter: str = ",") -> Iterator[Line]:
    """Yield the rows of a text. Unlike `csv.reader`, take cells of any length, and confine a cut to its row.

    A row that was cut short inside quotes would swallow the rows behind it. It shows by a quote that is never
    closed, or by a row of several lines that has stray quotes. It is taken to end before the next whole row.
    """
    other = rf"[^{re.escape(delimiter)}\r\n]"
    cell = re.compile(rf"""(?:[ ]*"((?:[^"]++|"")*+)("?))?({other}*)(\r\n?|\n|.|\Z)""")

    def row_at(start: int) -> tuple[list[str], int, bool]:
        """Return a row's cells, its end, and whether it is cut short."""
        line = cast(re.Match[str], _LINE.match(text, start))
        if '"' not in line[1]:
            return line[1].split(delimiter), line.end(), False
        cells, stray = [], False
        for found in cell.finditer(text, start):
            quoted, closed, plain, ending = found.groups()
            cells.append((quoted or "").replace('""', '"') + plain)
            stray |= '"' in plain if quoted is None else bool(plain.strip())
            if closed == "" or (stray and found.end() > line.end()):
                return cells, line.end(), True
            if ending != delimiter:
                break
        return cells, found.end(), False

    start, number, width = 0, 1, 0
    while start < len(text):
        cells, end, cut = row_at(start)
        if not cut:
            width = max(width, len(cells))
        while cut and end < len(text):
            following, after, also_cut = row_at(end)
            if not width or (len(following) == width and not also_cut):
                break
            end = after
        yield Line(number, cells, cut)
        number += text.count("\n", start, end) or 1
        start = end


def write(path: str | os.PathLike[str], records: Sequence[Mapping[str, Any]]) -> None:
    """Write records that have the same keys, under a row of those keys."""
    rows = [*records[:1], *(record.values() for record in records)]
    with open(path, "w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(map(to_cell, row) for row in rows)


def read(path: str | os.PathLike[str], text: Collection[str] = ()) -> list[dict[str, Any]]:
    """Return the records of a file. The columns named in `text` are text, even where they are empty."""
    with open(path, newline="", encoding="utf-8-sig") as file:
        lines = (line for line in split_rows(file.read()) if line.cells != [""])
    names, records = list(map(to_text, next(lines, Line(1, [])).cells)), []
    readers = [to_text if name in text else from_cell for name in names]
    for number, row, open_quote in lines:
        if open_quote or len(row) != len(names):
            raise ValueError(
                f"line {number} of {os.fspath(path)!r} has {len(row) - open_quote} cells, where the first "
                f"has {len(names)}. Commas must separate the cells, and no row may be cut short"
            )
        records.append({name: value(cell) for name, value, cell in zip(names, readers, row, strict=True)})
    return records
