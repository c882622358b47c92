"""Choosing from a program's outputs what the run needs, or saying why the call has failed."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from cpso._checks import show, suggestion
from cpso.evaluation.program.printed import parse
from cpso.evaluation.program.values import Unread, value_of
from cpso.problem.outputs import as_array
from cpso.problem.returns import VALUE, fields_of

_MOST_UNUSED = 200  # outputs that no expression uses, each of which is a column of the log


class Unusable(Exception):
    """The outputs lack what is needed."""

    def __init__(self, reason: str, misspelt: str | None = None) -> None:
        """`reason` goes on from "the program's output". `misspelt` is a name that is much like another."""
        super().__init__(reason)
        self.misspelt = misspelt
        self.outputs: dict[str, Any] | None = None  # all the others, with None for each that is of no use


@dataclass(frozen=True)
class Wanted:
    """What a run takes from each call."""

    names: tuple[str, ...] | None  # that its expressions use; None if it has none, and takes a bare value
    echoes: frozenset[str] = frozenset()  # names of variables, which many programs print back
    optional: frozenset[str] = frozenset()  # names, such as pi, that have a meaning of their own
    anything: bool = False  # There is no run: named outputs stay named.
    scalars: frozenset[str] = frozenset()  # names that are objectives, and so are one number each

    @property
    def sought(self) -> tuple[str, ...] | None:
        """The names to look for in a long output, or None for a bare value."""
        return None if self.names in (None, (VALUE,)) else self.names

    def from_printed(self, text: str) -> Any:
        """Return the outputs, or the value."""
        needs_bare = VALUE in self.names if self.names is not None else not self.anything
        printed = parse(text, self.scalars, needs_bare)
        named = {name: value for name, value in printed.named.items() if name not in self.echoes}
        if self.names is None:
            named = {name: value for name, value in named.items() if not _is_blank(value)} or named
            numeric = {name: value for name, value in named.items() if _stands_for_numbers(value)}
            if self.anything and numeric:
                return _plain(named)
            if printed.bare is not None:
                return _checked("its value", printed.bare)
            if len(numeric) == 1 or len(named) == 1:
                return _checked(*next(iter((numeric or named).items())))
            if not numeric and printed.garbled:
                return _checked("its value", printed.garbled)
            if not numeric:
                raise Unusable("has no number on a line of its own, no `name = value` and no JSON")
            return _plain(numeric)
        if printed.bare is not None and VALUE in self.names:
            named.setdefault(VALUE, printed.bare)
        for name in self.names:
            if name not in named and name not in self.optional:
                _look_further(name, named)
        unused = set(islice((name for name in named if name not in self.names), _MOST_UNUSED))
        named = {name: value for name, value in named.items() if name in self.names or name in unused}
        return _plain(named | self._needed(named))

    def from_returned(self, returned: Any) -> Any:
        """Return what the user's `read` gave, once it is known to be of use."""
        if (fields := fields_of(returned)) is None:
            number = _checked("its value", returned)
            return number if isinstance(returned, str) else returned
        needed = self._needed(fields)
        return fields | needed if any(isinstance(fields[name], str) for name in needed) else returned

    def _needed(self, named: dict[str, Any]) -> dict[str, Any]:
        """Return the outputs that the run uses, or raise the first fault with what the log can still keep."""
        needed, faults = dict[str, Any](), []
        for name in self.names or ():
            try:
                if name in named:
                    needed[name] = _checked(name, named[name])
                elif name not in self.optional:
                    raise self._lack(name, named)
            except Unusable as fault:
                needed[name] = None
                faults.append(fault)
        if faults:
            faults[0].outputs = _plain(named | needed)
            raise faults[0]
        return needed

    def _lack(self, name: str, named: dict[str, Any]) -> Unusable:
        hint = suggestion(name, [str(other) for other in named if other not in (self.names or ())])
        listed = ", ".join(map(repr, islice(named, 20))) + ", ..." * (len(named) > 20)
        others = f"The outputs are {listed}" if named else "It has no `name = value` and no JSON"
        return Unusable(f"lacks {name!r}.{hint} {others}", misspelt=name if hint else None)


def _stands_for_numbers(value: Any) -> bool:
    if isinstance(value, Unread):
        return value.numeric
    return value.startswith("**") if isinstance(value, str) else as_array(value) is not None


def _is_blank(value: Any) -> bool:
    return isinstance(value, Unread) and not value.text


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
    value = value_of(given) if isinstance(given, str) else given
    name = name if name == "its value" else repr(name)
    if isinstance(value, Unread):
        raise Unusable(f"has {show(value.text)} for {name}, which {value.cause}")
    if (array := as_array(value)) is None or not array.size:
        raise Unusable(f"has {show(given)} for {name}, which is not a number")
    if np.isnan(array).any():
        raise Unusable(f"has NaN for {name}")
    return array if array.ndim else value


def _plain(named: dict[str, Any]) -> dict[str, Any]:
    """Return outputs in which lists of numbers are arrays, and what could not be read is its text."""
    plain = {name: v.text if isinstance(v, Unread) else v for name, v in named.items() if not _is_blank(v)}
    arrays = {name: as_array(value) for name, value in plain.items() if isinstance(value, list)}
    return plain | {name: array for name, array in arrays.items() if array is not None}
