"""The steps that deal with names, calls, functions, exceptions and context managers."""

from __future__ import annotations

import sys
from contextlib import suppress
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any, NoReturn

from cpso.expressions.tracing.memory import is_users
from cpso.expressions.tracing.paths import State
from cpso.expressions.tracing.python.attributes import get_attribute
from cpso.expressions.tracing.python.iteration import items_of
from cpso.expressions.tracing.python.native import by_cases, each_case
from cpso.expressions.tracing.python.steps import Global
from cpso.expressions.tracing.refusals import refuse
from cpso.expressions.tracing.unions import UNBOUND, Union

NULL = object()  # Python's stack has two entries for what is called. This fills the one that is not needed.


@Global
def load_global(state: State, name: str) -> Any:
    """Return a global or a built-in."""
    function = state.level.function
    if (value := function.__globals__.get(name, UNBOUND)) is not UNBOUND:
        return value
    if name not in function.__builtins__:
        raise NameError(f"name {name!r} is not defined", name=name)
    return function.__builtins__[name]


def store_global(state: State, value: Any, name: str) -> None:
    """Set a global, or with UNBOUND delete it."""
    _store(state, state.level.function.__globals__, name, value)


def load_name(state: State, name: str) -> Any:
    """Return a variable of the code that `eval` or `exec` runs."""
    scope = state.level.scope
    return scope[name] if name in scope else load_global(state, name)


def store_name(state: State, value: Any, name: str) -> None:
    """Set such a variable."""
    _store(state, state.level.scope, name, value)


def _store(state: State, scope: dict[str, Any], name: str, value: Any) -> None:
    state.mutate(scope, lambda names: names.pop(name) if value is UNBOUND else names.update({name: value}))


def make_cell(state: State, value: Any) -> Any:
    """Return a cell for a variable that inner functions share."""
    return state.memory.bear(CellType() if value is UNBOUND else CellType(value))


def load_cell(state: State, cell: CellType) -> Any:
    """Return such a variable."""
    try:
        return cell.cell_contents
    except ValueError:
        raise NameError("a variable of an enclosing function is read before it is set") from None


def store_cell(state: State, value: Any, cell: CellType) -> None:
    """Set such a variable."""
    state.memory.touch(cell)
    cell.cell_contents = value


def import_name(state: State, level: int, names: Any, name: str) -> Any:
    """Import a module."""
    function = state.level.function
    return function.__builtins__["__import__"](name, function.__globals__, None, names, level)


def import_from(state: State, module: ModuleType, name: str) -> Any:
    """Return a part of an imported module."""
    if (found := getattr(module, name, sys.modules.get(f"{module.__name__}.{name}", UNBOUND))) is UNBOUND:
        raise ImportError(f"cannot import name {name!r} from {module.__name__!r}")
    return found


def call_by_position(state: State, first: Any, second: Any, *args: Any) -> Any:
    """Call with arguments by position."""
    if first is NULL or second is NULL:
        return state.call(state, second if first is NULL else first, args, {})
    return state.call(state, first, (second, *args), {})


def call_with_keywords(state: State, first: Any, second: Any, *args: Any) -> Any:
    """Call with arguments of which the last are named. Their names follow them."""
    callee, *given = (each for each in (first, second, *args[:-1]) if each is not NULL)
    count = len(given) - len(args[-1])
    return state.call(state, callee, tuple(given[:count]), dict(zip(args[-1], given[count:], strict=True)))


def call_with_stars(state: State, first: Any, second: Any, args: Any, named: Any) -> Any:
    """Call with `*args` and `**named`."""
    callee = second if first is NULL else first
    operands: list[Any] = [
        args if type(args) is tuple else items_of(state, args),
        {} if named is NULL else named,
    ]
    return by_cases(state, operands, lambda args, named: state.call(state, callee, tuple(args), dict(named)))


def make_function(state: State, code: CodeType) -> FunctionType:
    """Return a function of the running one's module."""
    cells = tuple(CellType() for _ in code.co_freevars)
    return FunctionType(code, state.level.function.__globals__, None, None, cells)


def equip_function(state: State, part: Any, function: FunctionType, flag: int) -> FunctionType:
    """Give a new function its defaults or its closure, which is the first thing that it gets."""
    if flag == 8:
        return FunctionType(function.__code__, function.__globals__, None, None, part)
    if flag in (1, 2):
        setattr(function, "__defaults__" if flag == 1 else "__kwdefaults__", part)
    return function


def yield_value(state: State, value: Any) -> None:
    """Hand over a generator's item."""
    if state.level.yielded is None:  # A loop of the graph is being tried, and will be written out instead.
        refuse("yields in a loop on variables", "Make a list")
    state.level.yielded.append(value)


@each_case(1)
def raise_error(state: State, error: Any, *cause: Any) -> NoReturn:
    """Raise an exception."""
    error = error() if isinstance(error, type) else error
    state.verdicts.setdefault(id(error), (error, True))
    if cause and not isinstance(cause[0], Union):
        raise error from cause[0]
    raise error


@each_case(1)
def exit_of(state: State, manager: Any) -> Any:
    """Return what to call on leaving a `with`. Many paths may leave it, but a library expects one call."""
    if is_users(type(manager)) or isinstance(manager, suppress):
        return get_attribute(state, manager, "__exit__")

    pending = [manager.__exit__]

    def leave(*error: Any) -> Any:
        return pending.pop()(*error) if pending else False

    state.managers.callback(leave, None, None, None)
    return leave


@each_case(2)
def exit_with_error(state: State, leave: Any, error: BaseException) -> Any:
    """Leave a `with` by an exception, and return whether that ends there."""
    return state.call(state, leave, (type(error), error, error.__traceback__), {})
