"""Settings and state as JSON data and raw bytes. Reading builds nothing but numbers and cpso's own parts."""

from __future__ import annotations

import dataclasses
import math
import reprlib
import sys
from typing import Any

import numpy as np

# The closed registry: the dataclasses of these modules. Any that a run uses has been imported.
_FAMILIES = ("cpso.methods", "cpso.stop", "cpso.tracking.methods")


class UnstoredError(Exception):
    """A value is known only by its label."""


def encode(value: Any, blocks: list[Any]) -> Any:
    """Return JSON data. An array's bytes are added to `blocks`; what a file cannot hold becomes a label."""
    if isinstance(value, np.ndarray):
        array = np.ascontiguousarray(value, value.dtype.newbyteorder("<"))
        offset = sum(map(len, blocks))
        blocks.append(array.reshape(-1).view(np.uint8))
        return {"array": array.dtype.str, "shape": list(value.shape), "offset": offset}
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return {"float": repr(value)}
    if value is None or isinstance(value, int | float | str):
        return value
    if isinstance(value, tuple | list):
        return [encode(item, blocks) for item in value]
    if isinstance(value, dict):
        return {"fields": {name: encode(item, blocks) for name, item in value.items()}}
    if name := _name(type(value)):
        fields = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
        return {"part": name, **encode(fields, blocks)}
    return {"unstored": "a function" if callable(value) else f"an instance of {type(value).__name__}"}


def decode(data: Any, raw: bytes) -> Any:
    """Return what `encode` was given, with lists as tuples and arrays as read-only views of `raw`."""
    match data:
        case None | int() | float() | str():
            return data
        case {"float": "inf" | "-inf" | "nan" as text}:
            return float(text)
        case [*items]:
            return tuple(decode(item, raw) for item in items)
        case {"array": str() as code, "shape": [*shape], "offset": int() as offset} if code in _CODES:
            if all(type(length) is int and length >= 0 for length in shape):
                array = np.frombuffer(raw, code, math.prod(shape), offset).reshape(shape)
                return array.astype(array.dtype.newbyteorder("="), copy=False)
        case {"part": str() as name, "fields": dict() as fields}:
            return _part(name)(**decode({"fields": fields}, raw))
        case {"fields": dict() as fields}:
            return {name: decode(item, raw) for name, item in fields.items()}
        case {"unstored": str() as label}:
            raise UnstoredError(label)
    raise ValueError(f"not a stored value: {reprlib.repr(data)}")


_CODES = frozenset(np.dtype(code).newbyteorder("<").str for code in "?bBhHiIqQfd")


def _name(kind: type) -> str:
    """Return a part's name in files, such as methods.Linear, whichever module it is moved to; or nothing."""
    if kind.__module__.startswith(_FAMILIES) and dataclasses.is_dataclass(kind):
        return f"{kind.__module__.split('.')[1]}.{kind.__name__}"
    return ""


def _part(name: str) -> type:
    for module in [module for title, module in list(sys.modules.items()) if title.startswith(_FAMILIES)]:
        for kind in vars(module).values():
            if name and isinstance(kind, type) and _name(kind) == name:
                return kind
    raise ValueError(f"this version of cpso has no part named {reprlib.repr(name)}")
