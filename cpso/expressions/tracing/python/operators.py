"""Python's operators and tests, for any operands."""

from __future__ import annotations

import math
import numbers
import operator
from collections.abc import Callable
from enum import Enum
from functools import partial, reduce
from typing import Any

import numpy as np

from cpso.expressions.tracing.paths import State
from cpso.expressions.tracing.python.iteration import items_of
from cpso.expressions.tracing.python.native import (
    attempt,
    by_cases,
    change,
    each_case,
    seen,
    special_method,
    values_of,
)
from cpso.expressions.tracing.python.steps import Arithmetic, Truth
from cpso.expressions.tracing.symbols import OPERATORS, Symbol, SymbolArray, has_symbols
from cpso.expressions.tracing.unions import Maybe, Option, Union, Unwritten

_NUMBERS = frozenset([float, int, bool, complex, np.float64, np.int64, np.bool_])
_ARRAYS = frozenset([SymbolArray, Symbol, *_NUMBERS])
_COMPARISONS = {"<": "lt", "<=": "le", ">": "gt", ">=": "ge", "==": "eq", "!=": "ne"}
_ARITHMETIC = {"+": "add", "-": "sub", "*": "mul", "/": "truediv", "//": "floordiv", "%": "mod", "**": "pow"}
_ARITHMETIC |= {"@": "matmul", "&": "and", "|": "or", "^": "xor", "<<": "lshift", ">>": "rshift"}
_MIRRORS = {"lt": "gt", "le": "ge", "gt": "lt", "ge": "le", "eq": "eq", "ne": "ne"}
_MAY_RAISE = ("truediv", "floordiv", "mod", "pow")  # On Python's numbers, where NumPy's give inf or NaN
_ON_BITS = ("and", "or", "xor", "lshift", "rshift")
NAMES = _COMPARISONS | _ARITHMETIC  # By sign
_FUNCTIONS = {name: getattr(operator, f"__{name}__") for name in NAMES.values()}


def _binary(state: State, a: Any, b: Any, name: str, in_place: bool) -> Any:
    if type(a) is Option and name in ("eq", "ne") and state.graph.literal and not isinstance(b, Union):
        return _FUNCTIONS[name](a, b)  # A limit is kept as text, which has a form for just this.
    return _definite(state, a, b, name, in_place)


def _step(name: str, in_place: bool) -> Arithmetic:
    general = partial(_binary, name=name, in_place=in_place)
    check = partial(_check, name=name) if name in _MAY_RAISE else None
    return Arithmetic(general, _FUNCTIONS[name], OPERATORS.get(name), check, in_place)


@each_case(2)
def _definite(state: State, a: Any, b: Any, name: str, in_place: bool) -> Any:
    first, second = type(a), type(b)
    if first not in _ARRAYS or second not in _ARRAYS:
        if (result := _overloaded(state, a, b, name, in_place)) is not NotImplemented:
            return result
        if (result := _on_objects(state, a, b, name, in_place)) is not NotImplemented:
            return result
    if in_place and isinstance(a, SymbolArray | np.ndarray | list | set | dict):
        store = getattr(operator, f"__i{name}__")
        by_cases(state, [b], lambda b: change(state, a, lambda held: store(held, b), [b]), deep=True)
        return a
    if name in _ON_BITS and Symbol in (first, second) and _is_whole(a) and _is_whole(b):
        return _on_bits(state, a, b, name)

    def operate(a: Any, b: Any) -> Any:
        result = attempt(state, lambda: _FUNCTIONS[name](a, b), (a, b))
        if name in _MAY_RAISE and isinstance(result, Symbol):
            _check(state, a, b, result, name)
        return result

    joins = name in ("add", "mul") and not any(isinstance(each, Symbol | np.ndarray) for each in (a, b))
    return by_cases(state, (a, b), operate, deep=not joins)


def _overloaded(state: State, a: Any, b: Any, name: str, in_place: bool) -> Any:
    """Return what the methods of the user's classes make of an operator."""
    tries = [(a, b, f"__i{name}__")] * in_place + [(a, b, f"__{name}__")]
    if not isinstance(a, SymbolArray | np.ndarray):
        tries.append((b, a, f"__{_MIRRORS.get(name, f'r{name}')}__"))
    for mine, other, method in tries:
        function = special_method(mine, method)
        if function and (result := state.call(state, function, (mine, other), {})) is not NotImplemented:
            return result
    if name == "ne" and special_method(a, "__eq__"):
        return denial(state, BINARY["=="](state, a, b))
    return NotImplemented


def _on_objects(state: State, a: Any, b: Any, name: str, in_place: bool) -> Any:
    """Return the result where a sequence, a text or None meets a variable."""
    ragged = state.values.ragged
    if name == "add" and type(a) is list and (type(b) is list or (in_place and type(b) is not SymbolArray)):
        if isinstance(b, np.ndarray):  # NumPy takes over, as it would in Python.
            return _definite(state, a, b, name, False)
        added = items_of(state, b)
        result = a if in_place else state.memory.bear(list(a))
        state.mutate(result, lambda held: held.extend(added))
        return state.values.mark_ragged(result) if id(a) in ragged or id(added) in ragged else result
    if name == "mod" and isinstance(a, str) and has_symbols(b):
        return Unwritten(f"{a} % {b!r}")
    if name in ("eq", "ne") and type(a) in (tuple, list) and type(a) is type(b) and has_symbols((a, b)):
        same = by_cases(state, (a, b), lambda a, b: state.symbol(equality(state, a, b)))
        return same if name == "eq" else denial(state, same)
    number, other = (a, b) if type(a) is Symbol else (b, a)
    if type(number) is not Symbol:
        return NotImplemented
    if name == "mul" and isinstance(other, list | tuple | str) and number.kind != "f":
        return by_cases(
            state, [other], lambda each: attempt(state, lambda: each * operator.index(number), ())
        )
    if other is None or isinstance(other, str | type) or (isinstance(other, Enum) and not _is_number(other)):
        plain = [1.0 if each is number else each for each in (a, b)]
        return attempt(state, lambda: _FUNCTIONS[name](*plain), plain)
    return NotImplemented


def _is_number(value: Any) -> bool:
    return type(value) is Symbol or isinstance(value, numbers.Number | np.bool_)


def _is_whole(value: Any) -> bool:
    return value.kind == "i" if type(value) is Symbol else isinstance(value, int | np.integer)


def _on_bits(state: State, a: Any, b: Any, name: str) -> Any:
    if name in ("lshift", "rshift"):
        state.fail(state.truth(b < 0), ValueError("negative shift count"))
        power = 2**b
        power = Symbol(state.graph, power.ids, "i", b.plain) if type(b) is Symbol else power
        return a * power if name == "lshift" else a // power
    number, mask = (a, b) if type(a) is Symbol else (b, a)
    if type(mask) is Symbol or mask < 0:
        if not (cases := values_of(state, mask if type(mask) is Symbol else number)):
            state.refuse_cases()
        other = number if type(mask) is Symbol else mask
        return state.split(cases, lambda one: _step(name, False)(state, other, one))
    bits = (1 << k for k in range(int(mask).bit_length()) if mask >> k & 1)
    common = reduce(operator.add, (operator.floordiv(number, bit) % 2 * bit for bit in bits), 0)
    return common if name == "and" else number + mask - (1 if name == "or" else 2) * common


def _check(state: State, a: Any, b: Any, result: Any, name: str) -> None:
    """Raise where an operator would on Python's numbers."""
    logic, plainness = state.logic, state.values.plainness
    if type(result) is not Symbol or (name != "pow" and not isinstance(b, Symbol) and b):
        return
    if (plain := logic.both(plainness(a), plainness(b))) == logic.no:
        return

    def fail(condition: Any, error: Exception) -> None:
        state.fail(logic.both(plain, state.truth(condition)), error)

    if name != "pow":
        fail(b == 0, ZeroDivisionError("division by zero"))
    elif result.kind != "c":
        if isinstance(b, Symbol) or b < 0:
            fail((a == 0) & (b < 0), ZeroDivisionError("zero to a negative power"))
        if result.kind == "f" and (b.kind == "f" if isinstance(b, Symbol) else b % 1):
            fail((a < 0) & (b % 1 > 0), TypeError("a negative number to a fractional power is complex"))
        if result.kind == "f" and (isinstance(b, Symbol) or abs(b) > 1):
            finite = (abs(a) < math.inf) & (abs(b) < math.inf)
            fail((abs(result) == math.inf) & finite, OverflowError("result too large"))


BINARY = {sign: _step(name, False) for sign, name in NAMES.items()}
BINARY |= {f"{sign}=": _step(name, True) for sign, name in _ARITHMETIC.items()}


@each_case(1)
def _unary(state: State, value: Any, function: Callable[[Any], Any]) -> Any:
    if method := special_method(value, f"__{function.__name__}__"):
        return state.call(state, method, (value,), {})
    if type(value) is Symbol and function is operator.invert and (value.plain or value.kind == "i"):
        return operator.sub(-1, value)
    return attempt(state, lambda: function(seen(state, value)), (value,))


def unary(function: Callable[[Any], Any], state: State, value: Any) -> Any:
    """Return `-value`, `+value`, `~value` or `abs(value)`."""
    if type(value) in _NUMBERS or (type(value) is Symbol and function is not operator.invert):
        return function(value)
    return _unary(state, value, function)


@Truth
def truth(state: State, value: Any) -> Any:
    """Return `bool(value)`, which is a symbol if it depends on variables."""
    return state.symbol(state.truth(value)) if type(value) is Symbol else _truth(state, value)


@each_case(1)
def _truth(state: State, value: Any) -> Any:
    if method := special_method(value, "__bool__") or special_method(value, "__len__"):
        return truth(state, state.call(state, method, (value,), {}))
    if id(value) in state.values.ragged and not isinstance(value, dict):
        logic = state.logic
        absent = (logic.opposite(each.truth) if type(each) is Maybe else logic.no for each in value)
        return state.symbol(logic.opposite(reduce(logic.both, absent, logic.yes)))  # As `shapes_of` has it
    if isinstance(value := seen(state, value), Symbol):
        bool(np.ones(value.shape))  # NumPy's error, if it has several entries
        return state.symbol(state.truth(value))
    return by_cases(state, [value], bool)


def denial(state: State, value: Any) -> Any:
    """Return `not value`."""
    held = truth(state, value)
    return not held if type(held) is bool else state.symbol(state.logic.opposite(held.ids))


def equality(state: State, a: Any, b: Any) -> int:
    """Return the id of the truth of `a == b`, as containers compare their items."""
    if type(a) in (tuple, list) and type(a) is type(b):
        held = state.logic.yes if len(a) == len(b) else state.logic.no
        for pair in zip(a, b, strict=False):
            held = held if held == state.logic.no else state.logic.both(held, equality(state, *pair))
        return held
    if isinstance(a, tuple | list) != isinstance(b, tuple | list) and Symbol in (type(a), type(b)):
        return state.logic.no
    return state.truth(a is b or truth(state, BINARY["=="](state, a, b)))


def identical(state: State, a: Any, b: Any) -> Any:
    """Return `a is b`."""
    return a is b or _identical(state, a, b)


@each_case(2)
def _identical(state: State, a: Any, b: Any) -> Any:
    number, other = (a, b) if type(a) is Symbol else (b, a)
    if type(number) is Symbol and number is not other:
        # Python has one object for each bool, and for each small int.
        kind = other.kind if type(other) is Symbol else {bool: "b", int: "i"}.get(type(other))
        if number.kind == "f" or kind != number.kind:
            return False
        plain = state.logic.both(state.values.plainness(number), state.values.plainness(other))
        return state.symbol(state.logic.both(plain, state.truth(number == other)))
    if a is b or not state.values.aliases.known:
        return a is b
    if id(a) in state.values.made or id(b) in state.values.made:
        a, b = getattr(a, "__dict__", a), getattr(b, "__dict__", b)
    return state.symbol(state.values.aliases.sameness(a, b))
