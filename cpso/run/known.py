"""`known=`: earlier evaluations, from pairs, a table or a log."""

from __future__ import annotations

import math
import os
import warnings
from collections.abc import Iterator, Mapping
from functools import partial
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpso._checks import show, suggestion
from cpso._core.engine.driving import Engine
from cpso._notes import depth_of_user
from cpso.evaluation.reader import FAILED, Reader, Reading
from cpso.problem.outputs import Outputs, by_point
from cpso.problem.returns import VALUE, fields_of
from cpso.space.points import read_points
from cpso.storage import columns as log
from cpso.storage.columns import Columns
from cpso.storage.log import waiting_path
from cpso.storage.rounding import coordinate_slack, move_inside, move_to_feasible
from cpso.storage.table import Record, read_table

if TYPE_CHECKING:
    from cpso.evaluation.constraints import Source

_Array = NDArray[np.float64]
_FORMS = "known must be a pair (points, values), a DataFrame or the path of a log"
_VALUES = (VALUE, "fun")  # what a table may call the objective's values


class _Row(NamedTuple):
    where: str
    x: _Array
    reading: Reading


class Carried(NamedTuple):
    """As `known`: the calls of a run that goes on under other constraints, and what it knew besides."""

    log: Path | None
    calls: int  # the last rows of the log are those of this run
    kept: list[tuple[_Array, Any]]  # the points and outputs that its checkpoint holds
    known: Any


class Known:
    """The valid rows. A point may have several, as it does where values are noisy."""

    def __init__(self, given: Any, reader: Reader, constraints: Source | None) -> None:
        """Read them, and warn of those that are skipped. `constraints` are those known before a call."""
        space = self._space = reader.problem.space
        self._reader, self._constraints, self._columns = reader, constraints, Columns(space)
        self._skipped: dict[str, list[str]] = {}  # rows, by cause
        rows = self._allowed(self._rows(given))
        answered = {(row.x + 0.0).tobytes() for row in rows if not _has_failed(row.reading)}
        rows = [row for row in rows if not (_has_failed(row.reading) and (row.x + 0.0).tobytes() in answered)]
        self._readings = [row.reading for row in rows]
        self._points = np.reshape([row.x for row in rows], (-1, len(space)))
        self._coordinates = (
            space.region.confine(space.region.encode(self._points))[0] if rows else self._points
        )
        for cause, places in self._skipped.items():
            more = f", and {len(places) - 1:,} more like it" if len(places) > 1 else ""
            warnings.warn(
                f"known: skipped {places[0]}, which {cause}{more}", UserWarning, stacklevel=depth_of_user()
            )

    def best(self, count: int) -> _Array:
        """Return the search coordinates of at most that many points, best first."""
        ranks = [
            (
                self._reader.shortfall(reading.answer),
                self._reader.problem.sign * np.ravel(reading.answer)[0],
                index,
            )
            for index, reading in enumerate(self._readings)
            if not _has_failed(reading)
        ]
        first: dict[bytes, int] = {}
        for *_, index in sorted(ranks):
            first.setdefault((self._points[index] + 0.0).tobytes(), index)
        return self._coordinates[list(first.values())[:count]]

    def enter(self, engine: Engine) -> None:
        """Make them part of a run that has not begun."""
        if self._readings:
            slack = coordinate_slack(self._space, self._points, self._coordinates)
            answers, outputs = zip(*self._readings, strict=True)
            engine.admit(self._coordinates, slack, self._points, self._before(), answers, outputs)

    def _before(self) -> _Array:
        if self._constraints is None or not self._readings:
            return np.zeros((len(self._points), 0))
        return self._constraints.measure(self._points)

    def calls(self, engine: Engine) -> tuple[_Array, _Array]:
        """Return their search coordinates, and each one's signed objective and values of the constraints."""
        answers = np.empty((len(self._readings), 1 + engine.feasibility.count(True)))
        for row, reading in zip(answers, self._readings, strict=True):
            row[:] = reading.answer
        values = [self._reader.problem.sign * answers[:, :1], self._before(), answers[:, 1:]]
        return self._coordinates, np.hstack(values)

    def _rows(self, given: Any) -> list[_Row]:
        if isinstance(given, Carried):
            return self._from_run(given) + ([] if given.known is None else self._rows(given.known))
        if isinstance(given, str | os.PathLike):
            return list(self._from_table(self._read(given)))
        if isinstance(given, tuple | list) and len(given) == 2 and not self._is_record(given[1]):
            return list(self._from_pair(*given))
        return list(self._from_table(_records(given)))

    def _from_run(self, run: Carried) -> list[_Row]:
        """A call that lacks an output which is needed now is skipped."""
        needed = [name for name in self._reader.needed if name not in self._reader.expressions.optional]
        rows, records = [], []
        for x, outputs in run.kept:
            if all(name in outputs for name in needed):
                rows.append(_Row("the checkpoint's best", x, self._reading("the checkpoint", x, outputs)))
        for where, cells in self._read(run.log) if run.log is not None and run.calls else ():
            if cells is not None and not self._status(cells).startswith(log.ERROR):
                present = {self._columns.output_of(name)[0] for name in cells}
                records.append(Record(where, cells | {name: None for name in needed if name not in present}))
        return rows + list(self._from_table(records[-run.calls :]))

    def _status(self, cells: dict[str, Any]) -> str:
        return str(cells.get(self._columns.status)).strip().lower()

    def _skip(self, where: str, cause: str) -> None:
        self._skipped.setdefault(cause, []).append(where)

    def _is_record(self, entry: Any) -> bool:
        return isinstance(entry, Mapping) and any(name in entry for name in self._space.variables)

    def _read(self, given: Any) -> list[Record]:
        path, columns, names = Path(given).expanduser(), self._columns, self._space.names
        if not path.is_file():
            raise FileNotFoundError(f"{_FORMS}; there is no file {str(path)!r}")
        others = [*(self._reader.needed or _VALUES), columns.seconds, columns.status]
        texts = {columns.status: [], **{names[index]: labels for index, labels in columns.labels.items()}}
        files = filter(Path.is_file, (path, waiting_path(path.resolve())))
        # A call that was made again has its own time, so a row that is wholly the same is a copy.
        records: dict[str, Record] = {}
        for record in (record for file in files for record in read_table(file, names, others, texts)):
            records.setdefault(record.where if record.cells is None else repr(record.cells), record)
        return list(records.values())

    def _from_pair(self, points: Any, values: Any) -> Iterator[_Row]:
        if hasattr(points, "__len__") and not len(points) and not len(values):
            return
        if len(self._space) == 1 and isinstance(points, list | tuple | np.ndarray) and np.ndim(points) == 1:
            points = [point if isinstance(point, Mapping) else [point] for point in points]
        rows, single = read_points(self._space._plan, points, "known's points")
        if single and fields_of(values) is not None:
            values = [values]
        for index, entry in enumerate(by_point(values, len(rows), "known needs")):
            yield _Row(f"row {index}", rows[index], self._reading(f"row {index}", rows[index], entry))

    def _reading(self, where: str, x: _Array, entry: Any) -> Reading:
        """A number stands for the objective, if no constraint needs more."""
        try:
            problem = self._reader.problem
            if fields_of(entry) is None and not problem.after_call and problem.misfit is None:
                return FAILED if entry is None else self._reader.numbers(entry)
            return self._reader.read(x, entry)
        except (TypeError, ValueError) as error:
            raise type(error)(f"known: in {where}, {error}") from None

    def _from_table(self, records: list[Record]) -> Iterator[_Row]:
        columns, source, fitted = self._columns, None, self._reader.problem.misfit is not None
        for where, cells in records:
            if cells is None:
                self._skip(where, "is cut short")
                continue
            status = self._status(cells)
            if status.startswith(log.ERROR):  # the run ended there, and the cause may have been put right
                continue
            x = self._point(where, cells)
            if status.startswith((log.FAILED, log.TIMEOUT)):
                yield _Row(where, x, FAILED)
                continue
            outputs = columns.outputs(cells)
            outputs = Outputs(
                {name: v for name, v in outputs.items() if name not in self._reader.expressions.taken}
            )
            if not self._reader.problem.has_outputs and not (fitted and self._reader.needed):
                source = source or self._value_column(cells)
            present = {columns.output_of(name)[0] for name in cells}
            needed = [source] if source else [name for name in self._reader.needed if name in present]
            if blank := [name for name in needed if name not in outputs]:
                self._skip(where, f"lacks a number for {blank[0]!r}")
            elif source and fitted:
                yield _Row(where, x, self._reading(where, x, outputs[source]))
            elif source:
                value = self._number(where, source, outputs[source])
                yield _Row(where, x, Reading(value))
            else:
                yield _Row(where, x, self._reading(where, x, outputs))

    def _value_column(self, cells: dict[str, Any]) -> str:
        others = [self._columns.output_of(name)[0] for name in cells if name not in self._columns.fixed]
        others = [
            name for name in others if name not in self._space.variables and not name.startswith("Unnamed: ")
        ]
        for name in _VALUES if len(others) != 1 else others:
            if name in others:
                return name
        raise ValueError(
            f"known needs a column called 'value', or just one besides the variables; got {show(others)}. "
            "If the function returns outputs by name, pass objective="
        )

    def _point(self, where: str, cells: dict[str, Any]) -> _Array:
        """Return a row's variables, with NaN for a blank or an unknown option."""
        for name in self._space.variables:  # A table in memory may hold a whole array in one cell.
            if name in cells and name not in self._space.names:
                cells |= {f"{name}[{', '.join(map(str, i))}]": v for i, v in np.ndenumerate(cells.pop(name))}
        x = np.full(len(self._space), np.nan)
        for index, name in enumerate(self._space.names):
            if name not in cells and index not in self._space._plan.resting:
                hint = suggestion(name, list(cells))
                raise ValueError(f"known lacks the variable {name!r}; it has {show(list(cells))}.{hint}")
            if index in self._columns.labels:
                x[index] = self._columns.option(index, cells.get(name))
            elif cells.get(name) is not None:
                x[index] = self._number(where, name, cells[name])
        return x

    def _number(self, where: str, name: str, cell: Any) -> float:
        if not isinstance(cell, Real | np.bool_):
            raise ValueError(f"known: {where} must have a plain number for {name!r}; got {show(cell)}")
        return float(cell)

    def _allowed(self, rows: list[_Row]) -> list[_Row]:
        """Return those that lie in the space, and meet the constraints that come before a call."""
        if not rows:
            return rows
        space, points = self._space, np.array([row.x for row in rows])
        valid = move_inside(space, points)
        allowed = valid.copy()
        if self._constraints is not None and valid.any():
            moved = points[valid]
            allowed[valid] = move_to_feasible(
                space, moved, partial(self._constraints.satisfied, exactly=False)
            )
            points[valid] = moved
        for index in np.flatnonzero(~allowed):
            cause = "violates a constraint" if valid[index] else "is outside the space"
            for blank in np.flatnonzero(np.isnan(points[index]))[:1]:
                cause += f" (it has no valid value for {space.names[blank]!r})"
            self._skip(rows[index].where, cause)
        return [rows[index]._replace(x=points[index]) for index in np.flatnonzero(allowed)]


def _has_failed(reading: Reading) -> bool:
    return bool(np.isnan(np.ravel(reading.answer)[0]))


def _records(given: Any) -> list[Record]:
    """Return the rows of a DataFrame, of columns by name, or of a list of dicts."""
    if hasattr(given, "reset_index") and hasattr(given, "columns"):
        table = (
            given.reset_index()
            if any(name not in (None, *given.columns) for name in given.index.names)
            else given
        )
        rows = table.astype(object).where(table.notna(), math.nan).to_dict("records")
    elif isinstance(given, Mapping) and given and all(np.ndim(column) for column in given.values()):
        rows = by_point(dict(given), len(next(iter(given.values()))), "known needs")
    elif isinstance(given, list | tuple) and all(isinstance(row, Mapping) for row in given):
        rows = given
    else:
        raise TypeError(f"{_FORMS}; got {show(given)}")
    return [Record(f"row {i}", {str(name): v for name, v in row.items()}) for i, row in enumerate(rows)]
