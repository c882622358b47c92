"""Reading and storing at places that depend on the variables, and looking values up in tables."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from cpso.expressions.tracing.dispatch import handles
from cpso.expressions.tracing.elementwise import lift_all, where
from cpso.expressions.tracing.masks import Masked, refuse_masked
from cpso.expressions.tracing.paths import fail_if
from cpso.expressions.tracing.refusals import PLAIN, TRACING, refuse
from cpso.expressions.tracing.symbols import (
    HANDLERS,
    Symbol,
    SymbolArray,
    as_known,
    by_parts,
    cast,
    graph_of,
    has_symbols,
    lift,
    lifted,
    wrap,
)

_MOST_COMPARED = 1_000_000  # Entries of an array, times the values that are stored at varying places in it


def gather(table: Symbol, index: Any) -> Any:
    """Return entries of a flat table. An index may count from the end, and gives NaN out of range."""
    graph, size, index = table.graph, table.size, lift(table.graph, index)
    if table.kind == "c":
        return by_parts(lambda part: gather(lift(graph, part), index), table)
    if np.max(index.ids, initial=-1) < 0:
        return wrap(graph, table.ids[graph.values(index.ids).astype(np.intp)], table.kind)
    if not graph.literal:
        return lifted(graph, graph.take(table.ids, index.ids), table.kind)
    index, entries = where(index < 0, index + size, index), table.flat
    result: Any = entries[-1]
    for position, entry in enumerate(entries):
        result = where(index == position, entry, result)
    return lifted(graph, result.ids, table.kind)


@handles("take")
def take(a: Any, indices: Any, axis: int | None = None, *, mode: str = "raise") -> Any:
    """Trace np.take. An index that depends on variables gives NaN where it is out of range."""
    graph = graph_of(a, indices)
    table: Any = lift(graph, a)
    if not has_symbols(indices := as_known(indices)):
        return wrap(graph, np.take(table.ids, indices, axis, mode=mode), table.kind)  # type: ignore[call-overload]
    table, axis = (table.reshape(-1), 0) if axis is None else (table, range(table.ndim)[axis])
    index: Any = cast(lift(graph, indices), "i")
    if graph.literal and table.ndim > 1 and not index.ndim:  # The form that saved limits have
        rows = np.moveaxis(table, axis, -1)
        picked = [take(row, index, mode=mode) for row in rows.reshape(-1, rows.shape[-1])]
        return lift(graph, picked).reshape(rows.shape[:-1])
    size = table.shape[axis]
    index = index % size if mode == "wrap" else np.clip(index, 0, size - 1) if mode == "clip" else index
    return gather(
        table.ravel(), index if table.ndim == 1 else _places(table, [slice(None)] * axis + [index], False)
    )


def _items(array: Symbol, key: Any) -> list[Any]:
    """Return a key as a list, with a symbol for each index that has one, and with no Ellipsis."""
    items = [
        item if isinstance(item, Masked) or not has_symbols(item) else lift(array.graph, item)
        for item in (key if isinstance(key, tuple) else (key,))
    ]
    for k, item in enumerate(items):
        if item is Ellipsis:
            return items[:k] + [slice(None)] * (array.ndim - sum(map(_axes_taken, items))) + items[k + 1 :]
    return items


def _axes_taken(item: Any) -> int:
    if item is None or item is Ellipsis:
        return 0
    kind = item.kind if isinstance(item, Symbol) else np.asarray(item).dtype.kind
    return int(np.ndim(item)) if kind == "b" and np.ndim(item) else 1


def _require_within(index: Any, size: int) -> None:
    fail_if(np.logical_not((index >= -size) & (index < size)), IndexError("an index is out of bounds"))


def _places(array: Symbol, items: list[Any], checked: bool = True) -> Any:
    """Return the flat positions that a key picks, or NaN. NumPy lays them out, from a key of constants."""
    shape, key, varying, axis = list(array.shape), [], {}, 0
    for item in items:
        if axis + _axes_taken(item) > len(shape):
            raise IndexError(f"too many indices for an array of shape {array.shape}")
        if isinstance(item, Symbol):
            if isinstance(item, Masked) or item.kind == "b":
                refuse_masked()
            index: Any = cast(item, "i")
            size = shape[axis]
            if checked:
                _require_within(index, size)
            varying[axis] = where((index >= -size) & (index < size), index + size * (index < 0), math.nan)
            shape[axis] = item.size
        key.append(np.arange(item.size).reshape(item.shape)[()] if isinstance(item, Symbol) else item)
        axis += _axes_taken(item)
    places: Any = 0
    for axis, counts in enumerate(np.indices(shape, sparse=True)):
        along = np.broadcast_to(counts, shape)[tuple(key)]
        along = wrap(array.graph, np.ravel(varying[axis].ids)[along]) if axis in varying else along
        places = along + places * array.shape[axis] if axis else along
    return places


def _is_mask(item: Any) -> bool:
    return isinstance(item, Symbol) and item.kind == "b" and not isinstance(item, Masked)


def _around_mask(array: Any, items: list[Any]) -> tuple[Any, Any, int] | None:
    """For a key with a mask, return the view that the rest picks, the mask, and its first axis there."""
    places = [k for k, item in enumerate(items) if _is_mask(item)]
    if not places:
        return None
    before, mask, after = items[: places[0]], items[places[0]], items[places[0] + 1 :]
    if not all(isinstance(item, int | np.integer | slice) for item in before + after):
        refuse_masked()
    view = array[(*before, *[slice(None)] * mask.ndim, *after)] if array.ndim else array
    axis = sum(isinstance(item, slice) for item in before)
    if view.shape[axis : axis + mask.ndim] != mask.shape:
        raise IndexError(f"a mask of shape {mask.shape} does not fit an array of shape {array.shape}")
    return view, mask, axis


def _under_mask(items: list[Any]) -> tuple[Masked | None, list[Any]]:
    """Return the first index of a key that np.nonzero gave, and the key with all rows in place of those."""
    masked = next((item for item in items if isinstance(item, Masked)), None)
    if masked is None:
        return None, items
    if masked.kind == "b" or isinstance(items[0], slice):
        refuse_masked()
    rows: list[Any] = [item if isinstance(item, slice) else as_known(masked.rows_of(item)) for item in items]
    # An index in a row that is left out must not be out of bounds.
    return masked, [where(masked.spread_mask(), k, 0) if has_symbols(k) and np.ndim(k) else k for k in rows]


@handles("[]")
def _index(array: Any, key: Any) -> Any:
    if not has_symbols(key):  # One of NumPy's numbers, as an array of no dimension
        return wrap(array.graph, np.asarray(array.ids)[key], array.kind)
    masked, items = _under_mask(_items(array, key))
    if masked is not None:
        return Masked(array[tuple(items)], masked.mask)
    if found := _around_mask(array, items):
        view, mask, axis = found
        if axis:
            refuse_masked()
        return Masked(view.reshape(mask.size, *view.shape[mask.ndim :]), mask.flatten())
    if array.ndim == len(items) == 1:
        _require_within(items[0], len(array))
        return gather(array, cast(items[0], "i"))
    if array.graph.literal and len(items) == 1:
        return take(array, items[0], 0)
    places = _places(array, items)
    is_view = np.ndim(places) and not any(np.ndim(item) for item in items)
    return Picked(array, places) if is_view else gather(array.ravel(), places)


class Picked(SymbolArray):
    """`A[n]` for a variable n, which is a view of A. Views of that are read-only.

    source: A, which may be a real array that was lifted to be indexed
    """

    __slots__ = ("_latest", "_places", "source")

    def __init__(self, array: Any, places: Any) -> None:
        """Show these flat positions of an array."""
        self.graph, self.kind, self.plain = array.graph, array.kind, False
        self.source, self._places = array, places
        self._look(array)

    def _look(self, array: Any) -> None:
        self._latest = (array.ids.tobytes(), gather(array.ravel(), self._places).ids)
        self._latest[1].flags.writeable = False

    @property
    def ids(self) -> Any:
        """Those that the source has there now."""
        array, state = self.source, TRACING.get()
        array = state.memory.seen(array) if isinstance(array, np.ndarray) and state else array
        if isinstance(array, Symbol) and array.ids.tobytes() != self._latest[0]:
            self._look(array)
        return self._latest[1]

    def __setitem__(self, key: Any, value: Any) -> None:
        changed = self.copy()
        changed[key] = value
        TRACING.get().mutate(self.source, lambda held: _scatter(held, self._places, changed), True)


@handles("[]=")
def _assign(array: Any, key: Any, value: Any) -> None:
    masked, items = _under_mask(_items(array, key))
    if masked is not None:
        rows = Masked(lift(array.graph, array[tuple(items)]), masked.mask)
        new = where(rows.spread_mask(), rows.rows_of(value), rows.whole)
        if has_symbols(items):
            _scatter(array, where(rows.spread_mask(), _places(array, items), math.nan), new)
        else:
            array[tuple(items)] = new
    elif found := _around_mask(array, items):
        view, mask, axis = found
        trailing = view.shape[axis + mask.ndim :]
        if isinstance(value, Masked) and not axis:
            value = Masked(view.reshape(-1, *trailing), mask.flatten()).rows_of(value).reshape(view.shape)
        elif np.ndim(value) > len(trailing) and np.size(value) > 1:
            refuse_masked()
        view[...] = where(mask.reshape(mask.shape + (1,) * len(trailing)), value, view)
    else:
        _scatter(array, _places(array, items), value)


def _scatter(array: Any, places: Any, values: Any, join: Any = None) -> None:
    """Store values at flat positions, one after the other. `join` combines each with what is there."""
    places, values = lift(array.graph, places), lift(array.graph, values)
    if array.size * places.size > _MOST_COMPARED:
        refuse(
            f"stores {places.size:,} values at places that vary, in an array of {array.size:,}",
            f"Keep the product of those two within {_MOST_COMPARED:,}, or {PLAIN}",
        )
    counts, result = np.arange(array.size).reshape(array.shape), array
    for place, value in zip(places.ravel(), np.broadcast_to(values, places.shape).ravel(), strict=True):
        result = where(place == counts, value if join is None else join(result, value), result)
    array[...] = result


def _at(ufunc: np.ufunc) -> Any:
    def at(a: Any, indices: Any, b: Any) -> None:
        places = _places(a, _items(a, as_known(indices)))
        if has_symbols(places):
            return _scatter(a, places, b, ufunc)
        places, values = np.ravel(places), np.broadcast_to(lift(a.graph, b), np.shape(places)).ravel()
        while len(places):  # Each round takes the first that is left for each place.
            first = np.unique(places, return_index=True)[1]
            key = np.unravel_index(places[first], a.shape)
            a[key] = ufunc(a[key], values[first])
            places, values = np.delete(places, first), np.delete(values, first)
        return None

    return at


HANDLERS.update(
    {f"{f.__name__}.at": _at(f) for f in (np.add, np.subtract, np.multiply, np.maximum, np.minimum)}
)


@handles("put", ".put")
def _put(a: Any, ind: Any, v: Any) -> None:
    places, values = (np.ravel(each) for each in lift_all(ind, v, a)[:2])
    _scatter(a, places + a.size * (places < 0), np.resize(values, places.shape))


@handles("putmask")
def _putmask(a: Any, mask: Any, values: Any) -> None:
    a[...] = where(np.reshape(mask, a.shape), np.resize(lift(a.graph, values), a.shape), a)


@handles("copyto")
def _copyto(dst: Any, src: Any, *, where: Any = True) -> None:
    dst[...] = np.where(where, src, dst)


@handles("nonzero", ".nonzero")
def _nonzero(a: Any) -> tuple[Masked, ...]:
    mask: Any = cast(lift_all(a)[0], "b")
    return tuple(
        Masked(lift(mask.graph, counts.ravel()), mask.flatten()) for counts in np.indices(mask.shape)
    )


HANDLERS["flatnonzero"] = lambda a: _nonzero(np.ravel(lift_all(a)[0]))[0]
HANDLERS["extract"] = lambda condition, arr: lift_all(arr, condition)[0][
    cast(lift_all(condition, arr)[0], "b")
]


@handles("take_along_axis")
def _take_along_axis(arr: Any, indices: Any, axis: int | None = -1) -> Any:
    table, index = lift_all(arr, indices)
    table, axis = (table.ravel(), 0) if axis is None else (table, axis)
    key: list[Any] = list(np.indices(table.shape, sparse=True))
    key[axis] = as_known(index)
    return gather(table.ravel(), _places(table, key, False)) if has_symbols(key) else table[tuple(key)]


@handles("choose")
def _choose(a: Any, choices: Any) -> Any:
    index, *options = lift_all(a, *choices)
    result: Any = math.nan
    for position, option in enumerate(options):
        result = where(index == position, option, result)
    return result


@handles("bincount")
def _bincount(x: Any, weights: Any = None, minlength: int = 0) -> Any:
    x, weights = lift_all(x, 1 if weights is None else weights)
    if (known := x.known()) is not None:
        minlength = len(np.bincount(known, minlength=minlength))
    elif not minlength:
        refuse("calls bincount on variables with no minlength", "Pass minlength, the number of bins")
    counts = np.sum(np.where(np.arange(minlength)[:, None] == as_known(x), weights, 0), axis=1)
    return lifted(x.graph, lift(x.graph, np.where(np.max(x) < minlength, counts, math.nan)).ids, weights.kind)


def count_up_to(table: Any, x: Any) -> Any:
    """Return how many entries of a sorted table are at most x."""
    if not has_symbols(known := as_known([table, x])) and np.max(getattr(x, "ids", -1)) < 0:
        x = x.graph.values(x.ids) if isinstance(x, Symbol) else x
        return np.searchsorted(known[0], x, "right")
    table, x = known[0], lift_all(x, table)[0]
    if has_symbols(table) or x.graph.literal or len(table) < 4 or table[0] == table[-1]:
        return sum(np.logical_not(x < entry) for entry in table)
    return lifted(x.graph, x.graph.add("SEARCH", "", [x.ids], lift(x.graph, table).ids), "i")


@handles("searchsorted")
def _searchsorted(a: Any, v: Any, side: str = "left") -> Any:
    a, v = lift_all(a, v)
    if side == "right":
        return count_up_to(a, v)
    return where(v != v, len(a), len(a) - count_up_to(-a[::-1], -v))


@handles("digitize")
def _digitize(x: Any, bins: Any, right: bool = False) -> Any:
    x, bins = lift_all(x, bins)
    side = "left" if right else "right"
    falling = len(bins) - _searchsorted(bins[::-1], x, side)
    return np.where(bins[0] <= bins[-1], _searchsorted(bins, x, side), falling)


@handles("interp")
def _interp(x: Any, xp: Any, fp: Any, left: Any = None, right: Any = None, period: Any = None) -> Any:
    graph = graph_of(x, xp, fp, left, right)
    x, xp, fp = (lift(graph, value) for value in (x, xp, fp))
    if fp.kind == "c":
        ends = [fp[0] if left is None else left, fp[-1] if right is None else right]
        return by_parts(lambda part, first, last: _interp(x, xp, part, first, last, period), fp, *ends)
    x, xp, fp = (cast(value, "f") for value in (x, xp, fp))
    if xp.shape != fp.shape or xp.ndim != 1 or not xp.size:
        raise ValueError(f"np.interp needs xp and fp of one length; got the shapes {xp.shape} and {fp.shape}")
    x = wrap(graph, x.ids)
    if period is not None:
        period = abs(period)
        x, xp = x % period, lift(graph, xp % period)
        xp, fp = (each[np.argsort(xp)] for each in (xp, fp))
        xp, fp = (lift(graph, [each[-1] - by, *each, each[0] + by]) for each, by in ((xp, period), (fp, 0)))
    piece = np.maximum(count_up_to(xp, x) - 1, 0)
    with np.errstate(all="ignore"):  # Two equal xp make a step, and no point falls between them.
        slopes = lift(graph, np.append((fp[1:] - fp[:-1]) / (xp[1:] - xp[:-1]), 0.0))
        slope, start, value = take(slopes, piece), take(xp, piece), take(fp, piece)
        result = slope * (x - start) + value
        table = as_known([slopes, xp])
        if not graph.literal and (has_symbols(table) or not np.isfinite(table).all()):
            # As NumPy does where that gives NaN: come from the other end, and keep a level piece level.
            after = np.minimum(piece + 1, xp.size - 1)
            other = slope * (x - take(xp, after)) + take(fp, after)
            level = (x == start) | ((other != other) & (value == take(fp, after)) & (x == x))
            result = np.where(result == result, result, np.where(level, value, other))
    result = np.where(x < xp[0], fp[0] if left is None else left, result)
    if graph.literal and right is not None:  # The form that saved limits have
        result = np.where(x == xp[-1], fp[-1], result)
    return np.where(x > xp[-1], fp[-1] if right is None else right, result)
