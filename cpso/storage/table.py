"""Reading a log again after a spreadsheet, or a person, has saved it their way."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import chain, islice
from pathlib import Path
from typing import Any, NamedTuple

from cpso._checks import show
from cpso._csvfile import Line, split_rows, to_text
from cpso.storage.encodings import decoded, folded

_DELIMITERS = ",;\t|"
_MOST_TITLES = 50  # lines above the header
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,' \u00a0\u202f\u2019])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d+)?")
_DECIMAL = re.compile(r"[-+]?\d*([.,])\d+(?:[eE][-+]?\d+)?")
_AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")  # 1,234
_WORDS = {"true": True, "false": False, "na": math.nan, "n/a": math.nan, "#n/a": math.nan}


class Record(NamedTuple):
    """A row of a table. A blank cell is None, and `cells` is None if the row is cut short."""

    where: str
    cells: dict[str, Any] | None


def read_table(
    path: Path, names: Sequence[str], others: Collection[str], texts: Mapping[str, Sequence[str]]
) -> list[Record]:
    """Return the rows under the header that has these `names`.

    Those and the `others` are found whatever their letter case. Columns in `texts` are not made numbers,
    and come with the labels that are expected in them.
    """
    try:
        text = decoded(path.read_bytes(), chain(names, others, *texts.values()))
    except UnicodeError as error:
        raise ValueError(f"known: {str(path)!r} {error}") from None
    if not text.strip():
        return []
    delimiter, header, lines = _under_header(text, names, [*names, *others])
    rows = [line for line in lines if any(map(str.strip, line.cells))]
    if lacking := [name for name in names if name not in header]:
        raise ValueError(
            f"known: {str(path)!r} has no column for the variable {show(lacking)[1:-1]}. It must be CSV, "
            f"under a line of names; got {show(header)}"
        )
    for name in {*names, *others}:
        if header.count(name) > 1:
            raise ValueError(f"known: {str(path)!r} has two columns called {name!r}")
    numbers = _Numbers(
        [c for _, row, _ in rows for n, c in zip(header, row, strict=False) if n not in texts], delimiter
    )
    width, records = max(index for index, name in enumerate(header) if name) + 1, []
    for line, cells, open_quote in rows:
        where = f"line {line} of {str(path)!r}"
        if not open_quote and any(map(str.strip, cells[len(header) :])):
            raise ValueError(f"known: {where} has {len(cells)} cells, but there are {len(header)} columns")
        if open_quote or len(cells) < width:
            records.append(Record(where, None))
        elif _named(cells[:width], [*names, *others]) != header[:width]:  # logs that were joined repeat it
            pairs = ((name, cell) for name, cell in zip(header, cells, strict=False) if name)
            records.append(Record(where, {n: _text(c) if n in texts else numbers.read(c) for n, c in pairs}))
    return records


def _under_header(
    text: str, names: Sequence[str], spellings: Sequence[str]
) -> tuple[str, list[str], Iterator[Line]]:
    """Return the delimiter, the early line that has most of the names, and the lines below it."""
    candidates = [
        (delimiter, index, _named(line.cells, spellings))
        for delimiter in _DELIMITERS
        for index, line in enumerate(islice(split_rows(text, delimiter), _MOST_TITLES))
    ]
    delimiter, index, header = max(candidates, key=lambda found: len(set(names).intersection(found[2])))
    lines: Iterator[Line] = islice(split_rows(text, delimiter), index, None)
    if all(
        cell.startswith(" ") for cell in next(lines).cells[1:] if cell
    ):  # The spaces are only for the eye.
        lines = (line._replace(cells=[cell.lstrip(" ") for cell in line.cells]) for line in lines)
    return delimiter, header, lines


def _named(cells: list[str], spellings: Sequence[str]) -> list[str]:
    header = [to_text(cell.strip().lstrip("\ufeff")) for cell in cells]
    meant = {folded(name): name for name in spellings if name not in header}
    return [name if name in spellings else meant.get(folded(name), name) for name in header]


def _text(cell: str) -> str | None:
    return to_text(cell) if cell.strip() else None


class _Numbers:
    """Reads cells by the decimal sign that the file as a whole shows."""

    def __init__(self, cells: list[str], delimiter: str) -> None:
        clear = (_DECIMAL.fullmatch(cell) for cell in map(str.strip, cells) if not _AMBIGUOUS.fullmatch(cell))
        self._signs = {found[1] for found in clear if found} or ({",", "."} if delimiter == ";" else {"."})

    def read(self, cell: str) -> Any:
        """Return a number or a truth value if the cell is one beyond doubt, and otherwise its text."""
        text = cell.strip().replace("\N{MINUS SIGN}", "-")
        if doubtful := _AMBIGUOUS.fullmatch(text):
            return float(text.replace(",", ".")) if doubtful[1] in self._signs else text
        if grouped := _GROUPED.fullmatch(text):
            text = text.replace(grouped[1], "")
        if _DECIMAL.fullmatch(text):
            text = text.replace(",", ".")
        for number in (int, float) if "_" not in text else ():
            with suppress(ValueError):
                return number(text)
        return _WORDS.get(text.lower(), _text(cell))
