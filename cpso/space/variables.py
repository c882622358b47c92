"""The kinds of variable that a space is declared with."""

from __future__ import annotations

import math
import numbers
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice
from typing import Any, SupportsFloat, TypeAlias

import numpy as np

from cpso._checks import show

Limit: TypeAlias = SupportsFloat | str

MAX_OPTIONS = 1_000_000


@dataclass(frozen=True)
class Integer:
    """A variable that takes the whole numbers from `low` to `high`, both included.

    Either limit may be an expression over other variables. A limit that is not whole is rounded inward.
    """

    low: Limit
    high: Limit

    def __repr__(self) -> str:
        """Return the call that makes this variable."""
        return f"Integer({self.low!r}, {self.high!r})"


@dataclass(frozen=True, init=False)
class Choice:
    """A variable that takes one of the given options.

    If all options are finite numbers, `x` holds the chosen number and limits may depend on it. The numbers
    are sorted, so that the swarm finds similar ones side by side. Other options need `keywords=True`, and
    `x` holds the index of the chosen one.
    """

    options: tuple[Any, ...]

    def __init__(self, options: Iterable[Any]) -> None:
        """Take the options from a list or any other iterable."""
        if isinstance(options, np.ndarray) and options.ndim < 2:
            options = options.tolist()
        if isinstance(options, str | bytes) or not isinstance(options, Iterable):
            raise TypeError(f"Choice takes a list of options, such as Choice([1, 2, 4]); got {show(options)}")
        listed = list(islice(options, MAX_OPTIONS + 1))
        if not 0 < len(listed) <= MAX_OPTIONS:
            raise ValueError(f"Choice takes from 1 to {MAX_OPTIONS:,} options; got {show(options)}")
        if all(map(_fits_a_float, listed)):
            listed = sorted(dict.fromkeys(listed))
        elif isinstance(options, set | frozenset):
            listed.sort(key=repr)  # The order of a set differs from one process to the next.
        object.__setattr__(self, "options", tuple(listed))

    def __repr__(self) -> str:
        """Return the call that makes this variable."""
        return f"Choice({list(self.options)!r})"


def _fits_a_float(option: object) -> bool:
    """Tell whether an option can stand in `x` as itself."""
    if isinstance(option, numbers.Integral | np.bool_):
        return abs(int(option)) <= 2**53
    return isinstance(option, numbers.Real) and math.isfinite(option)


def numeric_values(choice: Choice) -> list[float] | None:
    """Return the options as rising floats, or None if they are not all numbers."""
    return list(map(float, choice.options)) if all(map(_fits_a_float, choice.options)) else None


def same_option(first: Any, second: Any) -> bool:
    """Compare two options, either of which may be an array."""
    if first is second:
        return True
    if isinstance(first, np.ndarray) or isinstance(second, np.ndarray):
        return bool(np.array_equal(first, second))
    return bool(first == second)


def checked_names(names: Iterable[Any]) -> tuple[str, ...]:
    """Return the names as plain strings, after checking that they can name variables."""
    listed = tuple(names)
    for name in listed:
        if not isinstance(name, str) or not name.strip():
            raise ValueError(f"a variable's name must be a string that is not blank; got {show(name)}")
    return tuple(map(str, listed))
