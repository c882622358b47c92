"""Calling a function with the variables by name."""

from __future__ import annotations

import dataclasses
import inspect
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from cpso.space import Space

Join: TypeAlias = Callable[[Sequence[Any], Sequence[NDArray[np.intp]]], Any]  # answers, and the rows of each

_Parameter = inspect.Parameter
_NAMED = (_Parameter.POSITIONAL_OR_KEYWORD, _Parameter.KEYWORD_ONLY)


def by_name(
    fun: Callable[..., Any], space: Space, args: tuple[Any, ...], vectorized: bool, join: Join | None = None
) -> Callable[[NDArray[np.float64]], Any]:
    """Return a function of a point alone, or of `(n, d)` points if `vectorized`.

    A batch is split by its active variables. `join` puts the answers together, if they are not plain numbers.
    """
    inactive_defaults(fun, space)
    leading, named = place_args(fun, space.variables, args)
    if vectorized:
        return partial(_by_columns, fun, leading, named, space, join or _merged)
    return partial(_by_point, fun, leading, named, space)


def place_args(
    fun: Callable[..., Any], keys: Collection[str], args: tuple[Any, ...]
) -> tuple[tuple[Any, ...], dict[str, Any]]:
    """Give `args` to the parameters that are not variables. Return those to pass by position, and by name."""
    parameters = _parameters(fun) if args else []
    leading = 0
    for parameter in parameters:
        if parameter.kind == _Parameter.VAR_POSITIONAL:
            return args, {}
        is_variable = parameter.kind == _Parameter.POSITIONAL_OR_KEYWORD and parameter.name in keys
        if is_variable or parameter.kind in (_Parameter.KEYWORD_ONLY, _Parameter.VAR_KEYWORD):
            break
        leading += 1
    if len(args) <= leading or not parameters:
        return args, {}
    free = [p.name for p in parameters[leading:] if p.kind in _NAMED and p.name not in keys]
    if len(args) > leading + len(free):
        raise TypeError(
            f"with keywords=True, args fill the named parameters that are not variables. {_title(fun)} has "
            f"{leading + len(free)} of those, and args has {len(args)}"
        )
    return args[:leading], dict(zip(free, args[leading:], strict=False))


def _parameters(fun: Callable[..., Any]) -> list[inspect.Parameter]:
    try:
        return list(inspect.signature(fun).parameters.values())
    except (TypeError, ValueError):  # Some built-in functions have no signature.
        return []


def _title(fun: Callable[..., Any]) -> str:
    return f"{getattr(fun, '__name__', 'the function')}({', '.join(p.name for p in _parameters(fun))})"


def inactive_defaults(fun: Callable[..., Any], space: Space) -> dict[str, Any]:
    """Return the default of each parameter whose variable has a `when`. To have none is an error."""
    conditional, defaults = space.conditional, {}
    for parameter in _parameters(fun) if conditional else ():
        if parameter.name in conditional and parameter.kind in _NAMED:
            defaults[parameter.name] = parameter.default
            if parameter.default is _Parameter.empty:
                raise TypeError(
                    f"{parameter.name!r} is not passed where its `when` is false, so {_title(fun)} must give "
                    f"it a default, as in {parameter.name}=0"
                )
    return defaults


def _by_point(
    fun: Callable[..., Any],
    args: tuple[Any, ...],
    named: dict[str, Any],
    space: Space,
    x: NDArray[np.float64],
) -> Any:
    return fun(*args, **named, **space.params(x))


def _by_columns(
    fun: Callable[..., Any],
    args: tuple[Any, ...],
    named: dict[str, Any],
    space: Space,
    join: Join,
    points: NDArray[np.float64],
) -> Any:
    """Call once for each set of active variables, so that the others are left out as they are for a point."""
    groups = list(space.columns(points))
    returned = [fun(*args, **named, **columns) for _, columns in groups]
    if len(groups) == 1 and not (space.conditional and isinstance(returned[0], float | int | None)):
        return returned[0]
    return join(returned, [rows for rows, _ in groups])


def _merged(parts: Sequence[Any], groups: Sequence[NDArray[np.intp]]) -> Any:
    """Return what one call would have, from what the calls for the groups of rows did."""
    first = parts[0]
    if dataclasses.is_dataclass(first):
        return _merged([{f.name: getattr(p, f.name) for f in dataclasses.fields(p)} for p in parts], groups)
    if isinstance(first, Mapping):
        return {key: _merged([part[key] for part in parts], groups) for key in first}
    if hasattr(first, "_fields"):
        return type(first)(*(_merged(column, groups) for column in zip(*parts, strict=True)))
    listed = isinstance(first, list | tuple) and first and np.ndim(first[0])
    if listed and not all(map(_is_column, parts, groups)):  # an array for each value
        return [_merged(column, groups) for column in zip(*parts, strict=True)]
    columns = []
    for part, rows in zip(parts, groups, strict=True):
        # A branch that uses no column gives one value for all its rows.
        column = np.asanyarray(part) if np.ndim(part) else np.full(len(rows), part)
        if len(column) != len(rows):
            raise ValueError(
                f"a vectorized function was given {len(rows)} points, and returned shape {column.shape}"
            )
        columns.append(column)
    if any(column.ndim == 1 for column in columns):
        columns = [column[:, 0] if column.shape[1:] == (1,) else column for column in columns]
    join: Any = np.ma.concatenate if any(hasattr(column, "mask") for column in columns) else np.concatenate
    return join(columns)[np.concatenate(groups).argsort()]


def _is_column(part: Any, rows: NDArray[np.intp]) -> bool:
    """Tell whether it has one value in each row, as in `[[1.0], [2.0]]`."""
    return bool(np.iterable(part)) and len(part) == len(rows) and all(np.size(row) == 1 for row in part)
