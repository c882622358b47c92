"""`Calls`: the rows of a log in their order, with what each was worth. The log may still be growing."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpso._checks import show, suggestion
from cpso.problem.objectives import positional_names
from cpso.problem.outputs import Outputs
from cpso.problem.returns import VALUE
from cpso.run.search import Search
from cpso.storage.columns import ERROR, FAILED, TIMEOUT, Columns
from cpso.storage.file import patiently
from cpso.storage.log import waiting_path
from cpso.storage.rounding import move_inside
from cpso.storage.table import read_table

_Array = NDArray[np.float64]
_Row = dict[str, Any]

_NO_VALUE = "the objective was NaN, or an output that the run needs was missing"
# What differs between two failures of one kind. An exit code or a signal tells kinds apart.
_DETAIL = re.compile(r"(?<!exit code )(?<!signal )(?<![\w.])[-+]?(?:0x[\da-f]+|\d[\d.]*(?:e[-+]?\d+)?)", re.I)


class Variable(NamedTuple):
    """Its value in each call, or NaN where it was inactive. With `labels`, values are places among those."""

    name: str
    values: _Array
    labels: tuple[str, ...] = ()
    log: bool = False


@dataclass(frozen=True)
class Calls:
    """Each array has an entry for each call.

    signs:  by objective, -1 if it is maximized and otherwise 1. Empty if the objective is not known
    values: of the objectives, as an (n, k) array in the user's signs
    faults: why a call failed, or an empty text
    valid:  the call worked, lies in the space and meets the constraints
    notes:  what a reader should know about how the log was read
    """

    rows: list[_Row]
    variables: list[Variable]
    signs: dict[str, float]
    values: _Array
    faults: list[str]
    valid: NDArray[np.bool_]
    notes: list[str] = field(default_factory=list)

    @property
    def failed(self) -> NDArray[np.bool_]:
        """Which calls gave no value."""
        return np.array(list(map(bool, self.faults)), bool)

    def best_so_far(self, objective: int = 0) -> _Array:
        """Return the best valid value after each call, or NaN while there is none."""
        sign = list(self.signs.values())[objective]
        return sign * np.fmin.accumulate(np.where(self.valid, sign * self.values[:, objective], np.nan))

    def failures(self) -> list[list[int]]:
        """Return the failed calls in groups whose reasons differ only in numbers, the largest group first."""
        groups: dict[str, list[int]] = {}
        for index, fault in enumerate(self.faults):
            if fault:
                groups.setdefault(_DETAIL.sub("#", fault), []).append(index)
        return sorted(groups.values(), key=len, reverse=True)


def judged_calls(path: Path, search: Search) -> Calls:
    """Return the calls of a log, judged by a run's objectives and constraints."""
    problem, space, reader = search.problem, search.problem.space, search.reader
    columns, names = Columns(space), space.names
    texts = {columns.status: [], **{names[index]: labels for index, labels in columns.labels.items()}}
    rows, notes = _read(path, names, [*reader.needed, VALUE, columns.seconds, columns.status], texts)
    points = np.array([[_number(row.get(name)) for name in names] for row in rows]).reshape(-1, len(names))
    for index in columns.labels:
        points[:, index] = [columns.option(index, row.get(names[index])) for row in rows]
    logs = space._plan.declared.logs
    variables = [
        Variable(name, points[:, index].copy(), tuple(columns.labels.get(index, ())), index in logs)
        for index, name in enumerate(names)
    ]
    valid = move_inside(space, points) if rows else np.zeros(0, bool)
    if outside := int((~valid).sum()):
        notes.append(f"{counted(outside, 'call')} of the log lay outside the run's present bounds.")
    texts_only = all(isinstance(constraint.fun, str) for constraint in problem.before_call)
    if search.constraints is not None and texts_only and valid.any():
        valid[valid] = search.constraints.satisfied(points[valid], exactly=False)
    faults = [_fault(row.get(columns.status)) for row in rows]
    answers = [
        math.nan if fault else _answer(search, x, columns.outputs(row))
        for x, row, fault in zip(points, rows, faults, strict=True)
    ]
    signs = _signs(search)
    values = np.full((len(rows), len(signs)), np.nan)
    for index, answer in enumerate(answers):
        values[index] = np.ravel(answer)[: len(signs)]
        valid[index] &= not reader.shortfall(answer)
    return _with_failures(Calls(rows, variables, signs, values, faults, valid, notes))


def bare_calls(path: Path, objective: str | None, maximize: bool, variables: Sequence[str] | None) -> Calls:
    """Return the calls of a log that comes without its run, and so without bounds or constraints."""
    try:
        rows, notes = _read(path, ["status"], ["seconds"], {"status": [], "status (call)": []})
    except ValueError:
        raise ValueError(
            f"{str(path)!r} is not a log, which is CSV with a column 'status' and as many cells in each row"
        ) from None
    header = list(dict.fromkeys(name for row in rows for name in row))
    seconds, status = (f"{n} (call)" if f"{n} (call)" in header else n for n in ("seconds", "status"))
    header = [name for name in header if name not in (seconds, status)]
    faults = [_fault(row.get(status)) for row in rows]
    for name in [*filter(None, [objective]), *(variables or ())]:
        if name not in header and not all(faults):
            raise ValueError(
                f"{str(path)!r} has no column {name!r}.{suggestion(name, header)} It has {show(header)}"
            )
    if objective is None and header[-1:] == [VALUE]:
        objective, variables = VALUE, variables or header[:-1]
    if variables is None:
        variables = _likely_variables(header, objective, [r for r, f in zip(rows, faults, strict=True) if f])
        if objective is not None and rows:
            notes.append(
                f"A log does not say where its variables end, so these are a guess: {', '.join(variables)}. "
                "Name them with --variables."
            )
    signs = {} if objective is None else {objective: -1.0 if maximize else 1.0}
    values = np.array([[_number(row.get(name)) for name in signs] for row in rows])
    calls = Calls(
        [{name: row.get(name) for name in header} for row in rows],
        [column(name, rows) for name in variables],
        signs,
        values.reshape(len(rows), len(signs)),
        faults,
        np.ones(len(rows), bool),
        notes,
    )
    return _with_failures(calls)


def column(name: str, rows: list[_Row]) -> Variable:
    """Return a column of numbers, or else of labels."""
    cells = [row.get(name) for row in rows]
    if not any(isinstance(cell, str | bool) for cell in cells):
        return Variable(name, np.array(list(map(_number, cells))))
    places = {label: k for k, label in enumerate(sorted({str(cell) for cell in cells if cell is not None}))}
    values = [math.nan if cell is None else places[str(cell)] for cell in cells]
    return Variable(name, np.array(values, np.float64), tuple(places))


def counted(count: int, noun: str) -> str:
    """Return "1 call" or "2 calls"."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _read(
    path: Path, names: Sequence[str], others: Collection[str], texts: Mapping[str, Sequence[str]]
) -> tuple[list[_Row], list[str]]:
    """Return the whole rows, with those that wait beside a locked log, and a note if any are cut short."""
    files = [path, *filter(Path.is_file, [waiting_path(path)])]
    try:
        records = [record for file in files for record in patiently(read_table, file, names, others, texts)]
    except ValueError as error:
        raise ValueError(str(error).removeprefix("known: ")) from None
    rows = [record.cells for record in records if record.cells is not None]
    cut = len(records) - len(rows)
    return rows, [f"{counted(cut, 'row')} of the log had been cut short, and did not count."] * bool(cut)


def _number(cell: Any) -> float:
    return float(cell) if isinstance(cell, int | float) else math.nan


def _fault(status: Any) -> str:
    text = str(status).strip()
    if not text.lower().startswith((FAILED, TIMEOUT, ERROR)):
        return ""
    return text.removeprefix(f"{FAILED}: ")


def _answer(search: Search, x: _Array, outputs: dict[str, Any]) -> Any:
    """Return the objectives of a row and then its constraints on outputs, or NaN if it lacks an output."""
    reader = search.reader
    if not search.problem.has_outputs:
        return _number(outputs.get(VALUE))
    if not search.problem.expressions and VALUE in outputs:
        return reader.numbers(outputs[VALUE]).answer
    taken, optional = reader.expressions.taken, reader.expressions.optional
    if not outputs or any(name not in outputs and name not in optional for name in reader.needed):
        return math.nan
    return reader.read(x, Outputs({name: v for name, v in outputs.items() if name not in taken})).answer


def _signs(search: Search) -> dict[str, float]:
    problem, front = search.problem, search.reader.front
    if problem.objectives is None or front is None:
        return {problem.objective or VALUE: problem.sign}
    names = front.names or positional_names(len(problem.objectives.signs or "ab"))
    return dict(zip(names, problem.objectives.signs or [1.0] * len(names), strict=True))


def _likely_variables(header: list[str], objective: str | None, failed: list[_Row]) -> list[str]:
    """The variables come before the objective, and a call that failed seldom has outputs."""
    names = header[: header.index(objective)] if objective in header else list(header)
    while failed and names and all(row.get(names[-1]) is None for row in failed):
        names.pop()
    return names


def _with_failures(calls: Calls) -> Calls:
    """Count a call that gave NaN as failed, and give no failed call a value."""
    for index in np.flatnonzero(np.isnan(calls.values).any(axis=1)):
        calls.faults[index] = calls.faults[index] or _NO_VALUE
    calls.values[calls.failed], calls.valid[calls.failed] = np.nan, False
    return calls
