"""Subscripts, `in`, and the methods of lists, dicts and sets, whose keys or lengths may vary."""

from __future__ import annotations

import operator
from collections import deque
from collections.abc import Iterable, KeysView, Mapping
from typing import Any

import numpy as np

from cpso.expressions.tracing.indexing import Picked
from cpso.expressions.tracing.paths import MOST_CASES, State
from cpso.expressions.tracing.python.iteration import items_of
from cpso.expressions.tracing.python.native import (
    absence,
    attempt,
    by_cases,
    change,
    each_case,
    present,
    seen,
    special_method,
    values_of,
)
from cpso.expressions.tracing.python.operators import equality
from cpso.expressions.tracing.python.steps import Subscript
from cpso.expressions.tracing.refusals import PLAIN, refuse
from cpso.expressions.tracing.symbols import HANDLERS, Symbol, SymbolArray, has_symbols, lift
from cpso.expressions.tracing.unions import UNBOUND, Cases, Maybe, Union

CONTAINERS = (list, dict, set, deque)
# The other methods that change their container
_CHANGING = {
    "insert",
    "pop",
    "remove",
    "clear",
    "reverse",
    "setdefault",
    "popitem",
    "update",
    "add",
    "discard",
}
_CHANGING |= {"appendleft", "popleft", "rotate", "extendleft", "move_to_end", "__setitem__", "__delitem__"}
_CHANGING |= {"discard", "difference_update", "intersection_update", "symmetric_difference_update"}
_PYTHON_NUMBERS = frozenset([float, int, bool])


@Subscript
@each_case(2)
def get_item(state: State, holder: Any, key: Any) -> Any:
    """Return `holder[key]`."""
    if type(key) is int and type(holder) in (list, SymbolArray) and id(holder) not in state.values.ragged:
        return holder[key]
    if method := special_method(holder, "__getitem__"):
        return state.call(state, method, (holder, key), {})
    if isinstance(holder, Mapping):
        return _look_up(state, holder, key, UNBOUND)
    if type(holder) is type(np.r_) or type(holder) is type(np.c_):
        return by_cases(state, [key], lambda parts: _joined(holder, parts), deep=True)
    if id(holder) in state.values.ragged:
        return by_cases(state, [holder], lambda each: _subscript(state, each, key))
    return _subscript(state, seen(state, holder), key)


def _subscript(state: State, holder: Any, key: Any) -> Any:
    if isinstance(holder, list | tuple | str | range | deque) and type(key) is Symbol and key.kind != "f":
        return _pick(state, holder, key)
    if type(key) is slice:
        key = _clamped(key, holder)
    elif _varies(key) and not isinstance(holder, Symbol | np.ndarray | np.generic):
        return _with_key(state, key, lambda one: attempt(state, lambda: holder[one], (one,)))

    def subscript(key: Any) -> Any:
        if (type(holder) is Symbol and not holder.plain) or (
            isinstance(holder, np.number) and has_symbols(key)
        ):
            return attempt(state, lambda: HANDLERS["[]"](lift(state.graph, holder), key), (holder, key))
        numeric = isinstance(holder, np.ndarray) and holder.dtype.kind in "biufc"
        array: Any = lift(state.graph, holder) if numeric and has_symbols(key) else holder
        found = attempt(state, lambda: array[key], (array, key) if isinstance(array, Symbol) else ())
        if type(found) is Picked:
            found.source = holder
        return found

    return by_cases(state, [key], subscript, deep=True)


def _clamped(key: slice, holder: Any) -> slice:
    """Return a slice whose ends have a range that is known, as they mean the same beyond the length."""
    if Symbol not in (type(key.start), type(key.stop)):
        return key
    size = len(holder)
    start, stop = (
        np.clip(end, -size - 1, size) if type(end) is Symbol else end for end in (key.start, key.stop)
    )
    return slice(start, stop, key.step)


def _positions(state: State, index: Any, size: int) -> Cases:
    """Return a case for each position that an index may mean. Out of range it raises."""
    state.fail(
        state.logic.opposite(state.truth((index >= -size) & (index < size))), IndexError("index out of range")
    )
    position = index % size if size and state.logic.bounds(index.ids, 1000)[0] < 0 else index
    return [(state.truth(position == k), k) for k in range(size)]


def _pick(state: State, items: Any, index: Any) -> Any:
    if not len(items):
        raise IndexError("index out of range")
    kinds = set(map(type, items))
    if kinds <= _PYTHON_NUMBERS | {Symbol, np.float64, np.int64} and not state.graph.literal:
        size, picked = len(items), HANDLERS["take"](lift(state.graph, list(items)), index * 1)
        state.fail(
            state.logic.opposite(state.truth((index >= -size) & (index < size))),
            IndexError("index out of range"),
        )
        plain = all(state.values.plainness(item) == state.logic.yes for item in items)
        return Symbol(state.graph, lift(state.graph, picked).ids, picked.kind, plain)
    if len(items) > MOST_CASES:
        state.refuse_cases()
    cases = _positions(state, index, len(items))
    return state.values.gathered([(truth, items[k]) for truth, k in cases])


def _varies(key: Any) -> bool:
    return any(map(_varies, key)) if type(key) is tuple else type(key) is Symbol or isinstance(key, Union)


def _matches(state: State, keys: Iterable[Any], key: Any) -> Cases:
    return [(truth, each) for each in keys if (truth := equality(state, key, each)) != state.logic.no]


@each_case(2)
def _look_up(state: State, holder: Any, key: Any, default: Any) -> Any:
    """Return the value of a key, or the default. With UNBOUND for that, do as a subscript does."""
    logic = state.logic
    if _varies(key):
        cases = _matches(state, holder, key)
        missing = logic.opposite(logic.any(truth for truth, _ in cases))
        if default is UNBOUND and hasattr(holder, "__missing__"):
            return _with_key(state, key, lambda one: _look_up(state, holder, one, default))
        cases = [(truth, holder[each]) for truth, each in cases]
        value = state.values.gathered(cases if missing == logic.no else [*cases, (missing, UNBOUND)])
    elif default is UNBOUND and hasattr(holder, "__missing__") and isinstance(holder, dict):
        if absence(state, holder.get(key, UNBOUND)) != logic.no:
            return change(state, holder, lambda each: each[key], ())
        value = holder[key]
    else:
        value = holder[key] if default is UNBOUND else holder.get(key, default)
    if (absent := absence(state, value)) != logic.no and default is not UNBOUND:
        return state.choose(absent, default, present(state, value))
    if absent != logic.no:
        state.fail(absent, KeyError("a key that depends on a variable" if _varies(key) else key))
    return present(state, value)


def _with_key(state: State, key: Any, action: Any) -> Any:
    """Return what an action gives for each plain value that a key can have."""
    if type(key) is tuple and _varies(key):
        k = [_varies(part) for part in key].index(True)
        return _with_key(
            state, key[k], lambda part: _with_key(state, (*key[:k], part, *key[k + 1 :]), action)
        )
    if isinstance(key, Union):
        return state.split(key.cases, lambda one: _with_key(state, one, action))
    if type(key) is Symbol and (cases := values_of(state, key, bool if key.kind == "b" else int)):
        return state.split(cases, action)
    return action(key)


def _joined(joiner: Any, parts: Any) -> Any:
    if not has_symbols(parts):
        return joiner[parts]
    parts = parts if isinstance(parts, tuple) else (parts,)
    arrays = [HANDLERS["atleast_1d"](part) if has_symbols(part) else joiner[part] for part in parts]
    return np.concatenate(arrays) if joiner is np.r_ else np.column_stack(arrays)


def set_item(state: State, value: Any, holder: Any, key: Any) -> None:
    """Do `holder[key] = value`."""
    _set(state, holder, key, value)


@each_case(2)
def _set(state: State, holder: Any, key: Any, value: Any) -> None:
    if type(holder) is list and type(key) is int and id(holder) not in state.values.ragged:
        state.mutate(holder, lambda each: operator.setitem(each, key, value))
    elif type(holder) in (np.ndarray, SymbolArray) and type(key) is int and type(value) is Symbol:
        state.mutate(holder, lambda each: operator.setitem(each, key, value), True)
    elif method := special_method(holder, "__setitem__"):
        state.call(state, method, (holder, key, value), {})
    elif isinstance(holder, dict):
        _with_key(
            state, key, lambda one: state.mutate(holder, lambda each: operator.setitem(each, one, value))
        )
    elif isinstance(holder, list | deque) and type(key) is not slice:
        change(state, holder, lambda each: _place(state, each, key, value), ())
    elif isinstance(holder, list | np.ndarray | SymbolArray):
        key = _clamped(key, holder) if type(key) is slice else key

        def store(key: Any, value: Any) -> None:
            change(state, holder, lambda each: operator.setitem(each, key, value), (key, value))

        by_cases(state, (key, value), store, deep=not isinstance(holder, list))
    elif hasattr(type(holder), "__setitem__") and (state.memory.forked or has_symbols((key, value))):
        kind = type(holder).__name__
        refuse(
            f"stores in a {kind} what depends on a variable", f"Use a list, a dict or an array, or {PLAIN}"
        )
    else:
        holder[key] = value


def _place(state: State, items: Any, index: Any, value: Any) -> None:
    if type(index) is Symbol and index.kind != "f":
        for truth, k in _positions(state, index, len(items)):
            items[k] = state.choose(truth, value, items[k])
    else:
        items[index] = value


@each_case(2)
def delete_item(state: State, holder: Any, key: Any) -> None:
    """Do `del holder[key]`."""
    state.call(state, holder.__delitem__, (key,), {})


def new_dict(state: State, keys: Any, values: Any) -> Any:
    """Return a dict of these keys and values."""
    made = state.memory.bear({})
    for key, value in zip(keys, values, strict=True):
        if type(key) is str:
            made[key] = value
        else:
            _set(state, made, key, value)
    return made


def contains(state: State, item: Any, holder: Any) -> Any:
    """Return `item in holder`."""
    return _contains(state, holder, item)


@each_case(2)
def _contains(state: State, holder: Any, item: Any) -> Any:
    logic = state.logic
    if method := special_method(holder, "__contains__"):
        return state.call(state, method, (holder, item), {})
    if isinstance(holder, dict) and not _varies(item):
        return state.symbol(logic.opposite(absence(state, holder.get(item, UNBOUND))))
    if isinstance(holder, dict):
        cases = _matches(state, holder, item)
        hits = (logic.both(truth, logic.opposite(absence(state, holder[key]))) for truth, key in cases)
        return state.symbol(logic.any(hits))
    holder = seen(state, holder)
    if isinstance(holder, np.ndarray | SymbolArray) and has_symbols((holder, item)):
        return state.symbol(state.truth(np.any(holder == item)))
    if isinstance(holder, range) and _varies(item) and type(item) is not tuple and len(holder):
        inside = (item >= min(holder[0], holder[-1])) & (item <= max(holder[0], holder[-1]))
        return state.symbol(state.truth(inside & ((item - holder.start) % holder.step == 0)))
    hashed = isinstance(holder, set | frozenset | Mapping | KeysView | range)
    if isinstance(holder, str | np.ndarray) or (hashed and not _varies(item)):
        return attempt(state, lambda: item in holder, (item,))
    found = logic.no
    for entry in items_of(state, holder):
        there, entry = (entry.truth, entry.value) if type(entry) is Maybe else (logic.yes, entry)
        found = logic.either(found, logic.both(there, equality(state, item, entry)))
    return state.symbol(found)


def add_to(state: State, holder: Any, name: str, *args: Any) -> None:
    """Add to a container that a comprehension or a display is building."""
    if name == "append" and not state.memory.forked:
        holder.append(*args)
    else:
        call_method(state, holder, getattr(holder, name), args, {})


def call_method(state: State, holder: Any, method: Any, args: tuple[Any, ...], named: dict[str, Any]) -> Any:
    """Call a built-in method of a list, a dict, a set or a deque."""
    name, ragged = method.__name__, state.values.ragged
    if name == "append":
        return state.mutate(holder, lambda _: method(*args, **named))
    if name == "extend" and len(args) == 1:
        items = items_of(state, args[0])
        if id(items) in ragged:
            state.values.mark_ragged(holder)
        return state.mutate(holder, lambda _: method(items))
    if name == "copy" and id(holder) in ragged:
        return state.values.mark_ragged(state.memory.bear(method()))
    if name == "sort":
        return _set(state, holder, slice(None), state.call(state, sorted, (holder,), named))
    if name == "__setitem__" and isinstance(holder, dict):
        return _with_key(state, args[0], lambda key: state.mutate(holder, lambda _: method(key, args[1])))
    if name == "get" and 0 < len(args) < 3:
        return _look_up(state, holder, args[0], args[1] if args[1:] else None)
    if name in _CHANGING:
        return by_cases(
            state, args, lambda *each: change(state, holder, lambda _: method(*each, **named), each)
        )
    if name in ("keys", "values", "items") and id(holder) in ragged:
        return _optional_items(state, holder, name)

    def read(definite: Any, *each: Any) -> Any:
        bound = method if definite is holder else getattr(definite, name)
        return attempt(state, lambda: bound(*each, **named), each)

    return by_cases(state, (holder, *args), read)


def _optional_items(state: State, holder: dict[Any, Any], name: str) -> Any:
    items = []
    for key, value in holder.items():
        there, value = state.logic.opposite(absence(state, value)), present(state, value)
        item = key if name == "keys" else value if name == "values" else (key, value)
        items.append(item if there == state.logic.yes else Maybe(there, item))
    return state.values.mark_ragged(items)
