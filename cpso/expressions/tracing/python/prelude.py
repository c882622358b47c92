"""Python's and NumPy's functions that test or call what they are given, written out in Python.

The interpreter runs these as it runs the user's code, so they may branch on variables.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

NOTHING: Any = object()


def drawn(iterator: Any) -> Iterator[Any]:
    """Yield from an iterator of the user's class."""
    while True:
        try:
            item = iterator.__next__()
        except StopIteration:
            return
        yield item


def mapped(function: Callable[..., Any], *iterables: Any) -> Iterator[Any]:
    """Do as `map`."""
    if len(iterables) == 1:
        for item in iterables[0]:
            yield function(item)
    else:
        for items in zip(*iterables, strict=False):
            yield function(*items)


def starmapped(function: Callable[..., Any], iterable: Iterable[Any]) -> Iterator[Any]:
    """Do as `itertools.starmap`."""
    for items in iterable:
        yield function(*items)


def filtered(function: Callable[[Any], Any] | None, iterable: Iterable[Any]) -> Iterator[Any]:
    """Do as `filter`."""
    for item in iterable:
        if item if function is None else function(item):
            yield item


def chained(iterables: Iterable[Any]) -> Iterator[Any]:
    """Do as `itertools.chain.from_iterable`."""
    for iterable in iterables:
        yield from iterable


def taken_while(predicate: Callable[[Any], Any], iterable: Iterable[Any]) -> Iterator[Any]:
    """Do as `itertools.takewhile`."""
    for item in iterable:
        if not predicate(item):
            return
        yield item


def distinct(items: list[Any]) -> list[Any]:
    """Return the items that equal no earlier one."""
    kept: list[Any] = []
    for item in items:
        if item not in kept:
            kept.append(item)
    return kept


def enumerated(iterable: Iterable[Any], start: int = 0) -> Iterator[Any]:
    """Do as `enumerate`."""
    for item in iterable:
        yield start, item
        start += 1


def accumulated(iterable: Iterable[Any], func: Any = None, *, initial: Any = None) -> Iterator[Any]:
    """Do as `itertools.accumulate`."""
    total = NOTHING
    if initial is not None:
        total = initial
        yield total
    for item in iterable:
        total = item if total is NOTHING else total + item if func is None else func(total, item)
        yield total


def reduced(function: Callable[[Any, Any], Any], iterable: Iterable[Any], initial: Any = NOTHING) -> Any:
    """Do as `functools.reduce`."""
    for item in iterable:
        initial = item if initial is NOTHING else function(initial, item)
    if initial is NOTHING:
        raise TypeError("reduce() of empty iterable with no initial value")
    return initial


def first(iterator: Iterable[Any], default: Any = NOTHING) -> Any:
    """Do as `next`."""
    for item in iterator:
        return item
    if default is NOTHING:
        raise StopIteration
    return default


def any_of(iterable: Iterable[Any]) -> bool:
    """Do as `any`."""
    for item in iterable:  # noqa: SIM110
        if item:
            return True
    return False


def all_of(iterable: Iterable[Any]) -> bool:
    """Do as `all`."""
    for item in iterable:  # noqa: SIM110
        if not item:
            return False
    return True


def extreme(greatest: bool, iterable: Iterable[Any], key: Any = None, default: Any = NOTHING) -> Any:
    """Do as `max` or `min`."""
    best = score = NOTHING
    for item in iterable:
        own = item if key is None else key(item)
        if best is NOTHING or (own > score if greatest else own < score):
            best, score = item, own
    if best is not NOTHING:
        return best
    if default is NOTHING:
        raise ValueError("the iterable is empty")
    return default


def ordered(items: list[Any], keys: list[Any], reverse: bool) -> list[Any]:
    """Do as `sorted`, by swapping neighbours, which keeps equal items in their order."""
    pairs = list(zip(keys, items, strict=True))
    for sweep in range(len(pairs)):
        for k in range(sweep % 2, len(pairs) - 1, 2):
            a, b = pairs[k], pairs[k + 1]
            if a[0] < b[0] if reverse else b[0] < a[0]:
                a, b = b, a
            pairs[k], pairs[k + 1] = a, b
    return [item for _, item in pairs]


def bisected(right: bool, a: Any, x: Any, lo: int = 0, hi: int | None = None, *, key: Any = None) -> int:
    """Do as `bisect.bisect_right` or `bisect_left`, on a sorted sequence."""
    for item in a[lo:hi]:
        own = item if key is None else key(item)
        lo += int(not x < own if right else own < x)
    return lo


def attribute_or(holder: Any, name: str, default: Any) -> Any:
    """Do as `getattr` with a default."""
    try:
        return getattr(holder, name)
    except AttributeError:
        return default


def has_attribute(holder: Any, name: str) -> bool:
    """Do as `hasattr`."""
    return attribute_or(holder, name, NOTHING) is not NOTHING


def vectorized(function: Any, *args: Any, **named: Any) -> Any:
    """Do as an `np.vectorize` without a signature, whose first result decides the type of all."""
    fixed = {k for k in range(len(args)) if k in function.excluded}
    arrays = np.broadcast_arrays(*[np.asarray(arg) for k, arg in enumerate(args) if k not in fixed])
    results = []
    for entries in zip(*[array.ravel().tolist() for array in arrays], strict=True):
        given = list(entries)
        for k in sorted(fixed):
            given.insert(k, args[k])
        results.append(function.pyfunc(*given, **named))
    joined = np.array(results).astype(function.otypes[0]) if function.otypes else _like_first(results)
    return joined.reshape(arrays[0].shape)


def _like_first(results: list[Any]) -> Any:
    """Return an array of the type of the first result, which may be an int on some paths only."""
    joined = np.array(results).astype(np.asarray(results[0]).dtype)
    return np.trunc(joined) if joined.dtype == float and isinstance(results[0], int) else joined


def along_axis(func1d: Any, axis: int, arr: Any, *args: Any, **named: Any) -> Any:
    """Do as `np.apply_along_axis`."""
    moved = np.moveaxis(np.asarray(arr), axis, -1)
    results = _like_first([func1d(row, *args, **named) for row in moved.reshape(-1, moved.shape[-1])])
    added = list(range(moved.ndim - 1, moved.ndim + results.ndim - 2))
    results = results.reshape(moved.shape[:-1] + results.shape[1:])
    return np.moveaxis(results, added, [operator.mod(axis, moved.ndim) + k for k in range(len(added))])


def piecewise(x: Any, condlist: Any, funclist: Any, *args: Any, **named: Any) -> Any:
    """Do as `np.piecewise`, for functions that work entry by entry."""
    x = np.asarray(x)
    conditions = list(condlist) if isinstance(condlist, list | tuple) else [condlist]
    values = [each(x, *args, **named) if callable(each) else each for each in funclist]
    result = values[-1] if len(values) > len(conditions) else 0
    for condition, value in zip(conditions, values, strict=False):
        result = np.where(condition, value, result)
    return (result + np.zeros_like(x)).astype(x.dtype)
