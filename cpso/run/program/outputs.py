"""Choosing from a program's outputs what the run needs, or saying why the call has failed."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from cpso._checks import show, suggestion
from cpso.run.objective.returns import fields_of
from cpso.run.program.printed import Printed, value_of
from cpso.run.simulation.columns import VALUE
from cpso.run.simulation.outputs import as_array

_MOST_UNUSED = 200  # outputs that no expression uses, each of which is a column of the log


class Unusable(Exception):
    """The outputs lack what is needed. `misspelt` if they have a name much like it."""

    def __init__(self, reason: str, misspelt: bool = False) -> None:
        """`reason` goes on from "the program's output"."""
        super().__init__(reason)
        self.misspelt = misspelt


@dataclass(frozen=True)
class Wanted:
    """What a run takes from each call."""

    names: tuple[str, ...] | None  # that its expressions use; None if it has none, and takes a bare value
    echoes: frozenset[str] = frozenset()  # names of variables, which many programs print back
    optional: frozenset[str] = frozenset()  # names, such as pi, that have a meaning of their own
    anything: bool = False  # There is no run: named outputs stay named.

    @property
    def sought(self) -> tuple[str, ...] | None:
        """The names to look for in a long output, or None for a bare value."""
        return None if self.names in (None, (VALUE,)) else self.names

    def from_printed(self, printed: Printed) -> Any:
        """Return the outputs, or the value."""
        named = {name: value for name, value in printed.named.items() if name not in self.echoes}
        if self.names is None:
            numeric = {name: value for name, value in named.items() if _stands_for_numbers(value)}
            if self.anything and numeric:
                return _arrays(named)
            if printed.bare is not None:
                return _checked("its value", printed.bare)
            if len(numeric) == 1 or len(named) == 1:
                return _checked(*next(iter((numeric or named).items())))
            if not numeric and printed.stars:
                return _checked("its value", printed.stars)
            if not numeric:
                raise Unusable("has no number on a line of its own, no `name = value` and no JSON")
            return _arrays(numeric)
        if printed.bare is not None and VALUE in self.names:
            named.setdefault(VALUE, printed.bare)
        for name in self.names:
            if name not in named and name not in self.optional:
                _look_further(name, named)
        needed = self._needed(named)
        unused = dict(islice(((n, v) for n, v in named.items() if n not in needed), _MOST_UNUSED))
        return _arrays(
            {name: needed.get(name, v) for name, v in named.items() if name in needed or name in unused}
        )

    def from_returned(self, returned: Any) -> Any:
        """Return what the user's `read` gave, once it is known to be of use."""
        if (fields := fields_of(returned)) is None:
            number = _checked("its value", returned)
            return number if isinstance(returned, str) else returned
        needed = self._needed(fields)
        return fields | needed if any(isinstance(fields[name], str) for name in needed) else returned

    def _needed(self, named: dict[str, Any]) -> dict[str, Any]:
        for name in self.names or ():
            if name not in named and name not in self.optional:
                hint = suggestion(name, [str(other) for other in named if other not in (self.names or ())])
                listed = ", ".join(map(repr, islice(named, 20))) + ", ..." * (len(named) > 20)
                others = f"The outputs are {listed}" if named else "It has no `name = value` and no JSON"
                raise Unusable(f"lacks {name!r}.{hint} {others}", misspelt=bool(hint))
        return {name: _checked(name, named[name]) for name in self.names or () if name in named}


def _stands_for_numbers(value: Any) -> bool:
    return value.startswith("**") if isinstance(value, str) else as_array(value) is not None


def _look_further(name: str, named: dict[str, Any]) -> None:
    """Give an output the name that is asked for, if it differs by letter case or lies in a JSON object."""
    alike = [other for other in named if other.casefold() == name.casefold()]
    if len(alike) == 1:
        named[name] = named.pop(alike[0])
        return
    value: Any = named
    for key in name.split("."):
        if not isinstance(value, dict) or key not in value:
            return
        value = value[key]
    named[name] = value


def _checked(name: str, given: Any) -> Any:
    """Return a number or an array of them."""
    value, name = (
        value_of(given) if isinstance(given, str) else given,
        name if name == "its value" else repr(name),
    )
    if (array := as_array(value)) is None or not array.size:
        cause = "is not a number"
        if isinstance(value, str) and "*" in value:
            cause = "is how Fortran prints a number that is too wide for its format"
        elif isinstance(value, str) and "," in value:
            cause = "may be one number or several: print decimal points, and a space after each comma"
        raise Unusable(f"has {show(given)} for {name}, which {cause}")
    if np.isnan(array).any():
        raise Unusable(f"has NaN for {name}")
    return array if array.ndim else value


def _arrays(named: dict[str, Any]) -> dict[str, Any]:
    arrays = {name: as_array(value) for name, value in named.items() if isinstance(value, list)}
    return named | {name: array for name, array in arrays.items() if array is not None}
