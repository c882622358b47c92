"""Reading and setting attributes, through the properties and hooks of the user's classes."""

from __future__ import annotations

import operator
from functools import cached_property
from types import BuiltinFunctionType, FunctionType, MemberDescriptorType, MethodType
from typing import Any

import numpy as np

from cpso.expressions.tracing.memory import Passing, is_users
from cpso.expressions.tracing.paths import State
from cpso.expressions.tracing.python.native import absence, attempt, each_case, present, seen, special_method
from cpso.expressions.tracing.python.steps import Attribute
from cpso.expressions.tracing.refusals import PLAIN, refuse
from cpso.expressions.tracing.symbols import Symbol, has_symbols
from cpso.expressions.tracing.unions import UNBOUND, Union

_METHODS = (FunctionType, MethodType, BuiltinFunctionType)


class SymbolMethod(Passing):
    """A method of a symbol, which tells whose it is, as those of an array do."""

    def __init__(self, symbol: Symbol, name: str) -> None:
        """Be bound to the symbol."""
        self.__self__, self.__name__ = symbol, name

    def __call__(self, *args: Any, **named: Any) -> Any:
        """Call it."""
        return getattr(self.__self__, self.__name__)(*args, **named)


@Attribute
@each_case(1)
def get_attribute(state: State, holder: Any, name: str) -> Any:
    """Return `holder.name`."""
    if isinstance(holder, Symbol | np.ndarray):
        if type(holder) is Symbol and name == "is_integer":
            return lambda: state.symbol(state.truth(operator.mod(holder, 1) == 0))
        holder = seen(state, holder)
        value = attempt(state, lambda: getattr(holder, name), (holder,) * hasattr(np.ndarray, name))
        return SymbolMethod(holder, name) if type(value) in _METHODS and isinstance(holder, Symbol) else value
    owner, classes = holder, type(holder).__mro__
    if type(holder) is super:
        parent: Any = holder
        owner, classes = parent.__self__, parent.__self_class__.__mro__
        classes = classes[classes.index(parent.__thisclass__) + 1 :]
    found = _declared(classes, name) if is_users(type(owner)) else UNBOUND
    if type(found) is property and found.fget is not None:
        return state.call(state, found.fget, (owner,), {})
    if type(found) is cached_property:
        value = vars(owner).get(name, UNBOUND)
        return _where_absent(state, value, lambda: _cached(state, owner, name, found.func))
    if getter := special_method(found, "__get__"):
        return state.call(state, getter, (found, owner, type(owner)), {})
    hook = special_method(holder, "__getattr__") if found is UNBOUND else None
    if hook and name not in getattr(holder, "__dict__", ()):
        return state.call(state, hook, (holder, name), {})
    if hook is None and owner is holder:
        state.fields.add((type(holder), name))
    value = getattr(holder, name)
    if type(value) is not Union:
        return value
    if found is not UNBOUND and type(found) is not MemberDescriptorType:
        return _where_absent(state, value, lambda: found)
    state.fail(absence(state, value), AttributeError(f"{type(holder).__name__!r} object has no {name!r}"))
    return present(state, value)


def _declared(classes: tuple[type, ...], name: str) -> Any:
    for each in classes:
        if name in each.__dict__:
            return each.__dict__[name]
    return UNBOUND


def _where_absent(state: State, value: Any, default: Any) -> Any:
    absent = absence(state, value)
    if absent < 0:
        return default() if absent == state.logic.yes else value
    cases = [(absent, default), (state.logic.opposite(absent), lambda: present(state, value))]
    return state.split(cases, lambda give: give())


def _cached(state: State, holder: Any, name: str, function: Any) -> Any:
    value = state.call(state, function, (holder,), {})
    store_attribute(state, holder, name, value)
    return value


def set_attribute(state: State, value: Any, holder: Any, name: str) -> None:
    """Set `holder.name`, or with UNBOUND delete it."""
    _set(state, holder, name, value)


@each_case(1)
def _set(state: State, holder: Any, name: str, value: Any) -> None:
    kind = type(holder)
    if value is not UNBOUND and (hook := special_method(holder, "__setattr__")):
        state.call(state, hook, (holder, name, value), {})
    elif isinstance(holder, Symbol | np.ndarray) and name in ("real", "imag"):
        state.mutate(holder, lambda held: getattr(held, name).__setitem__(..., seen(state, value)), True)
    elif isinstance(holder, Symbol | np.ndarray) or type(kind.__setattr__) is FunctionType:
        if isinstance(holder, Symbol) or has_symbols(value) or state.memory.forked:
            refuse(f"sets .{name} of a {kind.__name__}", f"Make a new one instead, or {PLAIN}")
        setattr(holder, name, value)
    else:
        store_attribute(state, holder, name, value)


def store_attribute(state: State, holder: Any, name: str, value: Any) -> None:
    """Do what `object.__setattr__` does."""
    found = _declared(type(holder).__mro__, name)
    setter = found.fset if type(found) is property else None
    if value is not UNBOUND and setter:
        state.call(state, setter, (holder, value), {})
    elif value is not UNBOUND and (setter := special_method(found, "__set__")):
        state.call(state, setter, (found, holder, value), {})
    else:
        in_dict = type(getattr(holder, "__dict__", None)) is dict and type(found) is not MemberDescriptorType
        home: Any = (
            type(holder) if not is_users(type(holder)) else type if isinstance(holder, type) else object
        )
        store, rest = (home.__delattr__, ()) if value is UNBOUND else (home.__setattr__, (value,))
        state.mutate(vars(holder) if in_dict else holder, lambda _: store(holder, name, *rest))


@each_case(1)
def match_class(state: State, subject: Any, kind: type, names: tuple[str, ...], count: int) -> Any:
    """Return the attributes that a `case` takes from an instance of a class, or None for another subject."""
    if not state.call(state, isinstance, (subject, kind), {}):
        return None
    if count == 1 and not hasattr(kind, "__match_args__"):
        return subject, *(get_attribute(state, subject, name) for name in names)
    names = getattr(kind, "__match_args__", ())[:count] + names
    return tuple(get_attribute(state, subject, name) for name in names)
