"""What is called in place of Python's built-in functions, and of a few of its library and of NumPy.

Each gets the state and the arguments as they are, unions and all. It returns NotImplemented to leave the call
to Python.
"""

from __future__ import annotations

import bisect
import functools
import itertools
import math
import operator
from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import numpy as np

from cpso.expressions.tracing.arithmetic import vector_of
from cpso.expressions.tracing.masks import Masked
from cpso.expressions.tracing.paths import State
from cpso.expressions.tracing.python import attributes, containers, operators, prelude
from cpso.expressions.tracing.python.iteration import Range, Resumable, items_of
from cpso.expressions.tracing.python.native import by_cases, each_case, seen, special_method
from cpso.expressions.tracing.python.operators import BINARY
from cpso.expressions.tracing.refusals import PLAIN, refuse
from cpso.expressions.tracing.symbols import HANDLERS, Symbol, SymbolArray, WholeIf, has_symbols, operate
from cpso.expressions.tracing.unions import UNBOUND, Distinct, Maybe, Union, Unwritten

BUILTINS: dict[int, Callable[..., Any]] = {}  # By the id of what each replaces

_SEQUENCES = frozenset([list, tuple, range, np.ndarray, SymbolArray])
_MOST_SORTED = 256
_SCALARS = frozenset([Symbol, float, int, bool, np.float64, np.int64, np.bool_])


def replaces(*originals: Any) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Register a function in BUILTINS."""

    def register(function: Callable[..., Any]) -> Callable[..., Any]:
        BUILTINS.update(dict.fromkeys(map(id, originals), function))
        return function

    return register


def _interpreted(function: Any, *leading: Any) -> Callable[..., Any]:
    return lambda state, *args, **named: state.call(state, function, (*leading, *args), named)


for _original, _function in [
    (map, prelude.mapped),
    (filter, prelude.filtered),
    (itertools.starmap, prelude.starmapped),
    (itertools.accumulate, prelude.accumulated),
    (itertools.takewhile, prelude.taken_while),
    (functools.reduce, prelude.reduced),
    (np.apply_along_axis, prelude.along_axis),
]:
    replaces(_original)(_interpreted(_function))
replaces(itertools.chain)(lambda state, *parts: state.call(state, prelude.chained, (parts,), {}))
replaces(bisect.bisect_right)(_interpreted(prelude.bisected, True))
replaces(bisect.bisect_left)(_interpreted(prelude.bisected, False))

for _sign, _name in operators.NAMES.items():
    replaces(getattr(operator, f"__{_name}__"))(BINARY[_sign])
replaces(abs, operator.abs)(partial(operators.unary, operator.abs))
replaces(operator.neg)(partial(operators.unary, operator.neg))
replaces(operator.not_)(operators.denial)
replaces(operator.is_)(operators.identical)
replaces(operator.getitem)(containers.get_item)
replaces(operator.setitem)(lambda state, holder, key, value: containers.set_item(state, value, holder, key))
replaces(bool, operator.truth)(lambda state, value=False: operators.truth(state, value))
replaces(setattr)(lambda state, holder, name, value: attributes.set_attribute(state, value, holder, name))
replaces(delattr)(lambda state, holder, name: attributes.set_attribute(state, UNBOUND, holder, name))
replaces(id)(lambda state, value: id(value))
replaces(globals)(lambda state: state.level.function.__globals__)
replaces(locals, vars)(lambda state, *args: NotImplemented if args else state.level.variables())
replaces(list)(lambda state, *args: items_of(state, *args) if len(args) == 1 else NotImplemented)


def example(value: Any) -> Any:
    """Return a plain value of the type that a symbol stands for."""
    if isinstance(value, Symbol):
        zeros = np.zeros(value.shape, value.dtype)[()]
        return zeros.item() if value.plain else zeros
    return range(0) if type(value) is Range else value


def _by_type(state: State, value: Any, ask: Callable[[Any], Any]) -> Any:
    """Return what a question about its type gives for a value, which may be an int at some points only."""
    if type(value) is Symbol and (whole := state.values.wholeness(value)) >= 0:
        return state.split([(whole, 0), (state.logic.opposite(whole), example(value))], ask)
    return ask(example(value))


@replaces(isinstance)
@each_case(2)
def _isinstance(state: State, value: Any, kinds: Any) -> Any:
    return _by_type(state, value, lambda one: isinstance(one, kinds))


@replaces(type)
@each_case(1)
def _type(state: State, value: Any, *more: Any) -> Any:
    return NotImplemented if more else _by_type(state, value, type)


for _original in (np.isscalar, np.iterable, callable):
    replaces(_original)(each_case(1)(lambda state, value, ask=_original: ask(example(value))))


@replaces(getattr)
@each_case(2)
def _getattr(state: State, holder: Any, name: str, *default: Any) -> Any:
    if not default:
        return attributes.get_attribute(state, holder, name)
    if isinstance(holder, Symbol) and not hasattr(example(holder), name) and not hasattr(holder, "iloc"):
        return default[0]
    return state.call(state, prelude.attribute_or, (holder, name, *default), {})


@replaces(hasattr)
@each_case(2)
def _hasattr(state: State, holder: Any, name: str) -> Any:
    if isinstance(holder, Symbol) and not hasattr(holder, "iloc"):
        return hasattr(example(holder), name)
    return state.call(state, prelude.has_attribute, (holder, name), {})


@replaces(super)
def _super(state: State, *args: Any) -> Any:
    if args:
        return NotImplemented
    variables = state.level.variables()
    return super(variables["__class__"], variables[state.level.routine.names[0]])


@replaces(len)
@each_case(1)
def _len(state: State, value: Any) -> Any:
    if method := special_method(value, "__len__"):
        return state.call(state, method, (value,), {})
    if type(value) is Range:
        return value.count
    if id(value) in state.values.ragged:
        return sum(state.symbol(each.truth) if type(each) is Maybe else 1 for each in items_of(state, value))
    return value.shape[0] if type(value) is Masked else len(value)


@replaces(range)
def _range(state: State, *args: Any) -> Any:
    def make(*ends: Any) -> Any:
        if Symbol not in map(type, ends):
            return range(*ends)
        for end in ends:
            if type(end) is not Symbol or end.kind not in ("i", "b"):
                operator.index(end)  # It raises.
        whole: list[Any] = [
            Symbol(state.graph, end.ids, "i", True) if type(end) is Symbol else int(end) for end in ends
        ]
        start, stop, step = (0, *whole, 1) if len(whole) == 1 else (*whole, 1)[:3]
        state.fail(state.truth(step == 0), ValueError("range() arg 3 must not be zero"))
        count = stop - start if type(step) is int and step == 1 else -((start - stop) // step)
        count = operate("MAX", count, 0)
        return Range(start, step, Symbol(state.graph, count.ids, "i", True))

    return by_cases(state, args, make)


@replaces(reversed)
def _reversed(state: State, source: Any) -> Any:
    if type(source) is Range:
        return Range(source.start + (source.count - 1) * source.step, -source.step, source.count)
    if type(source) is list and id(source) in state.values.ragged:
        return state.values.mark_ragged(source[::-1])
    return NotImplemented


def _is_traced(state: State, source: Any) -> bool:
    """Tell whether the length of an iterable may depend on variables."""
    return isinstance(source, Resumable | Range | Union | Masked) or id(source) in state.values.ragged


@replaces(enumerate)
def _enumerate(state: State, iterable: Any, start: Any = 0) -> Any:
    if _is_traced(state, iterable) or type(start) is Symbol or special_method(iterable, "__iter__"):
        return state.call(state, prelude.enumerated, (iterable, start), {})
    return enumerate(_live(state, iterable), start) if type(iterable) in _SEQUENCES else NotImplemented


def _live(state: State, sequence: Any) -> Any:
    """Return an iterable of a sequence that sees what is stored in an array while it is gone through."""
    if type(sequence) is not np.ndarray:
        return sequence
    return (seen(state, sequence)[k] for k in range(len(sequence)))


@replaces(next)
def _next(state: State, iterator: Any, *default: Any) -> Any:
    if isinstance(iterator, Resumable) or special_method(iterator, "__next__"):
        return state.call(state, prelude.first, (iterator, *default), {})
    return NotImplemented


def _listing(original: Any) -> Callable[..., Any]:
    """Return a replacement that makes a list of a generator, so that the original can be called by cases."""

    def replacement(state: State, *args: Any, **named: Any) -> Any:
        if not any(isinstance(arg, Resumable | Range) for arg in args):
            return NotImplemented
        listed = (items_of(state, arg) if isinstance(arg, Resumable | Range) else arg for arg in args)
        return state.call(state, original, tuple(listed), named)

    return replacement


for _original in (tuple, dict):
    replaces(_original)(_listing(_original))


def _set(kind: type, state: State, *args: Any) -> Any:
    if len(args) != 1 or isinstance(args[0], set | frozenset | str):
        return NotImplemented
    items = items_of(state, args[0])
    if not has_symbols(items) and not any(isinstance(item, Union | Maybe) for item in items):
        return state.memory.bear(kind(items))
    return state.values.mark_ragged(Distinct(state.call(state, prelude.distinct, (items,), {})))


replaces(set)(partial(_set, set))
replaces(frozenset)(partial(_set, frozenset))


@replaces(np.array, np.asarray)
def _array(state: State, *args: Any, **named: Any) -> Any:
    if len(args) != 1 or named or (vector := vector_of(args[0])) is None:
        return NotImplemented
    state.memory.bear(vector.ids)
    if state.values.mixed and (whole := reduce(state.logic.both, map(state.values.wholeness, args[0]))) >= 0:
        vector.kind = WholeIf(whole)
    return vector


@replaces(zip)
def _zip(state: State, *iterables: Any, **named: Any) -> Any:
    if not state.values.irregular and _SEQUENCES.issuperset(map(type, iterables)):
        return zip(*(_live(state, each) for each in iterables), **named)  # noqa: B905
    if Range not in map(type, iterables):
        return NotImplemented
    return state.call(
        state, zip, tuple(items_of(state, x) if type(x) is Range else x for x in iterables), named
    )


@replaces(np.fromiter)
def _fromiter(state: State, iter: Any, dtype: Any, count: int = -1) -> Any:
    items = items_of(state, iter if count < 0 else itertools.islice(iter, count))
    return state.call(state, np.array, (items, dtype), {})


def _total(sign: str, state: State, values: Any, /, start: Any) -> Any:
    for item in items_of(state, values):
        if type(item) is Maybe:
            cases = [(item.truth, [item.value]), (state.logic.opposite(item.truth), [])]
            start = state.split(cases, partial(_total, sign, state, start=start))
        else:
            start = BINARY[sign](state, start, item)
    return start


@replaces(sum)
def _sum(state: State, values: Any, /, start: Any = 0) -> Any:
    values = seen(state, values)
    if type(values) is Masked or (type(values) is SymbolArray and len(values)):
        total = np.sum(values, axis=0)
        return total if type(start) is int and not start else BINARY["+"](state, start, total)
    items = items_of(state, values)
    if set(map(type, items)) <= {float, int} and type(start) in (float, int):
        return sum(items, start)  # From 3.12 on, Python makes up for its rounding.
    return _total("+", state, items, start)


@replaces(math.fsum)
def _fsum(state: State, values: Any) -> Any:
    items = items_of(state, values)
    if not has_symbols(items) and not state.values.irregular:
        return math.fsum(items)
    return state.call(state, float, (_total("+", state, items, 0.0),), {})


replaces(math.prod)(lambda state, values, *, start=1: _total("*", state, values, start))


def _extreme(builtin: Any, state: State, *args: Any, **named: Any) -> Any:
    greatest = builtin is max
    if len(args) == 1 and type(args[0]) is Masked and not named:
        return (np.max if greatest else np.min)(args[0])
    if (
        len(args) == 1
        and type(array := seen(state, args[0])) is SymbolArray
        and array.ndim == 1
        and not named
    ):
        return HANDLERS[builtin.__name__](array) if len(array) else builtin([])
    items = items_of(state, args[0]) if len(args) == 1 else args
    if named or not items or not _SCALARS.issuperset(map(type, items)):
        return state.call(state, prelude.extreme, (greatest, items), named)
    best = items[0]
    for other in items[1:]:  # Unlike np.maximum, it keeps the first unless the other beats it.
        if state.graph.literal and Symbol in (type(best), type(other)):
            best = operate("MAX" if greatest else "MIN", best, other)
        else:
            beats = BINARY["<"](state, *((best, other) if greatest else (other, best)))
            best = state.choose(state.truth(beats), other, best)
    return best


replaces(max)(partial(_extreme, max))
replaces(min)(partial(_extreme, min))


def _truth_of(builtin: Any, state: State, values: Any) -> Any:
    if type(array := seen(state, values)) is SymbolArray and array.ndim == 1:
        return operators.truth(state, (np.any if builtin is any else np.all)(array))
    return state.call(state, prelude.any_of if builtin is any else prelude.all_of, (values,), {})


replaces(any)(partial(_truth_of, any))
replaces(all)(partial(_truth_of, all))


@replaces(sorted)
def _sorted(state: State, values: Any, /, *, key: Any = None, reverse: bool = False) -> Any:
    def sort(items: list[Any]) -> Any:
        keys = items if key is None else [state.call(state, key, (item,), {}) for item in items]
        if not has_symbols(keys) and not any(
            isinstance(k, Union) or special_method(k, "__lt__") for k in keys
        ):
            return [items[k] for k in sorted(range(len(items)), key=keys.__getitem__, reverse=reverse)]
        if len(items) > _MOST_SORTED and has_symbols(keys):
            refuse(f"sorts {len(items):,} values", f"Sort at most {_MOST_SORTED}, or {PLAIN}")
        if key is None and all(type(item) is Symbol and not item.plain for item in items):
            return list(HANDLERS["sort"](items))[:: -1 if reverse else 1]
        return state.call(state, prelude.ordered, (items, keys, reverse), {})

    return by_cases(state, [items_of(state, values)], sort)


@replaces(format)
@each_case(1)
def _format(state: State, value: Any, *form: Any) -> Any:
    return (
        Unwritten(repr(value))
        if has_symbols(seen(state, value)) or type(value) is Unwritten
        else NotImplemented
    )


@replaces(np.piecewise)
def _piecewise(state: State, x: Any, condlist: Any, *args: Any, **named: Any) -> Any:
    return state.call(state, prelude.piecewise, (x, condlist, *args), named)


@replaces(np.errstate, np.seterr)
def _errstate(state: State, *args: Any, **named: Any) -> Any:
    level = state.level
    while "raise" in (*args, *named.values()) and level is not None:
        if hasattr(level, "routine") and level.routine.has_except:
            refuse("has NumPy raise errors and catches them", "Test the numbers, as with np.isfinite")
        level = level.parent
    return NotImplemented
