"""The columns of a log: what they are called, and how variables and outputs stand in them."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpso._csvfile import to_text
from cpso.problem.outputs import as_array, from_parts, in_parts
from cpso.problem.returns import VALUE, fields_of
from cpso.space import Space
from cpso.space.points import position
from cpso.storage.encodings import folded

OK, TIMEOUT, FAILED, ERROR = "ok", "timeout", "failed", "error"  # what a status begins with

_RENAMED = " (output)"  # follows an output that has the name of another column
_MOST_ENTRIES = 100  # of an array that no expression uses
_MISSING = frozenset({"NA", "N/A", "n/a", "NULL", "null", "None", "<NA>"})  # texts that pandas reads as NaN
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
        self._finders: dict[int, _Finder] = {}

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
        if index not in self._finders:
            self._finders[index] = _Finder(
                self.space._plan.declared.choices[index].options, self.labels[index]
            )
        return self._finders[index].find(cell)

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


class _Finder:
    """Finds the option that a cell holds or names, in constant time unless it cannot be hashed."""

    def __init__(self, options: Sequence[Any], labels: list[str]) -> None:
        self._options = options
        self._by_label = {label: k for k, label in enumerate(labels)}
        self._by_value: dict[Any, int] = {}
        self._by_spelling: dict[str, float] = {}
        for k, (option, label) in enumerate(zip(options, labels, strict=True)):
            with suppress(TypeError):
                self._by_value.setdefault((str if isinstance(option, str) else type(option), option), k)
            spelling = folded(label)
            self._by_spelling[spelling] = math.nan if spelling in self._by_spelling else k
        missing = [self._by_label[label] for label in _MISSING if label in self._by_label]
        self._missing = missing[0] if len(missing) == 1 else math.nan

    def find(self, cell: Any) -> float:
        if isinstance(cell, str):
            exact = self._by_label.get(
                cell, self._by_value.get((str, cell), self._by_label.get(to_text(cell)))
            )
            if exact is not None:
                return exact
        elif isinstance(cell, float) and math.isnan(cell):
            return self._by_value.get((type(None), None), self._missing)
        else:
            with suppress(TypeError, KeyError):
                return self._by_value[type(cell), cell]
            if not math.isnan(found := position(self._options, cell)):
                return found
        spellings = str(cell), to_text(str(cell).strip())
        known = (self._by_spelling.get(folded(text)) for text in spellings)
        return next((k for k in known if k is not None), math.nan)


def _labels(options: Sequence[Any]) -> list[str]:
    """Return texts that differ, and that are the same in the next process."""

    def label(option: Any) -> str:
        name = (
            option if isinstance(option, str) else getattr(option, "name", getattr(option, "__name__", None))
        )
        return name if isinstance(name, str) else re.sub(r" at 0x[0-9a-fA-F]+", "", repr(option))

    labels = list(map(label, options))
    counts = Counter(labels)
    return [
        text if text.strip() and counts[text] == 1 else f"{text} #{index}".strip()
        for index, text in enumerate(labels)
    ]
