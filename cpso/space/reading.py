"""Read every form of `bounds` into a `Declaration`."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from cpso._checks import fits_in_memory, show
from cpso.expressions.listing import Listing
from cpso.space.declaration import SIDES, USE_BOX, Declaration, Entry
from cpso.space.labels import aligned, is_labelled, labelled_bounds
from cpso.space.units import refuse_units
from cpso.space.variables import Choice, Integer, Real, checked_names

_FORMS = "a list of (low, high) pairs, a dict of them by name, a SciPy Bounds or a Space"
_BYTES_PER_VARIABLE = 500


def read(bounds: Any) -> Declaration:
    """Return the declaration that `bounds` stands for."""
    names, entries = _entries(labelled_bounds(bounds) if is_labelled(bounds) else bounds)
    refuse_units("bounds", entries if names is None else dict(zip(names, entries, strict=True)))
    size = len(entries)
    if not size:
        raise ValueError(f"bounds has no variables; it must be {_FORMS}, with at least one variable")
    limits = _plain_limits(entries)
    if limits is None and names is None:
        _refuse_other_layouts(entries)
    if names and names[0] == "x0" and all(name == f"x{index}" for index, name in enumerate(names)):
        names = None
    if limits is not None:
        return Declaration(names, limits, np.zeros(size, bool))
    declared = _laid_out(names, entries)
    for place, entry in zip(declared.all_entries(), entries, strict=True):
        _read_variable(declared, place, entry)
    return declared


def _entries(bounds: Any) -> tuple[tuple[str, ...] | None, Any]:
    """Return the names, if any, and a sequence of the variables."""
    if isinstance(bounds, list | tuple | np.ndarray) and getattr(bounds, "ndim", None) != 0:
        return None, bounds
    if isinstance(bounds, Mapping):
        return checked_names(bounds), list(bounds.values())
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):
        return _entries(pair_up(bounds.lb, bounds.ub))
    if isinstance(bounds, Iterable) and not isinstance(bounds, str | bytes | set | frozenset | np.ndarray):
        return None, bounds.to_numpy() if hasattr(bounds, "to_numpy") else list(bounds)
    raise TypeError(f"bounds must be {_FORMS}; got {show(bounds)}")


def pair_up(lower: Any, upper: Any) -> Any:
    """Return `(low, high)` rows from two arrays, or one and a single number. Series give them names."""
    refuse_units("lower", lower)
    refuse_units("upper", upper)
    names, lower, upper = aligned(lower, upper)
    try:
        columns = np.broadcast_arrays(*(_column(limits) for limits in (lower, upper)))
    except ValueError:
        columns = None
    if columns is None or columns[0].ndim != 1:
        raise ValueError(
            f"lower and upper must be flat arrays of one length; got {show(lower)} and {show(upper)}"
        )
    rows = np.stack(columns, axis=1)
    return rows if names is None else dict(zip(names, rows, strict=True))


def _column(limits: Any) -> NDArray[Any]:
    return np.atleast_1d(limits if isinstance(limits, np.ndarray) else np.array(limits, dtype=object))


def _plain_limits(entries: Any) -> NDArray[np.float64] | None:
    """Return the limits as an array if they are all finite numbers in pairs."""
    if isinstance(entries, np.ndarray) and entries.dtype.kind not in "iufO":
        return None
    try:
        limits = np.array(entries, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError):
        return None
    return (
        limits if limits.shape[1:] == (2,) and np.count_nonzero(np.isfinite(limits)) == limits.size else None
    )


def _length(entry: Any) -> int | None:
    """Return the length of a list, tuple or array, and None for anything else."""
    if isinstance(entry, str | bytes | Mapping | set | frozenset) or getattr(entry, "ndim", None) == 0:
        return None
    return len(entry) if hasattr(entry, "__len__") else None


def _refuse_other_layouts(entries: Any) -> None:
    if len(entries) != 2:
        return
    first, second = map(_length, entries)
    if first == second and first not in (None, 2):
        raise ValueError(
            f"bounds must hold one (low, high) pair per variable; got two sequences of {first}. {USE_BOX}"
        )
    if all(entry is None or np.isscalar(entry) for entry in entries):
        pair = show(tuple(entries))
        raise ValueError(
            f"bounds must hold one (low, high) pair for each variable, as in [{pair}]; got {pair}"
        )


def _laid_out(names: tuple[str, ...] | None, entries: Any) -> Declaration:
    """Return a declaration with a place for each number of each variable, and no limits yet."""
    shapes = [entry.shape if isinstance(entry, Real | Integer) else None for entry in entries]
    size = sum(math.prod(shape or ()) for shape in shapes)
    fits_in_memory(f"{size:,} variables", size * _BYTES_PER_VARIABLE)
    declared = Declaration(names, np.zeros((size, 2)), np.zeros(size, bool))
    if not any(shapes):
        return declared
    places, flat = [], list[str]()
    for number, shape in enumerate(shapes):
        places.append(Entry(declared.name(number), len(flat), shape))
        flat += places[-1].element_names()
    if len(set(flat)) < size:
        twin = next(place.name for place in places if not place.shape and flat.count(place.name) > 1)
        raise ValueError(f"{twin!r} names both a variable and an element of an array; rename one")
    return replace(declared, names=tuple(flat), entries=tuple(places))


def _read_variable(declared: Declaration, place: Entry, variable: Any) -> None:
    indices = place.indices
    if isinstance(variable, Choice):
        declared.choices[place.start] = variable
        variable = Integer(0, len(variable.options) - 1, when=variable.when)
    if isinstance(variable, Real | Integer):
        if variable.log:
            declared.logs.update(indices)
        if variable.when is not None:
            declared.conditions.update(dict.fromkeys(indices, cast(str, variable.when)))
        if isinstance(variable, Integer):
            declared.whole[indices.start : indices.stop] = True
            if variable.step != 1:
                declared.steps.update(dict.fromkeys(indices, variable.step))
        variable = (variable.low, variable.high)
    if _length(variable) != 2:
        raise ValueError(
            f"the variable {place.name!r} must be (low, high), cpso.Real(low, high), cpso.Integer(low, high) "
            f"or cpso.Choice([...]); got {show(variable)}"
        )
    for side, limit in enumerate(variable):
        limits = np.broadcast_to(np.array(limit, object), place.shape).flat if place.shape else [limit]
        for index, element in zip(indices, limits, strict=True):
            _read_limit(declared, index, side, element)


def _read_limit(declared: Declaration, index: int, side: int, limit: Any) -> None:
    if isinstance(limit, str):
        declared.texts[index, side] = str(limit).strip()
        return
    if callable(limit) or isinstance(limit, Listing):  # A function is traced once all variables are known.
        declared.texts[index, side] = limit
        return
    open_end = math.inf if side else -math.inf
    number = open_end if limit is None else _as_float(limit)
    if not math.isfinite(number) and number != open_end:
        advice = ". For an array, write cpso.Real(low, high, shape=...)" if _length(limit) else ""
        raise ValueError(
            f"the {SIDES[side]} limit of {declared.name(index)!r} must be a finite number, None for no "
            f"limit, or an expression in a string such as '2 * a'; got {show(limit)}{advice}"
        )
    declared.limits[index, side] = number


def _as_float(limit: Any) -> float:
    if isinstance(limit, np.complexfloating) or getattr(limit, "ndim", None):
        return math.nan
    try:
        return float(limit)
    except (TypeError, ValueError, OverflowError):
        return math.nan
