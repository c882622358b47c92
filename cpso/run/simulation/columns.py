"""The columns of a log: what they are called, and how variables and outputs stand in them."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpso._csvfile import to_text
from cpso.run.objective.returns import fields_of
from cpso.run.simulation.outputs import as_array, from_parts, in_parts
from cpso.space import Space
from cpso.space.points import position

VALUE = "value"  # the column of a function that returns one number
OK, TIMEOUT, FAILED, ERROR = "ok", "timeout", "failed", "error"  # what a status begins with

_RENAMED = " (output)"  # follows an output that has the name of another column
_MOST_ENTRIES = 100  # of an array that no expression uses
_ENTRY = re.compile(r"(.+)\[(\d+(?:, ?\d+)*)\]", re.DOTALL)


class Columns:
    """Those of the variables come first, then the outputs, and last the seconds and the status."""

    def __init__(self, space: Space) -> None:
        """Find the names, and a label for each option that is not a number."""
        self.space, plan = space, space._plan
        self.seconds, self.status = (
            f"{name} (call)" if name in space.names else name for name in ("seconds", "status")
        )
        self.fixed = (*space.names, self.seconds, self.status)
        self.labels = {
            index: _labels(choice.options)
            for index, choice in plan.declared.choices.items()
            if index not in plan.values
        }

    def of_point(self, x: NDArray[np.float64]) -> dict[str, Any]:
        """Return each variable's value. An inactive one has None."""
        plan, values = self.space._plan, x.tolist()
        for index in plan.declared.whole.nonzero()[0].tolist():
            if index in self.labels:
                values[index] = self.labels[index][int(values[index])]
            elif values[index].is_integer():
                values[index] = int(values[index])
        active = plan.active(x[None])[0]
        return {name: v if on else None for name, v, on in zip(self.space.names, values, active, strict=True)}

    def option(self, index: int, cell: Any) -> float:
        """Return the position of the option that a cell holds or names, or NaN."""
        options, labels = self.space._plan.declared.choices[index].options, self.labels[index]
        if isinstance(cell, str) and cell in labels:
            return labels.index(cell)
        if isinstance(cell, float) and math.isnan(cell):  # as pandas reads None
            cell = None
        if not math.isnan(found := position(options, cell)):
            return found
        near = [
            k for k, label in enumerate(labels) if label.casefold() == to_text(str(cell).strip()).casefold()
        ]
        return near[0] if len(near) == 1 else math.nan

    def of_outputs(self, returned: Any, needed: Collection[str]) -> Iterator[tuple[str, Any]]:
        """Yield the numbers and texts among outputs, and the entries of arrays that are small or needed."""
        fields = fields_of(returned)
        if fields is None:
            number = as_array(returned)
            fields = {} if number is None or needed else {VALUE: number.squeeze()}
            if number is not None and number.size > 1 and number.shape == (len(needed),):
                fields = dict(zip(needed, number, strict=True))
        needed = {f"{name}{part}" for name in needed for part in ("", ".real", ".imag")}
        for key, value in in_parts(fields).items():
            name = f"{key}{_RENAMED}" if key in self.fixed or key in self.space.variables else str(key)
            if isinstance(value, str | int | np.integer | np.bool_):
                yield name, value
            elif value is None:
                yield name, math.nan if key in needed else None
            elif (array := as_array(value)) is None:
                continue
            elif not array.ndim:
                yield name, float(array)
            elif array.size <= _MOST_ENTRIES or key in needed:
                for index, entry in np.ndenumerate(array):
                    yield f"{name}[{', '.join(map(str, index))}]", float(entry)

    def output_of(self, column: str) -> tuple[str, tuple[int, ...]]:
        """Return the output that a column belongs to, and its index there."""
        entry = _ENTRY.fullmatch(column)
        name, index = (entry[1], tuple(map(int, entry[2].split(",")))) if entry else (column, ())
        return name.removesuffix(_RENAMED), index

    def outputs(self, cells: Mapping[str, Any]) -> dict[str, Any]:
        """Return the outputs in the cells of a row that are not blank, with arrays put together again."""
        outputs: dict[str, Any] = {}
        arrays: dict[str, dict[tuple[int, ...], float]] = {}
        for column, value in cells.items():
            if column in self.fixed or value is None:
                continue
            name, index = self.output_of(column)
            if index and isinstance(value, int | float):
                arrays.setdefault(name, {})[index] = value
                outputs[name] = None
            else:
                outputs[column if index else name] = value
        for name, entries in arrays.items():
            indices = list(entries)
            shape = np.max(indices, axis=0) + 1 if len(set(map(len, indices))) == 1 else [0]
            if math.prod(shape) != len(entries):  # These are names such as T[300], or an entry is blank.
                del outputs[name]
                outputs |= {f"{name}[{', '.join(map(str, i))}]": value for i, value in entries.items()}
                continue
            outputs[name] = np.empty(shape)
            outputs[name][tuple(np.transpose(indices))] = list(entries.values())
        return from_parts(outputs)


def _labels(options: Sequence[Any]) -> list[str]:
    """Return texts that differ, and that are the same in the next process."""

    def label(option: Any) -> str:
        name = (
            option if isinstance(option, str) else getattr(option, "name", getattr(option, "__name__", None))
        )
        return name if isinstance(name, str) else re.sub(r" at 0x[0-9a-fA-F]+", "", repr(option))

    labels = list(map(label, options))
    return [
        text if text.strip() and labels.count(text) == 1 else f"{text} #{index}".strip()
        for index, text in enumerate(labels)
    ]
