"""What an objective may return."""

from __future__ import annotations

import dataclasses
import reprlib
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

VALUE = "value"  # what logs and fronts call a number that a function returns without a name


def as_value(returned: Any) -> float:
    """Return one real number as a float, be it an int, a NumPy scalar or an array of one element."""
    if isinstance(returned, int | float):
        return float(returned)
    _refuse_outputs(returned)
    numbers = as_numbers(returned, "the objective must return a real number")
    if numbers.size != 1:
        raise ValueError(
            f"the objective must return one number; got {numbers.size}: {reprlib.repr(returned)}. "
            "If those are residuals, use cpso.least_squares. If it takes an (n, d) array and returns n "
            "values, pass vectorized=True."
        )
    return float(numbers.item())


def as_values(
    returned: Any, count: int, source: str = "a vectorized objective must return"
) -> NDArray[np.float64]:
    """Return `count` real numbers, of shape (count,) or (count, 1), as a contiguous array."""
    _refuse_outputs(returned)
    numbers = as_numbers(returned, f"{source} real numbers")
    if numbers.shape != (count,) and numbers.shape != (count, 1):
        raise ValueError(f"{source} one value for each point, in shape ({count},); got shape {numbers.shape}")
    return numbers.ravel()


def fields_of(returned: Any) -> dict[str, Any] | None:
    """Return the entries of a mapping, dataclass, named tuple or pandas object; or else None."""
    if isinstance(returned, Mapping):
        return dict(returned)
    if isinstance(returned, tuple) and hasattr(returned, "_fields"):
        return dict(zip(returned._fields, returned, strict=True))
    if hasattr(type(returned), "__dataclass_fields__"):
        return {field.name: getattr(returned, field.name, None) for field in dataclasses.fields(returned)}
    if hasattr(returned, "iloc") and all(isinstance(name, str) for name in returned.keys()):  # noqa: SIM118
        return {name: np.asarray(v) if hasattr(v, "iloc") else v for name, v in returned.items()}
    return None


def _refuse_outputs(returned: Any) -> None:
    """A named tuple or a pandas object may yet be numbers in a row."""
    if type(returned) is np.ndarray or hasattr(returned, "iloc") or hasattr(returned, "__float__"):
        return
    if (fields := fields_of(returned)) and not (isinstance(returned, tuple) and len(fields) == 1):
        raise TypeError(
            f"the objective must return a real number; got {type(returned).__name__} with the outputs "
            f"{reprlib.repr(list(fields))}. Say which to optimize, as in objective={next(iter(fields))!r}"
        )


def as_numbers(returned: Any, wanted: str) -> NDArray[np.float64]:
    """Return real numbers in any shape as an array. `wanted` opens the error for anything else."""
    if type(returned) is np.ndarray and returned.dtype.char == "d" and returned.dtype.isnative:
        return returned
    try:
        if isinstance(returned, np.ndarray) and hasattr(returned, "mask"):  # a masked value is no value
            return np.ma.filled(returned.astype(np.float64, casting="same_kind"), np.nan)
        array = np.asarray(returned)
        if array.dtype.kind in "fiub":
            return array.astype(np.float64)
        if array.dtype.kind == "O" and all(hasattr(item, "__float__") for item in array.flat):
            return np.array(
                [as_value(item) if np.iscomplexobj(item) else float(item) for item in array.flat]
            ).reshape(array.shape)
    except (TypeError, ValueError):
        pass
    raise TypeError(f"{wanted}; got {type(returned).__name__} {reprlib.repr(returned)}")
