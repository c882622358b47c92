"""A simulation's log: a CSV file that gains a row as each call ends."""

from __future__ import annotations

import csv
import io
import math
import os
import tempfile
import warnings
from collections import Counter
from collections.abc import Collection, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from cpso._checks import show
from cpso._csvfile import split_rows, to_cell, to_text
from cpso.space import Space
from cpso.storage.columns import OK, Columns
from cpso.storage.encodings import from_utf8
from cpso.storage.file import checked_path, refusal

Row: TypeAlias = dict[str, str]  # cells by column


def waiting_path(log: Path) -> Path:
    """Return the file that holds a log's rows while another program has the log locked."""
    return log.with_name(f"{log.stem}.waiting{log.suffix}")


class Log:
    """Appends to a file of the same columns. An output that first turns up later in a run widens it."""

    def __init__(self, path: Any, space: Space, needed: Collection[str]) -> None:
        """Refuse a file that has other variables, or cannot be written. Add the rows that wait beside it."""
        self.path, self._columns, self._needed = checked_path("log", path), Columns(space), needed
        self._file = _File(self.path, self._columns)
        self._spare = _File(waiting_path(self.path), self._columns)
        self._waiting = self._spare.read()  # rows that may not be in the log yet
        self._spared = len(self._waiting)  # how many of those the spare file holds
        self._in_doubt = bool(self._waiting)  # the log may hold some of them
        rows = self._file.read()
        # The outputs of earlier runs, and those that all of their calls had. The first call must agree.
        self._earlier = self._outputs(self._file.header)
        good = (row for row in rows if row[self._columns.status] == OK)
        given = [self._outputs(name for name, cell in row.items() if cell) for row in good]
        self._usual = set.intersection(*given) if given else self._earlier
        if not given and any(row.get(self._columns.status) for row in rows):
            self._earlier = set()  # Calls that failed show only some of the outputs.
        try:
            self.path.open("ab").close()
            self._flush()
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
        """Add rows. While the file is locked, as by a spreadsheet, they wait in a file beside it."""
        for row in rows:
            self._check(row)
        first = not self._waiting
        held = set(map(id, self._waiting))  # An interrupt can make the caller give the same rows again.
        self._waiting = self._waiting + [row for row in rows if id(row) not in held]
        try:
            self._flush()
        except (OSError, ValueError) as error:
            with suppress(OSError):
                self._set_aside()
            if not isinstance(error, PermissionError | ValueError):
                raise
            if first:
                message = f"{self._fault(error)}; its rows wait in {self._spare.path.name!r}"
                warnings.warn(message, RuntimeWarning, stacklevel=2)

    def take_any_outputs(self) -> None:
        """Hear that the file is this run's own, whatever outputs the next call has."""
        self._earlier = set()

    def recover(self, rows: list[Row]) -> None:
        """Add those of these rows that a kill or an interrupt kept out of the file."""
        self._in_doubt = True
        self.write(rows)

    def close(self) -> None:
        """Write the rows that wait, or else say where they are kept."""
        try:
            self._flush()
        except (OSError, ValueError) as error:
            try:
                self._set_aside()
                where = f"{str(self._spare.path)!r}. known= reads them, and the next run adds them to the log"
            except OSError:
                rescue = _File(Path(tempfile.mkdtemp(prefix="cpso-"), self.path.name), self._columns)
                rescue.append(self._waiting)
                where = repr(str(rescue.path))
            message = f"{self._fault(error)}, so its last {len(self._waiting):,} rows are in {where}"
            warnings.warn(message, RuntimeWarning, stacklevel=2)

    def _fault(self, error: Exception) -> str:
        fault = "has been saved in another form" if isinstance(error, ValueError) else "cannot be written"
        return f"the log {str(self.path)!r} {'is locked' if isinstance(error, PermissionError) else fault}"

    def _flush(self) -> None:
        """Write the rows that wait. Wherever this is interrupted, calling it again writes each row once."""
        if not self._waiting:
            return
        self.path.open("ab").close()  # While the file is locked, it is not read again for each row.
        in_doubt, self._in_doubt = self._in_doubt, True
        self._file.append(self._file.lacking(self._waiting) if in_doubt else self._waiting)
        if self._spared:
            self._spare.path.unlink(missing_ok=True)
        self._waiting, self._spared, self._in_doubt = [], 0, False

    def _set_aside(self) -> None:
        """Bring the spare file up to date."""
        spared, self._spared = self._spared, -1  # unknown, unless the rows are written
        self._spare.append(self._spare.lacking(self._waiting) if spared < 0 else self._waiting[spared:])
        self._spared = len(self._waiting)

    def _outputs(self, columns: Iterable[str]) -> set[str]:
        return {self._columns.output_of(name)[0] for name in columns if name not in self._columns.fixed}

    def _check(self, row: Row) -> None:
        if not self._earlier or row[self._columns.status] != OK:
            return
        outputs = self._outputs(row)
        if new := outputs - self._earlier:
            raise self._file.refusal(f"lack the output {show(sorted(new))[1:-1]}")
        if gone := self._usual - outputs:
            raise self._file.refusal(f"have {show(sorted(gone))[1:-1]}, which this run does not")
        self._earlier = set()


class _File:
    """Rows under a header. One that a kill or a full disk has cut short is passed over."""

    def __init__(self, path: Path, columns: Columns) -> None:
        self.path, self._fixed = path, columns.fixed
        self.header: list[str] = []
        self._open_quote = False  # the file ends inside a quoted cell
        self._stamp: tuple[int, int] | None = None  # of the file as this object last left it

    def read(self) -> list[Row]:
        """Return the whole rows, and refuse a file that is no log of these variables."""
        try:
            text = from_utf8(self.path.read_bytes())
        except FileNotFoundError:
            text = ""
        except UnicodeError:
            raise refusal(self.path, "is not CSV in UTF-8; give log another path") from None
        lines = [line for line in split_rows(text) if line.cells != [""]]
        self.header = header = list(map(to_text, lines[0].cells)) if lines else []
        self._open_quote = bool(lines) and lines[-1].open_quote
        lacking = [name for name in self._fixed if name not in header]
        if header and (lacking or len(set(header)) < len(header)):
            raise self.refusal(f"lack {show(lacking)[1:-1]}" if lacking else "repeat a name")
        whole = (line.cells for line in lines[1:] if not line.open_quote and len(line.cells) >= len(header))
        return [dict(zip(header, cells, strict=False)) for cells in whole]

    def lacking(self, rows: list[Row]) -> list[Row]:
        """Return those of these rows that the file does not hold."""
        written, lacking = Counter(map(_identity, self.read())), []
        for row in rows:
            written[identity := _identity(row)] -= 1
            if written[identity] < 0:
                lacking.append(row)
        return lacking

    def append(self, rows: list[Row]) -> None:
        """Add rows, with any columns that are new."""
        if not rows:
            return
        if self._stamp != self._current_stamp():  # Someone may have moved its columns, or removed it.
            self.read()
        names = dict.fromkeys(name for row in rows for name in row)
        if names.keys() - self.header:
            self._widen(names)
        text = _lines([row.get(name, "") for name in self.header] for row in rows)
        with self.path.open("a+b") as file:
            file.seek(-1, os.SEEK_END)
            ending = b'"\r\n' if self._open_quote else b"" if file.read(1) == b"\n" else b"\r\n"
            file.write(ending + text)
            file.flush()  # An interrupt may keep the file from being closed until later.
        self._open_quote, self._stamp = False, self._current_stamp()

    def _current_stamp(self) -> tuple[int, int] | None:
        with suppress(FileNotFoundError):
            status = self.path.stat()
            return status.st_size, status.st_mtime_ns
        return None

    def _widen(self, names: Iterable[str]) -> None:
        """Replace the file in one step, so that a kill leaves the old one or the new one."""
        rows, last = self.read(), self._fixed[-2:]
        header = [*(name for name in dict.fromkeys([*self.header, *names]) if name not in last), *last]
        partial = self.path.with_name(self.path.name + ".partial")
        try:
            partial.write_bytes(
                _lines([map(to_cell, header), *([r.get(n, "") for n in header] for r in rows)])
            )
            os.replace(partial, self.path)
        finally:
            with suppress(OSError):
                partial.unlink()
        self.header, self._open_quote = header, False

    def refusal(self, fault: str) -> ValueError:
        """Return the error for a file whose columns do not fit."""
        advice = "Give log another path; known= can still read this one if it has the variables"
        return refusal(
            self.path, f"is not a log of this simulation: its columns {show(self.header)} {fault}. {advice}"
        )


def _identity(row: Row) -> frozenset[tuple[str, str]]:
    """Return what stays of a row when a spreadsheet has saved the file."""

    def kept(cell: str) -> str:
        with suppress(ValueError):
            return f"{float(cell):.15g}"
        return cell.encode(errors="backslashreplace").decode().casefold()

    return frozenset((name, kept(cell)) for name, cell in row.items() if cell)


def _lines(rows: Iterable[Iterable[str]]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue().encode(errors="backslashreplace")
