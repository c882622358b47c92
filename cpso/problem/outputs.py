"""Outputs: the mapping, dataclass or named tuple that a function returns."""

from __future__ import annotations

import copy
import dataclasses
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpso._checks import show
from cpso.problem.returns import as_numbers, fields_of

_DEEPEST = 8  # containers within containers that a checkpoint follows


class Outputs(dict[str, Any]):
    """Stands in where the function's own class is out of reach. Entries are attributes too."""

    def __getattr__(self, name: str) -> Any:
        """Return an entry."""
        if name not in self:
            raise AttributeError(f"there is no output {name!r}; the outputs are {show(list(self))}")
        return self[name]


def as_array(value: Any) -> NDArray[np.float64] | None:
    """Return an output as real numbers, or None if it is something else."""
    if isinstance(value, float):
        return np.array(value)
    if value is None or isinstance(value, str | bytes | Mapping):
        return None
    try:
        return as_numbers(value, "")
    except (TypeError, OverflowError):
        return None


def as_complex(value: Any) -> NDArray[np.complex128] | None:
    """Return an output that holds complex numbers as an array, or None if it is something else."""
    if isinstance(value, float | int | str | Mapping):
        return None
    with suppress(TypeError, ValueError):
        if np.iscomplexobj(value):
            filled: NDArray[np.complex128] = np.ma.filled(np.ma.asarray(value, np.complex128), np.nan)
            return filled
    return None


def in_parts(fields: dict[str, Any]) -> dict[str, Any]:
    """Return outputs as files hold them: a complex `z` becomes `z.real` and `z.imag`."""
    parts: dict[str, Any] = {}
    for name, value in fields.items():
        z = as_complex(value)
        parts |= (
            {name: value} if z is None else {f"{name}.real": z.real.copy(), f"{name}.imag": z.imag.copy()}
        )
    return parts


def from_parts(parts: dict[str, Any]) -> dict[str, Any]:
    """Return the outputs that `in_parts` was given."""
    fields = dict(parts)
    for name in [name.removesuffix(".real") for name in parts if name.endswith(".real")]:
        real, imag = as_array(parts[f"{name}.real"]), as_array(parts.get(f"{name}.imag"))
        if real is not None and imag is not None and real.shape == imag.shape and name not in parts:
            z = real.astype(np.complex128)
            z.imag = imag
            fields[name] = z if z.ndim else complex(z)
            del fields[f"{name}.real"], fields[f"{name}.imag"]
    return fields


def with_fields(like: Any, fields: dict[str, Any]) -> Any:
    """Return outputs with these entries, of the same class as `like` where that can be done."""
    if type(like) is dict:
        return fields
    with suppress(Exception):
        if isinstance(like, tuple):
            return like._make(fields.values())  # type: ignore[attr-defined]
        if dataclasses.is_dataclass(like):
            twin = copy.copy(like)
            for name, value in fields.items():
                object.__setattr__(twin, name, value)
            return twin
        if isinstance(like, dict):
            mapping = copy.copy(like)
            mapping.update(fields)
            return mapping
    return Outputs(fields)


def detached(returned: Any) -> Any:
    """Return outputs that stay as they are when the function fills the same dict or arrays again."""
    if (fields := fields_of(returned)) is None:
        return returned.copy() if isinstance(returned, np.ndarray) else returned
    own = {name: v.copy() if isinstance(v, np.ndarray | list) else v for name, v in fields.items()}
    return with_fields(returned, own)


def by_point(returned: Any, count: int, source: str) -> Sequence[Any]:
    """Return what belongs to each point, from columns or from a sequence with an entry for each."""
    if (columns := fields_of(returned)) is not None:
        return Rows(returned, columns, count)
    rows = list(returned) if isinstance(returned, list | tuple) or np.ndim(returned) else [returned]
    if len(rows) != count:
        raise ValueError(f"{source} outputs or a value for each of {count} points; got {show(returned)}")
    return list(map(detached, rows))


class Rows(Sequence[Any]):
    """The outputs of each of `count` points, from a copy of their columns. A row is made when it is read."""

    def __init__(self, like: Any, columns: dict[str, Any], count: int) -> None:
        """`like` is an instance of the outputs' class."""
        self._like, self._count, self.columns = like, count, dict[str, Any]()
        for name, column in columns.items():
            listed = isinstance(column, list | tuple) or bool(getattr(column, "ndim", 0))
            if not listed or len(column) != count:  # It is the same for all, and an array will not fit.
                self.columns[name] = [Misshapen(column, count) if listed else column] * count
            else:
                self.columns[name] = column.copy() if type(column) is np.ndarray else list(map(_own, column))

    def __len__(self) -> int:
        """Return the number of points."""
        return self._count

    def __getitem__(self, row: Any) -> Any:
        """Return the outputs of one point."""
        row = range(self._count)[row]
        return with_fields(self._like, {name: _own(column[row]) for name, column in self.columns.items()})


def _own(cell: Any) -> Any:
    return cell.copy() if isinstance(cell, np.ndarray) else cell


def joined_by_point(parts: Sequence[Any], groups: Sequence[NDArray[np.intp]]) -> list[Any]:
    """Return what belongs to each point of a batch, from the calls for its groups of rows."""
    entries: dict[int, Any] = {}
    for part, rows in zip(parts, groups, strict=True):
        if part is None or np.isscalar(part):  # A branch that uses no column gives one value for all.
            part = [part] * len(rows)
        answers = by_point(part, len(rows), "a vectorized function must return")
        entries.update(zip(rows.tolist(), answers, strict=True))
    return [entries[row] for row in range(len(entries))]


@dataclasses.dataclass(frozen=True, eq=False)
class Misshapen:
    """An entry of a vectorized function's outputs that does not have a row for each of `count` points."""

    value: Any
    count: int


def as_data(value: Any, depth: int = 0) -> Any:
    """Return what a checkpoint can hold of outputs. Other objects become their `repr`."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, int | float | str):
        return value
    if isinstance(value, np.ndarray) and value.dtype.char in "?bBhHiIlLqQfd":
        return np.ma.filled(value.astype(np.float64), np.nan) if hasattr(value, "mask") else value
    if depth < _DEEPEST and (fields := fields_of(value)) is not None:
        return {str(name): as_data(entry, depth + 1) for name, entry in in_parts(fields).items()}
    if depth < _DEEPEST and isinstance(value, list | tuple):
        return [as_data(entry, depth + 1) for entry in value]
    numbers = as_array(value)
    return show(value) if numbers is None else numbers


def from_data(data: Any) -> Any:
    """Return outputs that a checkpoint held."""
    return Outputs(from_parts(data)) if isinstance(data, dict) else data
