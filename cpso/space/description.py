"""A space as plain JSON data, for files that must hold no pickle."""

from __future__ import annotations

import math
from collections.abc import Mapping
from enum import Enum
from typing import Any, cast

import numpy as np

from cpso._checks import show
from cpso.expressions.listing import Listing
from cpso.space.declaration import Declaration
from cpso.space.variables import Choice, Integer, Real, settings_of

_DEEPEST = 8
_MOST_AXES = 66  # NumPy's, and the levels around an array of limits


class _LabelledError(Exception):
    """An option is known only by its label."""


def describe(declared: Declaration, crossed: str) -> dict[str, Any]:
    """Return the data, as docs/checkpoint-format.md has it."""
    if declared.is_box():
        names = None if declared.names is None else list(declared.names)
        return {"names": names, "variables": declared.limits.tolist(), "crossed": crossed}
    entries = declared.all_entries()
    variables = [_describe_variable(declared.variable(entry)) for entry in entries]
    names = None if declared.names is None else [entry.name for entry in entries]
    return {"names": names, "variables": variables, "crossed": crossed}


def _describe_variable(variable: Any) -> Any:
    if isinstance(variable, tuple):
        return _describe_limits(variable)
    settings = settings_of(variable)
    if isinstance(variable.when, Listing):
        settings["when"] = variable.when.as_data()
    if isinstance(variable, Choice):
        return {"choice": [_describe_option(option) for option in variable.options], **settings}
    kind = "integer" if isinstance(variable, Integer) else "real"
    shape = {"shape": list(variable.shape)} if variable.shape else {}
    return {kind: _describe_limits((variable.low, variable.high)), **settings, **shape}


def _describe_limits(limits: Any) -> Any:
    if isinstance(limits, tuple):
        return list(map(_describe_limits, limits))
    if isinstance(limits, Listing):
        return limits.as_data()
    return float(limits) if isinstance(limits, int) else limits


def restore(data: Any, choices: Mapping[str, Any]) -> tuple[dict[str, Any], Any]:
    """Return the arguments of `Space` that a description stands for."""
    match data:
        case {"names": None | [*_] as names, "variables": [*variables], "crossed": crossed}:
            names = [f"x{index}" for index in range(len(variables))] if names is None else names
            if all(isinstance(name, str) for name in names) and len(set(names)) == len(names) == len(
                variables
            ):
                pairs = zip(names, variables, strict=True)
                return {
                    name: _restore_variable(name, _with_listings(entry), choices) for name, entry in pairs
                }, crossed
    raise ValueError(f"not a description of a space: {show(data)}")


def _with_listings(data: Any, depth: int = 0) -> Any:
    """Return a variable's data with a Listing in place of each limit or `when` that is one."""
    match data:
        case {"steps": [*steps]}:
            return Listing.from_data(steps)
        case [*items] if depth < _MOST_AXES:
            return [_with_listings(item, depth + 1) for item in items]
        case dict() if not depth:
            return {key: item if key == "choice" else _with_listings(item, 1) for key, item in data.items()}
    return data


def _restore_variable(name: str, entry: Any, choices: Mapping[str, Any]) -> Any:
    match entry:
        case {"real": [low, high], **settings} if settings.keys() <= {"log", "shape", "when"}:
            return Real(low, high, **cast(Any, settings))
        case {"integer": [low, high], **settings} if settings.keys() <= {"log", "step", "shape", "when"}:
            return Integer(low, high, **cast(Any, settings))
        case {"choice": [*options]} if name in choices:
            given = choices[name] if isinstance(choices[name], Choice) else Choice(choices[name])
            if [_describe_option(option) for option in given.options] != options:
                raise ValueError(f"the options of {name!r} were saved as {show(options)}; got {show(given)}")
            return Choice(given.options, when=entry.get("when"))
        case {"choice": [*options]}:
            try:
                return Choice([_restore_option(option) for option in options], when=entry.get("when"))
            except _LabelledError as error:
                raise ValueError(
                    f"the options of {name!r} include {error}, which a file cannot hold; supply them again, "
                    f"as in choices={{{name!r}: [...]}}"
                ) from None
    return entry


def _describe_option(option: Any, depth: int = 0) -> Any:
    """Return an option as JSON data if it is plain, or else a label that is the same in every process."""
    if isinstance(option, np.number | np.bool_ | np.str_):
        option = option.item()
    kind = type(option)
    if kind is float and not math.isfinite(option):
        return {"float": repr(option)}
    if option is None or kind in (bool, int, float, str):
        return option
    if kind in (tuple, list, dict) and depth < _DEEPEST:
        items = option.items() if kind is dict else option
        return {kind.__name__: [_describe_option(item, depth + 1) for item in items]}
    if isinstance(option, Enum):
        return {"label": f"{kind.__qualname__}.{option.name}"}
    return {"label": str(getattr(option, "__name__", f"an instance of {kind.__name__}"))}


def _restore_option(data: Any, depth: int = 0) -> Any:
    match data:
        case None | int() | float() | str():
            return data
        case {"float": "inf" | "-inf" | "nan" as text}:
            return float(text)
        case {"label": label}:
            raise _LabelledError(show(label))
        case {"tuple": [*items]} | {"list": [*items]} | {"dict": [*items]} if depth < _DEEPEST:
            kind: Any = tuple if "tuple" in data else list if "list" in data else dict
            restored = [_restore_option(item, depth + 1) for item in items]
            try:
                return kind(restored)
            except (TypeError, ValueError):
                pass
    raise ValueError(f"not a description of an option: {show(data)}")
