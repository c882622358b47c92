"""NumPy's functions that put entries in order, or find the extreme one."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpso.expressions.sorting import merge_exchange
from cpso.expressions.tracing.dispatch import handles
from cpso.expressions.tracing.elementwise import lift_all
from cpso.expressions.tracing.refusals import PLAIN, refuse
from cpso.expressions.tracing.symbols import HANDLERS, as_known, cast, has_symbols, lift

_MOST_SORTED = 1024


def _network(size: int) -> Iterator[tuple[NDArray[np.intp], NDArray[np.intp]]]:
    if size > _MOST_SORTED:
        refuse(f"sorts {size:,} values", f"Sort at most {_MOST_SORTED:,}, or {PLAIN}")
    return merge_exchange(size) if size > 1 else iter(())


def _in_front(a: Any, axis: int | None) -> Any:
    """Return a copy with that axis first."""
    a = lift_all(a)[0]
    return np.moveaxis(a.flatten() if axis is None else a.copy(), axis or 0, 0)


def _counts(a: Any) -> NDArray[np.intp]:
    return np.arange(len(a)).reshape(-1, *[1] * (a.ndim - 1))


@handles("sort")
def _sort(a: Any, axis: int | None = -1, kind: Any = None, *, stable: Any = None) -> Any:
    a = _in_front(a, axis)
    # NaN goes last. In a limit it spreads instead, and leaves the point out of the space.
    if with_nan := a.kind == "f" and not a.graph.literal:
        numbers = np.sum(a == a, axis=0)
        a[...] = np.where(a != a, math.inf, a)
    for low, high in _network(len(a)):
        first, second = a[low], a[high]
        a[low], a[high] = np.minimum(first, second), np.maximum(first, second)
    if with_nan:
        a[...] = np.where(_counts(a) < numbers, a, math.nan)
    return np.moveaxis(a, 0, axis or 0)


@handles(".sort")
def _sort_in_place(a: Any, axis: int = -1, kind: Any = None) -> None:
    a[...] = _sort(a, axis)


@handles("argsort")
def _argsort(a: Any, axis: int | None = -1, kind: Any = None, *, stable: Any = None) -> Any:
    """Equal values keep their order."""
    a = cast(_in_front(a, axis), "f" if lift_all(a)[0].kind != "c" else "c")
    order: Any = lift(a.graph, _counts(a) + len(a) * (a != a))  # So NaN goes after the infinities.
    a = np.where(a != a, math.inf, a)
    for low, high in _network(len(a)):
        exchange = np.where(a[high] == a[low], order[high] < order[low], a[high] < a[low])
        for array in (a, order):
            first, second = array[low], array[high]
            array[low], array[high] = np.where(exchange, second, first), np.where(exchange, first, second)
    return np.moveaxis(np.where(order < len(a), order, order - len(a)), 0, axis or 0)


HANDLERS["partition"] = lambda a, kth, axis=-1: _sort(a, axis)
HANDLERS["argpartition"] = lambda a, kth, axis=-1: _argsort(a, axis)


def _place_of(extreme: Callable[..., Any], skips_nan: bool) -> Callable[..., Any]:
    def place(a: Any, axis: int | None = None, *, keepdims: bool = False) -> Any:
        values = _in_front(a, axis)
        found = values == extreme(values, axis=0)
        found = found if skips_nan else found | (values != values)
        first = np.min(np.where(found, _counts(values), len(values)), axis=0)
        shape = np.sum(np.zeros(np.shape(a), bool), axis, keepdims=True).shape if keepdims else None
        return first.reshape(shape) if keepdims else first

    return place


HANDLERS.update(argmin=_place_of(np.min, False), argmax=_place_of(np.max, False))
HANDLERS.update(nanargmin=_place_of(np.nanmin, True), nanargmax=_place_of(np.nanmax, True))


def _quantile(a: Any, q: Any, axis: int | None = None, *, scale: float = 1, skips_nan: bool = False) -> Any:
    """Interpolate linearly between the sorted values, as NumPy does by default."""
    graph, q = lift_all(a, q)[0].graph, as_known(q)
    if np.ndim(q):
        return lift(
            graph, [_quantile(lift(graph, a), each, axis, scale=scale, skips_nan=skips_nan) for each in q]
        )
    if not has_symbols(q) and not 0 <= q <= scale:
        raise ValueError(f"a quantile must lie between 0 and {scale}; got {q}")
    ordered = np.moveaxis(_sort(cast(lift(graph, a), "f"), axis), axis or 0, 0)
    if graph.literal and not has_symbols(q) and q / scale == 0.5:  # The form in which limits are saved
        return np.mean(ordered[(len(ordered) - 1) // 2 : len(ordered) // 2 + 1], axis=0)
    last = np.sum(ordered == ordered, axis=0) - 1 if skips_nan else len(ordered) - 1
    place = q / scale * last
    low, high = (
        ordered[(np.asarray(k, int) if not has_symbols(k) else k.astype(int), *np.indices(ordered.shape[1:]))]
        for k in (np.floor(place), np.minimum(np.floor(place) + 1, last))
    )
    if not has_symbols(q) and q / scale == 0.5:  # The mean of two, which infinities survive
        result = np.where(place == np.floor(place), low, (low + high) / 2)
    else:
        result = low + (high - low) * (place - np.floor(place))
    return result if skips_nan else np.where(np.isnan(ordered[-1]), math.nan, result)


for _nan in ("", "nan"):
    _of_one, _of_100 = (partial(_quantile, scale=scale, skips_nan=bool(_nan)) for scale in (1, 100))
    HANDLERS[f"{_nan}quantile"], HANDLERS[f"{_nan}percentile"] = _of_one, _of_100
    HANDLERS[f"{_nan}median"] = lambda a, axis=None, of=_of_one: of(a, 0.5, axis)
