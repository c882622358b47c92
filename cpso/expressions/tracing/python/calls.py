"""What a call does: interpret the user's function, use a stand-in, or let Python call it."""

from __future__ import annotations

import copy
import inspect
from collections.abc import Iterator, Sequence
from functools import lru_cache, partial
from types import BuiltinFunctionType, FunctionType, MethodType, MethodWrapperType, WrapperDescriptorType
from typing import Any

import numpy as np

from cpso.expressions.operations import OPERATIONS
from cpso.expressions.tracing.memory import is_users, parts_of
from cpso.expressions.tracing.paths import State
from cpso.expressions.tracing.python import numbers, prelude  # noqa: F401  numbers adds to BUILTINS.
from cpso.expressions.tracing.python.attributes import SymbolMethod, store_attribute
from cpso.expressions.tracing.python.builtins import BUILTINS, example
from cpso.expressions.tracing.python.containers import CONTAINERS, call_method
from cpso.expressions.tracing.python.frames import Frame, Generator
from cpso.expressions.tracing.python.introspection import LOOKS_AT_CALLER, from_users_frame
from cpso.expressions.tracing.python.native import attempt, by_cases, change, special_method, values_of
from cpso.expressions.tracing.python.randomness import is_random_source, require_repeatable
from cpso.expressions.tracing.python.steps import LOCALS, STATE, TEST
from cpso.expressions.tracing.python.translation import Routine, routine_of
from cpso.expressions.tracing.refusals import PLAIN, is_library, refuse
from cpso.expressions.tracing.standins import load_deferred, stand_in_for
from cpso.expressions.tracing.symbols import HANDLERS, Symbol, has_symbols, lift
from cpso.expressions.tracing.symbols import call as call_numpy
from cpso.expressions.tracing.unions import UNBOUND, Union, Unwritten

MOST_RECURSIVE = 50  # calls of one function within each other, under tests of variables

_DEEPEST = 60  # Python runs the calls beyond, since each interpreted one takes several of its frames.

_Named = dict[str, Any]

_FLOAT_UFUNCS = {
    getattr(np, operation.ufunc): name
    for name, operation in OPERATIONS.items()
    if operation.arity == 1 and operation.ufunc and name != "NOT"
}
# These store in their first argument, or in the array whose method they are.
_STORING = frozenset(["fill_diagonal", "put", "putmask", "place", "copyto", "put_along_axis", "at"])
_REORDERING = {"heappush", "heappop", "heapify", "heapreplace", "heappushpop", "insort_left", "insort_right"}
_STORING |= _REORDERING
_STORING_METHODS = frozenset(["fill", "sort", "put", "partition", "itemset", "__setitem__"])
_CACHED = type(lru_cache(len))


def call(state: State, callee: Any, args: tuple[Any, ...], named: _Named) -> Any:
    """Return `callee(*args, **named)`."""
    kind = type(callee)
    if kind is np.ufunc and len(args) == 1 and type(x := args[0]) is Symbol and not named:
        real = x.kind == "f" and type(x.kind) is str
        if real and x.graph is state.graph and callee in _FLOAT_UFUNCS:
            return Symbol(x.graph, x.graph.unary(_FLOAT_UFUNCS[callee], x.ids))
    builtin = BUILTINS.get(id(callee))
    if builtin and (result := builtin(state, *args, **named)) is not NotImplemented:
        return result
    if kind is MethodType and type(callee.__func__) is FunctionType:
        if routine := _routine(callee.__func__):
            return interpret(state, callee.__func__, routine, (callee.__self__, *args), named)
    elif kind is FunctionType:
        if routine := _routine(callee):
            return interpret(state, callee, routine, args, named)
        if callee.__globals__ is vars(copy) and (state.values.irregular or state.memory.shadows):
            return interpret(state, callee, routine_of(callee.__code__), args, named)
        if (inner := _unwrapped(callee, args)) is not None:
            return call(state, inner, args, named)
    elif (
        kind is not BuiltinFunctionType
        and (result := _call_object(state, callee, args, named)) is not UNBOUND
    ):
        return result
    return _call_native(state, callee, args, named)


def _routine(function: FunctionType) -> Routine | None:
    names = function.__globals__
    return routine_of(function.__code__) if names is vars(prelude) or not is_library(names) else None


def _unwrapped(wrapper: Any, args: tuple[Any, ...]) -> Any:
    """Return the user's function behind `functools.singledispatch` or `np.errstate`, or else None."""
    home = wrapper.__globals__.get("__name__") if hasattr(wrapper, "__wrapped__") else None
    if home == "functools" and hasattr(wrapper, "dispatch") and args and not isinstance(args[0], Union):
        return wrapper.dispatch(type(example(args[0])))
    return wrapper.__wrapped__ if str(home).endswith("._ufunc_config") else None


def interpret(state: State, function: Any, routine: Any, args: Any, named: _Named, scope: Any = None) -> Any:
    """Run a translated function."""
    if (named or len(args) != routine.arity) and (bound := _bound(function, args, named)) is None:
        return function(*args, **named)  # It raises Python's own TypeError.
    if state.level.depth > _DEEPEST and not state.memory.forked and scope is None:
        return function(*args, **named)
    if named or len(args) != routine.arity:
        args = bound
    registers, frame = routine.registers.copy(), Frame(state.level, function, routine)
    registers[STATE], registers[LOCALS : LOCALS + len(args)] = state, args
    if cells := function.__closure__:
        registers[routine.slots.start - len(cells) : routine.slots.start] = cells
    if scope is not None:
        frame.scope = scope
    if routine.is_generator:
        return Generator(frame, registers)
    if state.memory.forked:
        frame.recursive = _is_recursive(state, routine)
    return frame.run(state, routine.entry, registers, routine.exit)[1][TEST]


def _bound(function: FunctionType, args: Any, named: _Named) -> list[Any] | None:
    """Return the value of each parameter, or None if the arguments do not fit."""
    code = function.__code__
    count, names = code.co_argcount, code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
    values = [*args[:count], *[UNBOUND] * (len(names) - min(len(args), count))]
    others = {}
    for name, value in named.items():
        if name not in names[code.co_posonlyargcount :]:
            others[name] = value
        elif names.index(name) < min(len(args), count):
            return None
        else:
            values[names.index(name)] = value
    defaults = dict(zip(names[:count][::-1], (function.__defaults__ or ())[::-1], strict=False))
    defaults |= function.__kwdefaults__ or {}
    for k in range(min(len(args), count), len(names)):
        if names[k] not in named or names[k] in others:
            if names[k] not in defaults:
                return None
            values[k] = defaults[names[k]]
    for flag, rest in ((inspect.CO_VARARGS, tuple(args[count:])), (inspect.CO_VARKEYWORDS, others)):
        if code.co_flags & flag:
            values.append(rest)
        elif rest:
            return None
    return values


def _is_recursive(state: State, routine: Routine) -> bool:
    level, count = state.level, 0
    while level is not None:
        level, count = level.parent, count + (getattr(level, "routine", None) is routine)
    if count > MOST_RECURSIVE:
        refuse(
            f"recurses more than {MOST_RECURSIVE} deep under a test of a variable",
            f"Write it as a loop, or {PLAIN}",
        )
    return count > 0


def _call_object(state: State, callee: Any, args: tuple[Any, ...], named: _Named) -> Any:
    """Call what leads to a function of the user's. Return UNBOUND for anything else."""
    kind = type(callee)
    if isinstance(callee, Union):
        return state.split(callee.cases, lambda one: call(state, one, args, named))
    if kind is partial:
        return call(state, callee.func, callee.args + args, callee.keywords | named)
    if method := special_method(callee, "__call__"):
        return call(state, method, (callee, *args), named)
    if isinstance(callee, type) and is_users(callee) and kind.__call__ is type.__call__:
        return _instance(state, callee, args, named)
    if (
        kind is np.vectorize
        and callee.signature is None
        and (state.memory.forked or _symbolic(state, args, named))
    ):
        return call(state, prelude.vectorized, (callee, *args), named)
    if kind is _CACHED and _symbolic(state, (*args, *_enclosed(callee.__wrapped__)), named):
        return call(state, callee.__wrapped__, args, named)
    if kind.__module__.startswith("numba.") and hasattr(callee, "py_func") and _symbolic(state, args, named):
        return call(state, callee.py_func, args, named)
    return UNBOUND


def _enclosed(function: Any) -> list[Any]:
    return [value for cell in getattr(function, "__closure__", None) or () for value in parts_of(cell)]


def _symbolic(state: State, args: tuple[Any, ...], named: _Named) -> bool:
    given = (*args, *named.values())
    shadowed = (state.memory.seen(each) for each in given if isinstance(each, np.ndarray))
    return has_symbols((given, list(shadowed))) or any(isinstance(each, Union) for each in given)


def _instance(state: State, kind: Any, args: tuple[Any, ...], named: _Named) -> Any:
    if type(kind.__init__) is not FunctionType:
        return UNBOUND
    if kind.__new__ is object.__new__:
        made = state.memory.bear(object.__new__(kind))
        if hasattr(made, "__dict__") and not any(getattr(each, "__slots__", ()) for each in kind.__mro__):
            state.values.made[id(made)] = made
            state.memory.bear(vars(made))
    else:
        made = call(state, kind.__new__, (kind, *args), named)
    if isinstance(made, kind):
        call(state, kind.__init__, (made, *args), named)
    return made


def _call_native(state: State, callee: Any, args: tuple[Any, ...], named: _Named) -> Any:
    kind = type(callee)
    is_method = kind in (BuiltinFunctionType, MethodType, MethodWrapperType, SymbolMethod)
    owner = callee.__self__ if is_method else None
    name = getattr(callee, "__name__", "")
    if kind is not MethodType and isinstance(owner, CONTAINERS):
        return call_method(state, owner, callee, args, named)
    if name == "__setattr__" and kind in (MethodWrapperType, WrapperDescriptorType):
        holder, attribute, value = (owner, *args) if is_method else args
        return store_attribute(state, holder, str(attribute), value)
    if name in LOOKS_AT_CALLER:
        return from_users_frame(state, callee, args, named)
    if isinstance(owner, str) and name.startswith("format") and has_symbols((args, named)):
        return Unwritten(f"{owner}.{name}{(*args, named)!r}")
    if isinstance(owner, Unwritten):
        owner.refuse()
    require_repeatable(state, callee, owner, name, args, named)
    for each in (owner, *args):
        if isinstance(each, Iterator):
            state.consume(each)
    if isinstance(owner, np.ndarray | Symbol):
        return _call_array_method(state, owner, name, args, named)
    module = getattr(callee, "__module__", None) or getattr(type(owner), "__module__", "")
    numeric = kind is np.ufunc or str(module).partition(".")[0] in ("numpy", "scipy", "pandas", "cpso")

    def definite(*given: Any) -> Any:
        return _call_definite(state, callee, *_divided(given, named))

    given = [*args, *named.values()]
    if named.get("out") is not None:
        k = len(args) + list(named).index("out")
    elif (name in _STORING and args) or (kind is np.ufunc and len(args) > callee.nin):
        k = callee.nin if kind is np.ufunc else 0
    else:
        return by_cases(state, given, definite, deep=numeric or name == "join")
    target = given[k][0] if type(given[k]) is tuple else given[k]

    def store(*others: Any) -> Any:
        return change(state, target, lambda held: definite(*others[:k], held, *others[k:]), others)

    return by_cases(state, given[:k] + given[k + 1 :], store, deep=numeric)


def _call_array_method(state: State, array: Any, name: str, args: tuple[Any, ...], named: _Named) -> Any:
    def definite(*given: Any) -> Any:
        def run(held: Any) -> Any:
            by_position, by_name = _divided(given, named)
            return getattr(held, name)(*by_position, **by_name)

        if name in _STORING_METHODS:
            return change(state, array, run, given)
        held = state.memory.seen(array) if isinstance(array, np.ndarray) else array
        if isinstance(held, np.ndarray) and held.dtype != object and has_symbols(given):
            held = lift(state.graph, held)
        return attempt(state, lambda: run(held), (held, *given))

    return by_cases(state, (*args, *named.values()), definite, deep=True)


def _call_definite(state: State, callee: Any, args: tuple[Any, ...], named: _Named) -> Any:
    """If a call is refused, and a whole number among its arguments has few values, make it for each."""
    given = (*args, *named.values())
    counts = [k for k, each in enumerate(given) if type(each) is Symbol and each.kind == "i"]
    if not counts or state.refusals or any(isinstance(each, Iterator) for each in given):
        return _call_once(state, callee, args, named)
    start, failed, raised = state.here(), state.failed, len(state.level.raised)
    try:
        return _call_once(state, callee, args, named)
    except TypeError:
        if not state.refusals:
            raise
        state.go(start)
        state.failed, state.level.raised[raised:] = failed, []
        if not (cases := values_of(state, given[counts[0]])):
            raise
    state.refusals.clear()

    def with_value(value: int) -> Any:
        plain = [value if each is given[counts[0]] else each for each in given]
        return _call_definite(state, callee, *_divided(plain, named))

    return state.split(cases, with_value)


def _divided(given: Sequence[Any], named: _Named) -> tuple[tuple[Any, ...], _Named]:
    """Return new values for all arguments as those by position and those by name."""
    count = len(given) - len(named)
    return tuple(given[:count]), dict(zip(named, given[count:], strict=True))


def _call_once(state: State, callee: Any, args: tuple[Any, ...], named: _Named) -> Any:
    operands = (*args, *named.values())
    symbolic, module = has_symbols(operands), str(getattr(callee, "__module__", None))
    if module.startswith("scipy") or (symbolic and module != "builtins" and not _name_in_numpy(callee)):
        load_deferred()
    found = stand_in_for(callee)
    if found is not None and (symbolic or found.always):
        return attempt(state, lambda: found.function(*args, **named), operands)
    if symbolic and (name := _name_in_numpy(callee)):
        return attempt(state, lambda: call_numpy(name, callee, args, named), operands)
    if symbolic and (name := getattr(callee, "__name__", "")) in _REORDERING:
        refuse(f"calls {name} on variables", f"Use sorted, min or max, or {PLAIN}")
    if symbolic and module.startswith("numpy.ma"):
        refuse("puts variables in a masked array", "Write np.where(mask, 0, values)")
    foreign = module.partition(".")[0] not in ("cpso", "builtins")
    result = attempt(state, lambda: callee(*args, **named), operands, foreign)
    if is_random_source(result) and any(each is not None for each in operands):
        state.seeded[id(result)] = result
    return result


def _name_in_numpy(callee: Any) -> str:
    """Return the handler's name for one of NumPy's functions. NumPy itself would not look into lists."""
    name = getattr(callee, "__name__", "")
    if isinstance(ufunc := getattr(callee, "__self__", None), np.ufunc):
        return f"{ufunc.__name__}.{name}"
    known = name in HANDLERS and (vars(np).get(name) is callee or vars(np.linalg).get(name) is callee)
    return name if known else ""


def _evaluate(mode: str, state: State, source: Any, globals: Any = None, locals: Any = None) -> Any:
    """Do as `eval` or `exec`."""
    if isinstance(source, Union):
        return state.split(source.cases, lambda one: _evaluate(mode, state, one, globals, locals))
    if isinstance(source, Unwritten):
        source.refuse()
    if locals is None:
        locals = state.level.variables() if globals is None else globals
    globals = state.level.function.__globals__ if globals is None else globals
    code = compile(source.strip(" \t"), "<string>", mode) if isinstance(source, str) else source
    if (routine := routine_of(code)) is None:
        return eval(code, globals, locals)
    return interpret(state, FunctionType(code, globals), routine, (), {}, locals)


BUILTINS.update({id(eval): partial(_evaluate, "eval"), id(exec): partial(_evaluate, "exec")})
