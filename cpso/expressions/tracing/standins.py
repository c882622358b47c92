"""What the tracer calls in place of a library's function, which could not take symbols itself."""

from __future__ import annotations

import sys
from collections.abc import Callable
from functools import partial
from types import MethodType
from typing import Any, NamedTuple, TypeVar

_Function = TypeVar("_Function", bound=Callable[..., Any])


class StandIn(NamedTuple):
    """A function with the signature of the one that it replaces."""

    function: Callable[..., Any]
    always: bool  # It is called even if no argument holds a symbol.


class _Registry:
    """Stand-ins by the id of what they replace. A name waits until its module has been imported."""

    def __init__(self) -> None:
        self.waiting: dict[str, list[tuple[str, StandIn]]] = {}
        self.found: dict[Any, tuple[Any, StandIn]] = {}  # With the original, which keeps its id taken
        self.deferred: Callable[[], None] | None = None
        self.modules = 0  # How many there were at the latest look

    def resolve(self) -> None:
        self.modules = len(sys.modules)
        for module in [name for name in self.waiting if name in sys.modules]:
            for path, entry in self.waiting.get(module, ()):
                owner, _, name = path.rpartition(".")
                home = getattr(sys.modules[module], owner, None) if owner else sys.modules[module]
                if owner and home is not None:
                    self.found[id(home), name] = (home, entry)
                elif not owner and (original := getattr(home, name, None)) is not None:
                    self.found[id(original)] = (original, entry)
            self.waiting.pop(module, None)


_REGISTRY = _Registry()


def stands_in(*names: str, always: bool = False) -> Callable[[_Function], _Function]:
    """Register a function to be called in place of others. No module is imported for that.

    "scipy.special:erf" names a function or a class. "scipy.stats:norm.cdf" names a method of one object, and
    "scipy.interpolate:PPoly.__call__" one of a class and its subclasses; those get the object first.
    """

    def register(function: _Function) -> _Function:
        for name in names:
            module, _, path = name.partition(":")
            _REGISTRY.waiting.setdefault(module, []).append((path, StandIn(function, always)))
        _REGISTRY.modules = 0
        return function

    return register


def defer(load: Callable[[], None]) -> None:
    """Register a function that imports further stand-ins and handlers, once a formula may need them."""
    _REGISTRY.deferred = load


def load_deferred() -> None:
    """Have those registered."""
    if (load := _REGISTRY.deferred) is not None:
        load()
        _REGISTRY.deferred = None


def stand_in_for(callee: Any) -> StandIn | None:
    """Return what to call with the arguments of `callee`, if anything is registered."""
    if _REGISTRY.modules != len(sys.modules):
        _REGISTRY.resolve()
    found = _REGISTRY.found
    if entry := found.get(id(callee)):
        return entry[1]
    owner, name = (callee.__self__, callee.__name__) if type(callee) is MethodType else (callee, "__call__")
    for home in () if isinstance(owner, type) else (owner, *type(owner).__mro__[:-1]):
        if entry := found.get((id(home), name)):
            return StandIn(partial(entry[1].function, owner), entry[1].always)
    return None
