"""The kinds of variable that a space is declared with."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, fields
from itertools import islice
from typing import Any, SupportsFloat, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from cpso._checks import flag, show, whole_number
from cpso.expressions.listing import Listing
from cpso.space.labels import aligned
from cpso.space.units import has_unit, refuse_units

Limit: TypeAlias = SupportsFloat | str | Listing | Callable[..., Any]
Limits: TypeAlias = Limit | ArrayLike | Sequence[Any] | None
Condition: TypeAlias = str | Listing | Callable[..., Any] | None

MAX_OPTIONS = 1_000_000


@dataclass(frozen=True)
class Real:
    """A variable that takes any number from `low` to `high`. A pair `(low, high)` means the same.

    low, high: numbers, or expressions over other variables. None is no limit, and needs an `x0`
    log:       draw and step by ratios. The objective, and the limits of others, still see the value itself
    shape:     make it an array, whose limits may be arrays too. It is one entry in `params`, and flat in `x`
    when:      an expression. Where that is false, the variable is left out of `params` and keywords
    """

    low: Limits
    high: Limits
    _: KW_ONLY
    log: bool = False
    shape: Any = None
    when: Condition = None

    def __post_init__(self) -> None:
        """Check the keywords. The limits are checked by `Space`, which knows the variable's name."""
        _settle(self)

    def __repr__(self) -> str:
        """Return the call that makes this variable."""
        return f"Real({self.low!r}, {self.high!r}{_keywords(self)})"


@dataclass(frozen=True)
class Integer:
    """A variable that takes the whole numbers from `low` to `high`, both included.

    A limit that is not whole is rounded inward. With `step`, the values are low, low + step, and so on.
    The other arguments are those of `Real`.
    """

    low: Limits
    high: Limits
    _: KW_ONLY
    log: bool = False
    step: int = 1
    shape: Any = None
    when: Condition = None

    def __post_init__(self) -> None:
        """Check the keywords."""
        if isinstance(self.step, float) and self.step > 0 and self.step % 1:
            raise ValueError(
                f"step must be a whole number; got {self.step!r}. For other grids, write "
                "cpso.Choice(np.arange(low, high, step))"
            )
        vars(self)["step"] = whole_number("step", self.step, 1)
        _settle(self)

    def __repr__(self) -> str:
        """Return the call that makes this variable."""
        return f"Integer({self.low!r}, {self.high!r}{_keywords(self)})"


def _settle(variable: Real | Integer) -> None:
    """Check the fields, and store arrays as tuples, so that variables compare and hash."""
    refuse_units("the lower limit", variable.low)
    refuse_units("the upper limit", variable.high)
    _, low, high = aligned(variable.low, variable.high)
    shape = _checked_shape(variable.shape)
    if any(isinstance(limit, list | tuple | range) or getattr(limit, "ndim", 0) for limit in (low, high)):
        arrays = [np.array(limit, object) for limit in (low, high)]
        try:
            common = np.broadcast_shapes(*(array.shape for array in arrays), shape or ())
        except ValueError:
            common = None
        if common is None or common != (shape or common) or 0 in common:
            raise ValueError(
                f"limits must be single values, or arrays that broadcast to {shape or 'one shape'}; got the "
                f"shapes {arrays[0].shape} and {arrays[1].shape}"
            )
        shape, (low, high) = common, (_as_tuples(array.tolist()) for array in arrays)
    when = _checked_condition(variable.when)
    vars(variable).update(low=low, high=high, log=flag("log", variable.log), shape=shape, when=when)


def _as_tuples(nested: Any) -> Any:
    return tuple(map(_as_tuples, nested)) if isinstance(nested, list) else nested


def _checked_shape(shape: Any) -> tuple[int, ...] | None:
    if shape is None:
        return None
    lengths = shape if isinstance(shape, list | tuple) else [shape]
    return tuple(whole_number("each length in shape", length, 1) for length in lengths) or None


def _checked_condition(when: Any) -> Any:
    if callable(when) or isinstance(when, Listing):
        return when
    if when is not None and not isinstance(when, str):
        raise TypeError(f"when must be an expression in a string, such as 'ribs > 0'; got {show(when)}")
    return None if when is None else str(when).strip()


def settings_of(variable: Real | Integer | Choice) -> dict[str, Any]:
    """Return the keywords that differ from their defaults."""
    keywords = [field for field in fields(variable) if field.kw_only]
    return {key.name: value for key in keywords if (value := getattr(variable, key.name)) != key.default}


def _keywords(variable: Real | Integer | Choice) -> str:
    return "".join(f", {name}={value!r}" for name, value in settings_of(variable).items())


@dataclass(frozen=True, init=False)
class Choice:
    """A variable that takes one of the given options.

    If all options are finite numbers, `x` holds the chosen number and limits may depend on it. The numbers
    are sorted, so that the swarm finds similar ones side by side. Other options need `keywords=True`, and
    `x` holds the index of the chosen one. `when` is that of `Real`.
    """

    options: tuple[Any, ...]
    _: KW_ONLY
    when: Condition = None

    def __init__(self, options: Iterable[Any], *, when: Condition = None) -> None:
        """Take the options from a list or any other iterable."""
        if isinstance(options, np.ndarray) and options.ndim < 2 and not has_unit(options):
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
        vars(self).update(options=tuple(listed), when=_checked_condition(when))

    def __repr__(self) -> str:
        """Return the call that makes this variable."""
        return f"Choice({list(self.options)!r}{_keywords(self)})"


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
