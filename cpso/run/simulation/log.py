"""A simulation's log: a CSV file that gains a row as each call ends."""

from __future__ import annotations

import csv
import io
import math
import os
import warnings
from collections.abc import Collection, Iterable
from contextlib import suppress
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from cpso._checks import show
from cpso._csvfile import to_cell, to_text
from cpso.run.checkpoint.file import checked_path, refusal
from cpso.run.simulation.columns import OK, Columns
from cpso.space import Space

Row: TypeAlias = dict[str, str]  # cells by column


class Log:
    """Appends to a file of the same columns. An output that first turns up later in a run widens it."""

    def __init__(self, path: Any, space: Space, needed: Collection[str]) -> None:
        """Refuse a file that has other variables, or cannot be written."""
        self.path, self._columns, self._needed = checked_path("log", path), Columns(space), needed
        self._waiting: list[Row] = []  # while another program has the file locked
        header, rows = self._read()
        lacking = [name for name in self._columns.fixed if name not in header]
        if header and (lacking or len(set(header)) < len(header)):
            raise self._refusal(header, f"lack {show(lacking)[1:-1]}" if lacking else "repeat a name")
        # The outputs of earlier runs, and those that all of their calls had. The first call must agree.
        self._earlier = self._outputs(header)
        good = (row for row in rows if row.get(self._columns.status) == OK)
        given = [self._outputs(name for name, cell in row.items() if cell) for row in good]
        self._usual = set.intersection(*given) if given else self._earlier
        self._header = header
        try:
            self.path.open("ab").close()
        except OSError as error:
            raise OSError(error.errno, f"cannot write the log ({error.strerror})", str(self.path)) from None

    def row(self, x: NDArray[np.float64], returned: Any, seconds: float, status: str) -> Row:
        """Return the row of a call. A blank cell says that there was no such value, so NaN is written out."""
        columns = self._columns
        values = columns.of_point(x) | dict(columns.of_outputs(returned, self._needed))
        values |= {columns.seconds: float(f"{seconds:.4g}"), columns.status: status}
        return {
            name: "nan" if isinstance(v, float) and math.isnan(v) else to_cell(v)
            for name, v in values.items()
        }

    def write(self, rows: list[Row]) -> None:
        """Add rows. If the file is locked, as by a spreadsheet, they are added with the next."""
        for row in rows:
            self._check(row)
        warned, self._waiting = bool(self._waiting), self._waiting + rows
        try:
            self.flush()
        except PermissionError:
            if not warned:
                message = f"the log {str(self.path)!r} is locked; its rows wait until it is free"
                warnings.warn(message, RuntimeWarning, stacklevel=2)

    def take_any_outputs(self) -> None:
        """Hear that the file is this run's own, whatever outputs the next call has."""
        self._earlier = set()

    def recover(self, rows: list[Row]) -> None:
        """Add those of these rows that a kill kept out of the file."""
        written = self._read()[1]
        self.write([row for row in rows if not any(row.items() <= other.items() for other in written)])

    def flush(self) -> None:
        """Write the rows that wait."""
        if not self._waiting:
            return
        names = dict.fromkeys(name for row in self._waiting for name in row)
        if names.keys() - self._header or not (self.path.exists() and self.path.stat().st_size):
            self._widen(names)
        text = _lines([row.get(name, "") for name in self._header] for row in self._waiting)
        with self.path.open("a+b") as file:
            file.seek(-1, os.SEEK_END)
            file.write(text if file.read(1) == b"\n" else b"\r\n" + text)  # after a row that was cut short
        self._waiting = []

    def _widen(self, names: Iterable[str]) -> None:
        """Replace the file in one step, so that a kill leaves the old one or the new one."""
        header, rows = self._read()
        last = self._columns.fixed[-2:]
        header = [*(name for name in dict.fromkeys([*header, *names]) if name not in last), *last]
        partial = self.path.with_name(self.path.name + ".partial")
        whole = (row for row in rows if self._columns.status in row)
        try:
            partial.write_bytes(
                _lines([map(to_cell, header), *([r.get(n, "") for n in header] for r in whole)])
            )
            os.replace(partial, self.path)
        finally:
            with suppress(OSError):
                partial.unlink()
        self._header = header

    def _read(self) -> tuple[list[str], list[Row]]:
        try:
            with self.path.open(newline="", encoding="utf-8-sig") as file:
                lines = [line for line in csv.reader(file) if line]
        except FileNotFoundError:
            return [], []
        except (UnicodeError, csv.Error):
            raise refusal(self.path, "is not CSV in UTF-8; give log another path") from None
        header = list(map(to_text, lines[0])) if lines else []
        return header, [dict(zip(header, line, strict=False)) for line in lines[1:]]

    def _outputs(self, columns: Iterable[str]) -> set[str]:
        return {self._columns.output_of(name)[0] for name in columns if name not in self._columns.fixed}

    def _check(self, row: Row) -> None:
        if not self._earlier or row[self._columns.status] != OK:
            return
        outputs = self._outputs(row)
        if new := outputs - self._earlier:
            raise self._refusal(self._header, f"lack the output {show(sorted(new))[1:-1]}")
        if gone := self._usual - outputs:
            raise self._refusal(self._header, f"have {show(sorted(gone))[1:-1]}, which this run does not")
        self._earlier = set()

    def _refusal(self, header: list[str], fault: str) -> ValueError:
        advice = "Give log another path; known= can still read this one if it has the variables"
        return refusal(
            self.path, f"is not a log of this simulation: its columns {show(header)} {fault}. {advice}"
        )


def _lines(rows: Iterable[Iterable[str]]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue().encode(errors="backslashreplace")
