"""Read every form of `bounds` into one checked form."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpso._checks import show
from cpso.space.variables import Choice, Integer, checked_names

SIDES = ("lower", "upper")

_FORMS = "a list of (low, high) pairs, a dict of them by name, a SciPy Bounds or a Space"
_USE_BOX = "If you have an array of lower and one of upper limits, use cpso.Space.box(lower, upper)"


@dataclass(eq=False, slots=True)
class Declaration:
    """The variables as the user gave them. What is plain stays in arrays, so a large box is cheap."""

    names: tuple[str, ...] | None  # None stands for x0, x1, ...
    limits: NDArray[np.float64]  # (d, 2), with 0 in place of an expression; indices for a Choice
    whole: NDArray[np.bool_]
    texts: dict[tuple[int, int], str] = field(default_factory=dict)  # Expressions, by variable and side
    choices: dict[int, Choice] = field(default_factory=dict)

    def name(self, index: int) -> str:
        """Return the name of one variable."""
        return f"x{index}" if self.names is None else self.names[index]

    def all_names(self) -> tuple[str, ...]:
        """Return the names of all variables."""
        return self.names or tuple(map(self.name, range(len(self.limits))))

    def variable(self, index: int) -> Any:
        """Return a variable as it would be declared."""
        if index in self.choices:
            return self.choices[index]
        low, high = (
            self.texts.get((index, side), int(limit) if limit.is_integer() and abs(limit) < 1e15 else limit)
            for side, limit in enumerate(self.limits[index].tolist())
        )
        return Integer(low, high) if self.whole[index] else (low, high)

    def with_integrality(self, integrality: Any) -> Declaration:
        """Return the same variables with those marked in `integrality` made whole."""
        try:
            marks = np.broadcast_to(integrality, self.whole.shape)
        except ValueError:
            marks = None
        if marks is None or marks.dtype.kind not in "biuf" or not ((marks == 0) | (marks == 1)).all():
            raise ValueError(
                f"integrality must be True or False for each of the {len(self.whole)} variables; "
                f"got {show(integrality)}"
            )
        return replace(self, whole=self.whole | marks.astype(bool))


def read(bounds: Any) -> Declaration:
    """Return the declaration that `bounds` stands for."""
    names = None
    if isinstance(bounds, list | tuple | np.ndarray) and getattr(bounds, "ndim", None) != 0:
        entries = bounds
    elif isinstance(bounds, Mapping):
        names, entries = checked_names(bounds), list(bounds.values())
    elif hasattr(bounds, "lb") and hasattr(bounds, "ub"):
        entries = pair_up(bounds.lb, bounds.ub)
    elif isinstance(bounds, Iterable) and not isinstance(bounds, str | bytes | set | frozenset | np.ndarray):
        entries = bounds.to_numpy() if hasattr(bounds, "to_numpy") else list(bounds)
    else:
        raise TypeError(f"bounds must be {_FORMS}; got {show(bounds)}")
    size = len(entries)
    if not size:
        raise ValueError(f"bounds has no variables; it must be {_FORMS}, with at least one variable")
    if names and names[0] == "x0" and all(name == f"x{index}" for index, name in enumerate(names)):
        names = None
    limits = _plain_limits(entries)
    declared = Declaration(names, np.zeros((size, 2)) if limits is None else limits, np.zeros(size, bool))
    if limits is None:
        if not isinstance(bounds, Mapping):
            _refuse_other_layouts(entries)
        for index, entry in enumerate(entries):
            _read_variable(declared, index, entry)
    return declared


def pair_up(lower: Any, upper: Any) -> NDArray[Any]:
    """Return `(low, high)` rows from two arrays, one of which may be a single number."""
    try:
        columns = np.broadcast_arrays(*(_column(limits) for limits in (lower, upper)))
    except ValueError:
        columns = None
    if columns is None or columns[0].ndim != 1:
        raise ValueError(
            f"lower and upper must be flat arrays of one length; got {show(lower)} and {show(upper)}"
        )
    return np.stack(columns, axis=1)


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
            f"bounds must hold one (low, high) pair per variable; got two sequences of {first}. {_USE_BOX}"
        )
    if all(map(np.isscalar, entries)):
        pair = show(tuple(entries))
        raise ValueError(
            f"bounds must hold one (low, high) pair for each variable, as in [{pair}]; got {pair}"
        )


def _read_variable(declared: Declaration, index: int, entry: Any) -> None:
    if isinstance(entry, Choice):
        declared.choices[index] = entry
        entry = Integer(0, len(entry.options) - 1)
    if isinstance(entry, Integer):
        declared.whole[index] = True
        entry = (entry.low, entry.high)
    if _length(entry) != 2:
        raise ValueError(
            f"the variable {declared.name(index)!r} must be (low, high), cpso.Integer(low, high) or "
            f"cpso.Choice([...]); got {show(entry)}"
        )
    for side, limit in enumerate(entry):
        if isinstance(limit, str):
            declared.texts[index, side] = str(limit).strip()
        elif math.isfinite(number := _as_float(limit)):
            declared.limits[index, side] = number
        else:
            raise ValueError(
                f"the {SIDES[side]} limit of {declared.name(index)!r} must be a finite number, or an "
                f"expression in a string such as '2 * a'; got {show(limit)}"
            )


def _as_float(limit: Any) -> float:
    if isinstance(limit, np.complexfloating) or getattr(limit, "ndim", None):
        return math.nan
    try:
        return float(limit)
    except (TypeError, ValueError, OverflowError):
        return math.nan


def constant_box(declared: Declaration, swap: bool) -> NDArray[np.float64]:
    """Return the checked limits of the variables that have two constant ones, and zeros for the others."""
    box = np.sort(declared.limits, axis=1) if swap else declared.limits.copy()
    if declared.texts:
        box[[index for index, _ in declared.texts]] = 0.0
    low, high = box[:, 0], box[:, 1]

    def refuse(faulty: NDArray[np.bool_], fault: str, advice: str = "") -> None:
        if np.count_nonzero(faulty):
            index = int(faulty.argmax())
            got = tuple(declared.limits[index].tolist())
            raise ValueError(f"the limits of {declared.name(index)!r} {fault}; got {got}{advice}")

    two_arrays = f". {_USE_BOX}" if len(box) == 2 and declared.names is None else ""
    refuse(low > high, "must be (low, high) with low <= high", two_arrays)
    if np.count_nonzero(np.abs(box) > 2**53):
        refuse(high / 2 - low / 2 > np.finfo(float).max / 2, "must differ by a finite number")
        refuse(declared.whole & (np.maximum(-low, high) > 2**53), "must lie within ±2**53 to count exactly")
    if np.count_nonzero(declared.whole):
        low[declared.whole], high[declared.whole] = (
            np.ceil(low[declared.whole]) + 0.0,
            high[declared.whole] // 1,
        )
        refuse(low > high, "must have a whole number between them")
    return box
