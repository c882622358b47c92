"""Quantities with units, as pint, astropy and unyt make them. NumPy would strip the unit in silence."""

from __future__ import annotations

import sys
from collections.abc import Mapping
from typing import Any

import numpy as np

from cpso._checks import show

# Each library's way to get the plain number in a given unit.
_CONVERSIONS = {
    "pint": "q.m_as({unit!r})",
    "astropy": "q.to_value({unit!r})",
    "unyt": "q.to_value({unit!r})",
    "quantities": "q.rescale({unit!r}).magnitude",
}
_DEEPEST = 8


def refuse_units(name: str, value: Any) -> None:
    """Raise a TypeError if `value` is, or holds, a quantity with a unit."""
    if not sys.modules.keys().isdisjoint(_CONVERSIONS):
        _search(name, value, 0)


def has_unit(value: Any) -> bool:
    """Tell whether this is a quantity, and not just a number."""
    return bool(_libraries(value)) and _unit(value) not in ("", "None", "dimensionless")


def _libraries(value: Any) -> set[str]:
    return _CONVERSIONS.keys() & {kind.__module__.partition(".")[0] for kind in type(value).__mro__}


def _unit(value: Any) -> str:
    return str(getattr(value, "units", getattr(value, "unit", None)))


def _search(name: str, value: Any, depth: int) -> None:
    if type(value) in (float, int, str) or depth > _DEEPEST:
        return
    if hasattr(value, "iloc"):  # pandas, whose columns may hold quantities
        value = value.to_numpy(object)
    if has_unit(value):
        conversion = _CONVERSIONS[_libraries(value).pop()].format(unit=_unit(value))
        raise TypeError(
            f"{name} has the unit {_unit(value)!r}, and cpso cannot know which unit your functions work in. "
            f"Give plain numbers in theirs, as in {conversion} for a quantity q; got {show(value)}"
        )
    if isinstance(value, Mapping):
        for key, entry in value.items():
            _search(f"{name}[{show(key)}]", entry, depth + 1)
    elif isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.dtype == object):
        for entry in value.flat if isinstance(value, np.ndarray) else value:
            _search(name, entry, depth + 1)
