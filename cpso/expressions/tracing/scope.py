"""A copy of the user's function in which `np.zeros`, `np.array` and `max` understand symbols.

NumPy asks a symbol what `np.sin(x)` means, but it does not ask about `np.sum([a, b])`, nor can an array from
`np.zeros` hold one. So the copy looks up its global names, and those of the helpers that it calls, in a scope
that substitutes for them. Nothing is patched: other threads, and the function itself, see what they saw.
"""

from __future__ import annotations

import builtins
import opcode
import sys
from abc import ABC
from collections.abc import Callable
from functools import partial, wraps
from types import CellType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any, Generic, NoReturn

import numpy as np

from cpso.expressions.graph import Graph
from cpso.expressions.tracing.dispatch import writable
from cpso.expressions.tracing.python import BUILTINS
from cpso.expressions.tracing.refusals import PLAIN, is_library, refuse
from cpso.expressions.tracing.standins import stand_in_for
from cpso.expressions.tracing.symbols import HANDLERS, Symbol, call, has_symbols

_MAKERS = frozenset(
    [
        "zeros",
        "ones",
        "empty",
        "full",
        "eye",
        "identity",
        "array",
        "zeros_like",
        "ones_like",
        "empty_like",
        "full_like",
    ]
)
_DATA = frozenset([float, int, str, tuple, list, dict, np.ndarray, np.float64, type])
_SEEDED = frozenset(["default_rng", "RandomState", "Random"])
# Code that assigns to globals or asks `is` could tell the copy from the function, so it runs as it is.
_TELLING = frozenset(opcode.opmap[name] for name in ("STORE_GLOBAL", "DELETE_GLOBAL"))
_PASSED_ON = {
    f"__{name}__"
    for name in [
        "init",
        "post_init",
        "call",
        "eq",
        "hash",
        "repr",
        "setattr",
        "delattr",
        "replace",
        "annotate_func",
    ]
}
_IS = opcode.opmap["IS_OP"]


class Scope:
    """The substitutes for one trace."""

    def __init__(self, graph: Graph) -> None:
        """Start with none."""
        self.graph = graph
        self._made: dict[
            int, tuple[Any, Any]
        ] = {}  # By id: the object, which keeps the id taken, and its stand-in
        self._builtins = vars(builtins) | BUILTINS
        self._builtins["__import__"] = lambda *args, **named: self.substitute(__import__(*args, **named))

    def entry(self, fun: Any) -> Any:
        """Return what to call in place of a function, or of an object with `__call__`."""
        method = getattr(type(fun), "__call__", None)  # noqa: B004
        return self.substitute(MethodType(method, fun) if type(method) is FunctionType else fun)

    def substitute(self, value: Any) -> Any:
        """Return the stand-in for a value, which for most is the value itself."""
        if type(value) in _DATA or issubclass(type(value), _StandIn | Symbol):
            return value
        if id(value) not in self._made:
            self._made[id(value)] = (value, value)  # Until it is made, as for a function that calls itself
            self._made[id(value)] = (value, self._stand_in(value))
        return self._made[id(value)][1]

    def _stand_in(self, value: Any) -> Any:
        owner = getattr(value, "__self__", None) if callable(value) and not isinstance(value, type) else None
        if _is_random(value) or _is_random(owner):
            return _Unrepeatable(value)
        if callable(value) and (found := stand_in_for(value)):
            return lambda *args, **named: (
                found.function if found.always or has_symbols((args, named)) else value
            )(*args, **named)
        if type(value).__name__ == "norm_gen":
            return _Instance(value, self)
        if isinstance(value, ModuleType):
            seen_through = (
                value.__name__ in ("numpy", "numpy.linalg", "numpy.fft", "math", "cmath")
                or value.__name__.startswith("scipy")
                or not is_library(vars(value))
            )
            return _Instance(value, self) if seen_through else value
        if value is np.r_ or value is np.isscalar:
            return (
                _Joiner()
                if value is np.r_
                else lambda element: type(element) is Symbol or np.isscalar(element)
            )
        if isinstance(value, MethodType):
            return MethodType(self.substitute(value.__func__), self.substitute(value.__self__))
        if type(value) is partial:
            return partial(self.entry(value.func), *value.args, **value.keywords)
        if (
            isinstance(value, FunctionType)
            and _original(value) is value
            and not is_library(value.__globals__)
        ):
            return _as_it_is(value) if _could_tell(value.__code__) else self._copy(value)
        if _is_plain_instance(value):
            return _Instance(value, self)
        name: Any = getattr(value, "__name__", None) if callable(value) else None
        traced = isinstance(name, str) and (name in HANDLERS or name in _MAKERS)
        if traced and any(vars(home).get(name) is value for home in (np, np.linalg)):
            return _Function(name, value, self.graph)
        return value

    def _copy(self, fun: FunctionType) -> FunctionType:
        cells = tuple(map(self._cell, fun.__closure__ or ()))
        names = _Globals(fun.__globals__, self, __builtins__=self._builtins, __original__=fun)
        copy = FunctionType(fun.__code__, names, fun.__name__, fun.__defaults__, cells)
        copy.__kwdefaults__, copy.__dict__ = fun.__kwdefaults__, fun.__dict__
        return copy

    def _cell(self, cell: CellType) -> CellType:
        try:
            stand_in = self.substitute(cell.cell_contents)
        except ValueError:  # It is still empty.
            return cell
        return cell if stand_in is cell.cell_contents else CellType(stand_in)


class _Globals(dict[str, Any]):
    def __init__(self, names: dict[str, Any], scope: Scope, **own: Any) -> None:
        super().__init__(own, __name__=names.get("__name__"), __file__=names.get("__file__"))
        self.update({key: names[key] for key in ("__package__", "__spec__") if key in names})
        self.names, self.scope = names, scope

    def __missing__(self, name: str) -> Any:
        return self.scope.substitute(self.names[name])


class _StandIn:
    """Equal to what it stands for."""

    _original: Any

    def __eq__(self, other: object) -> Any:
        return self._original == _original(other)

    def __hash__(self) -> int:
        return hash(self._original)

    def __repr__(self) -> str:
        return repr(self._original)


class _Instance(_StandIn):
    """A module, or an object of the user's, whose attributes are substituted for in turn."""

    _scope: Scope

    def __init__(self, original: Any, scope: Scope) -> None:
        object.__getattribute__(self, "__dict__").update(_original=original, _scope=scope)

    def __getattribute__(self, name: str) -> Any:
        if name in ("_original", "_scope"):
            return object.__getattribute__(self, name)
        return self._scope.substitute(getattr(self._original, name))

    def __setattr__(self, name: str, value: Any) -> None:
        setattr(self._original, name, _original(value))

    def __call__(self, /, *args: Any, **named: Any) -> Any:
        return self._scope.substitute(self._original.__call__)(*args, **named)


class _Function(_StandIn):
    """One of NumPy's, or a method of a ufunc, which now also finds symbols within lists."""

    def __init__(self, name: str, function: Callable[..., Any], graph: Graph) -> None:
        self._name, self._original, self._graph = name, function, graph

    def __call__(self, *args: Any, **options: Any) -> Any:
        if has_symbols(args) or (options and has_symbols(options)):
            return call(self._name, self._original, args, options)
        result = self._original(*args, **options)
        return (
            writable(self._graph, result) if self._name in _MAKERS and options.get("copy", True) else result
        )

    def __getattr__(self, name: str) -> Any:
        found = getattr(self._original, name)
        return _Function(f"{self._name}.{name}", found, self._graph) if callable(found) else found


def _original(value: Any) -> Any:
    if type(value) is FunctionType and isinstance(value.__globals__, _Globals):
        return value.__globals__["__original__"]
    return value._original if issubclass(type(value), _StandIn) else value


def _as_it_is(fun: FunctionType) -> Callable[..., Any]:
    @wraps(fun)
    def run(*args: Any, **named: Any) -> Any:
        return fun(*map(_original, args), **{name: _original(value) for name, value in named.items()})

    return run


def _is_plain_instance(value: Any) -> bool:
    """Tell whether an object is of the user's own class, and has methods, but few special ones."""
    classes = [each for each in type(value).__mro__ if each not in (object, ABC, Generic)]
    return (
        bool(classes)
        and not any(
            is_library(getattr(sys.modules.get(each.__module__), "__dict__", {}))
            or any(
                name[:2] == "__" and callable(item) and name not in _PASSED_ON
                for name, item in vars(each).items()
            )
            for each in classes
        )
        and any(isinstance(item, FunctionType) for each in classes for item in vars(each).values())
    )


class _Joiner:
    def __getitem__(self, parts: Any) -> Any:
        if not has_symbols(parts):
            return np.r_[parts]
        parts = parts if isinstance(parts, tuple) else (parts,)
        arrays = [HANDLERS["atleast_1d"](part) if has_symbols(part) else np.r_[part] for part in parts]
        return np.concatenate(arrays)


class _Unrepeatable:
    """A source of random numbers or of the time, whose one answer the formula would repeat for ever."""

    def __init__(self, source: Any) -> None:
        self._source = source

    def __getattr__(self, name: str) -> Any:
        found = getattr(self._source, name)
        if name in _SEEDED:
            return lambda seed=None: self() if seed is None else found(seed)
        return self if callable(found) and not isinstance(found, type) else found

    def __call__(self, *args: Any, **options: Any) -> NoReturn:
        refuse(
            "draws random numbers or reads the clock",
            f"Do that beforehand and use the result, or for a new one at each point {PLAIN}",
        )


def _is_random(value: Any) -> bool:
    if isinstance(value, ModuleType):
        return value.__name__ in ("numpy.random", "random", "secrets", "time") and is_library(vars(value))
    kind = type(value)
    return kind.__name__ in ("Generator", "RandomState", "Random") and "random" in kind.__module__


def _could_tell(code: CodeType) -> bool:
    used = set(code.co_code[::2])
    inner = (constant for constant in code.co_consts if isinstance(constant, CodeType))
    return bool(used & _TELLING) or (_IS in used and _asks_identity(code)) or any(map(_could_tell, inner))


def _asks_identity(code: CodeType) -> bool:
    """Tell whether `is` compares with anything but a constant: None, or the `all` that 3.14 checks for."""
    steps = code.co_code[::2]
    return any(step == _IS and "_CONST" not in opcode.opname[steps[k - 1]] for k, step in enumerate(steps))
