"""Handing an operation to Python or a library: with definite operands, and with a verdict on its errors."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Iterator, Sequence
from functools import wraps
from types import FunctionType
from typing import Any

import numpy as np

from cpso.expressions.tracing.memory import Passing, fill, is_users, owner_of
from cpso.expressions.tracing.paths import MOST_CASES, SURE, State
from cpso.expressions.tracing.refusals import PLAIN, refuse
from cpso.expressions.tracing.symbols import SHOWN, Symbol, SymbolArray, has_symbols
from cpso.expressions.tracing.unions import UNBOUND, Cases, Maybe, Union, Unwritten

_CONTAINERS = (list, dict, set, np.ndarray, SymbolArray)
_MOST_OPTIONAL = 512  # The entries of a ragged list that can be closed up


def special_method(value: Any, name: str) -> Any:
    """Return the function behind an operator, if the user's class defines one."""
    kind: Any = type(value)
    found = getattr(kind, name, None) if is_users(kind) else None
    return found if type(found) is FunctionType else None


def each_case(count: int) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Decorate a step, so that it is done for each case of the unions among its first operands."""

    def decorate(step: Callable[..., Any]) -> Callable[..., Any]:
        @wraps(step)
        def distributed(state: State, *operands: Any) -> Any:
            for k in range(count):
                if isinstance(operands[k], Union) or operands[k] is UNBOUND:
                    return _split_at(state, operands, k, lambda *each: distributed(state, *each))
            return step(state, *operands)

        return distributed

    return decorate


def _split_at(state: State, operands: Sequence[Any], k: int, action: Any, cases: Cases | None = None) -> Any:
    if operands[k] is UNBOUND:
        raise UnboundLocalError("a local variable is read before it is set")
    return state.split(cases or operands[k].cases, lambda one: action(*operands[:k], one, *operands[k + 1 :]))


def by_cases(state: State, operands: Sequence[Any], action: Callable[..., Any], deep: bool = False) -> Any:
    """Return `action(*operands)`, for each case in which the operands have a definite type and length.

    `deep` looks into lists and tuples too.
    """
    for k, operand in enumerate(operands):
        cases = _cases_of(state, operand, deep) if state.values.irregular else None
        if cases or operand is UNBOUND:
            return _split_at(state, operands, k, lambda *each: by_cases(state, each, action, deep), cases)
    return action(*(seen(state, each, deep) for each in operands) if state.memory.shadows else operands)


def seen(state: State, value: Any, deep: bool = False) -> Any:
    """Return a value with shadows in place of the real arrays that have them."""
    if isinstance(value, np.ndarray):
        return state.memory.seen(value)
    if not deep or not (type(value) in (list, dict) or isinstance(value, tuple)):
        return value
    old = value.values() if type(value) is dict else value
    items = [seen(state, item, deep) for item in old]
    if all(a is b for a, b in zip(items, old, strict=True)):
        return value
    if type(value) is dict:
        return dict(zip(value, items, strict=True))
    return items if type(value) is list else tuple.__new__(type(value), items)


def _cases_of(state: State, value: Any, deep: bool) -> Cases | None:
    if isinstance(value, Union):
        return value.cases
    if id(value) in state.values.ragged and (cases := shapes_of(state, value)):
        return cases
    if deep and type(value) in (list, tuple):
        for k, item in enumerate(value):
            if type(item) is not float and (cases := _cases_of(state, item, deep)):
                error = UnboundLocalError("a variable is read that this branch has not set")
                state.fail(state.logic.any(truth for truth, one in cases if one is UNBOUND), error)
                rebuilt = ((truth, [*value[:k], one, *value[k + 1 :]]) for truth, one in cases)
                return [(truth, type(value)(items)) for truth, items in rebuilt if items[k] is not UNBOUND]
    return None


def shapes_of(state: State, holder: Any) -> Cases | None:
    """Return copies of a ragged list, one for each length, or of a dict, with and without a key in doubt."""
    logic = state.logic
    if isinstance(holder, dict):
        for key, value in holder.items():
            if (absent := absence(state, value)) != logic.no:
                without, within = holder.copy(), holder.copy()
                del without[key]
                within[key] = present(state, value)
                cases = [(absent, without), (logic.opposite(absent), within)]
                return [(truth, state.values.mark_ragged(each)) for truth, each in cases]
        return None
    optional = sum(type(entry) is Maybe for entry in holder)
    if optional > _MOST_OPTIONAL:
        state.refuse_cases()
    lengths, slots = {0: logic.yes}, list[Any]()  # The truth of each length so far, and what is at each index
    for entry in holder if optional else ():
        truth, value = (entry.truth, entry.value) if type(entry) is Maybe else (logic.yes, entry)
        longer = {length + 1: logic.both(held, truth) for length, held in lengths.items()}
        for length, lands in longer.items():
            slots[length - 1 : length] = [
                state.choose(lands, value, slots[length - 1]) if slots[length - 1 :] else value
            ]
        for length, held in lengths.items() if truth != logic.yes else ():
            longer[length] = logic.either(
                longer.get(length, logic.no), logic.both(held, logic.opposite(truth))
            )
        lengths = dict(sorted(longer.items()))
    return [(truth, type(holder)(slots[:length])) for length, truth in lengths.items()] if optional else None


def absence(state: State, value: Any) -> int:
    """Return the id of the truth that an attribute or an entry of a dict is not there."""
    cases = value.cases if type(value) is Union else [(state.logic.yes, value)]
    return state.logic.any(truth for truth, one in cases if one is UNBOUND)


def present(state: State, value: Any) -> Any:
    """Return such a value for the points at which it is there."""
    cases = [case for case in value.cases if case[1] is not UNBOUND] if type(value) is Union else []
    return state.values.union(cases) if cases and len(cases) < len(value.cases) else value


def change(state: State, holder: Any, action: Callable[[Any], Any], operands: Sequence[Any]) -> Any:
    """Return `action(holder)`, which stores the operands in it and needs to know its length."""
    if id(holder) in state.values.ragged and (cases := shapes_of(state, holder)):

        def settled(content: Any) -> Any:
            state.mutate(holder, lambda each: fill(each, content))
            return change(state, holder, action, operands)

        return state.split(cases, settled)
    symbolic = isinstance(holder, np.ndarray) and has_symbols(operands)
    return attempt(state, lambda: state.mutate(holder, action, symbolic), (holder, *operands))


def values_of(state: State, symbol: Symbol, kind: type = int) -> Cases:
    """Return a case for each value that a truth or a whole number can have. None if there are too many."""
    logic = state.logic
    if kind is bool:
        truth = state.truth(symbol)
        return [(truth, True), (logic.opposite(truth), False)]
    low, high = logic.bounds(symbol.ids)
    if symbol.kind == "f" or not high - low < MOST_CASES:
        return []
    graph, values = state.graph, range(math.ceil(low), math.floor(high) + 1)
    cases = [(graph.apply("EQUAL", symbol.ids, graph.number(float(value))), value) for value in values]
    state.lose(logic.opposite(logic.any(truth for truth, _ in cases)))  # NaN, or a point outside the box
    return cases


def attempt(state: State, action: Callable[[], Any], operands: Sequence[Any], foreign: bool = False) -> Any:
    """Return what an action gives. If it asks a symbol for its truth or its value, repeat it for each.

    `foreign` says that it runs a library's code, which knows nothing of symbols.
    """
    try:
        result = action()
        if state.question is None:
            if type(result) is str and SHOWN in result:
                return Unwritten(result)
            if (
                state.memory.forked
                and isinstance(result, _CONTAINERS)
                and sys.getrefcount(result) <= _UNSHARED
            ):
                _bear(state, result, operands)
            return result
    except Exception as error:
        if state.question is None:
            if not state.refusals and id(error) not in state.verdicts:
                judge(state, error, operands, foreign)
            raise
    (symbol, kind), state.question = state.question, None
    cases = [] if any(isinstance(each, Iterator) for each in operands) else values_of(state, symbol, kind)
    if not cases:
        raise state.refusals[0] from None
    state.refusals.clear()

    def answered(value: Any) -> Any:
        state.answers[symbol.ids, kind] = value
        try:
            return attempt(state, action, operands, foreign)
        finally:
            del state.answers[symbol.ids, kind]

    return state.split(cases, answered)


def _references() -> int:
    result: list[Any] = []
    return sys.getrefcount(result)


_UNSHARED = _references()  # The count of an object that only one variable refers to, so that it is new


def _bear(state: State, result: Any, operands: Sequence[Any]) -> None:
    if isinstance(result, SymbolArray):
        owner = owner_of(result.ids)
        if not any(isinstance(each, SymbolArray) and owner_of(each.ids) is owner for each in operands):
            state.memory.bear(owner)
    elif not isinstance(result, np.ndarray) or result.base is None:
        state.memory.bear(result)


def judge(state: State, error: Exception, operands: Sequence[Any], foreign: bool = False) -> None:
    """Note whether plain numbers would have raised an error as well. Only then may it make a point NaN."""
    # The cases of two operands may well have shapes that do not fit.
    sure = isinstance(error, SURE) or (isinstance(error, ValueError) and state.breadth > 1)
    symbolic = has_symbols(operands) or any(isinstance(each, Union | Passing) for each in operands)
    if symbolic and foreign:
        reason = str(error).strip().partition("\n")[0][:200]
        refuse(
            f"gives a variable to code that needs plain numbers ({reason})",
            f"Write it with arithmetic and NumPy's common functions, or {PLAIN}",
        )
    state.verdicts[id(error)] = (error, sure or not symbolic)
