"""Noticing that workers draw from copies of one random generator, and so draw the same numbers.

Holding a generator proves nothing: SciPy's distributions all hold one, and a module that makes its own with
no seed has another in each fresh interpreter. So a worker reports the state in which it found each generator
that it then drew from, and the caller warns if it has seen that state, in its own process or from another.
"""

from __future__ import annotations

import gc
import hashlib
import json
import random
import sys
import warnings
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from cpso._notes import depth_of_user

_KINDS = np.random.Generator, np.random.RandomState, np.random.BitGenerator, random.Random
_PLAIN = frozenset({str, bytes, int, float, bool, type(None), np.ndarray})
_LIBRARIES = sys.stdlib_module_names | {"cpso", "numpy", "scipy", "pandas"}  # whose code is not searched
_MOST_OBJECTS, _MOST_ITEMS = 10_000, 500  # in all, and of one container: some milliseconds of search


class Drawn(list[Any]):
    """A call's values, with the kind of each generator that has now been drawn from, by its first state."""

    kinds: dict[bytes, str]


class GeneratorWatch:
    """One half stays with the caller, and a copy goes to each worker process."""

    def __init__(self) -> None:
        """Watch nothing yet."""
        self._seen: set[bytes] = set()  # for the caller
        self._untouched: list[tuple[Any, bytes]] = []  # for a worker
        self._calls, self._warned = 0, False

    def depart(self, held: object) -> None:
        """In the caller: note the generators within what is about to be sent."""
        self._seen |= set(map(_state, _generators(held)))

    def arrive(self, held: object) -> None:
        """In a worker: note the generators within what has come, unless the caller found none."""
        if self._seen:
            self._untouched = [(generator, _state(generator)) for generator in _generators(held)]

    def marked(self, values: list[Any]) -> list[Any]:
        """In a worker: return a call's values, with any news. It looks after calls 1, 2, 4, 8 and so on."""
        self._calls += 1
        if not self._untouched or self._calls.bit_count() > 1:
            return values
        kinds = {
            first: _kind(generator) for generator, first in self._untouched if _state(generator) != first
        }
        if not kinds:
            return values
        self._untouched = [entry for entry in self._untouched if entry[1] not in kinds]
        drawn = Drawn(values)
        drawn.kinds = kinds
        return drawn

    def check(self, outcome: object) -> None:
        """In the caller: warn, once, if a call drew from a copy."""
        if not isinstance(outcome, Drawn) or self._warned:
            return
        copied = [kind for first, kind in outcome.kinds.items() if first in self._seen]
        self._seen.update(outcome.kinds)
        if copied:
            self._warned = True
            warnings.warn(
                f"the objective draws from a random generator ({copied[0]}) of which each worker process "
                "has a copy, so the workers draw the same numbers. Make the generator inside the objective: "
                "np.random.default_rng() for fresh noise, or np.random.default_rng([seed, *x.view('u8')]) "
                "for noise that repeats with the seed and the point. Or pass workers=1",
                RuntimeWarning,
                stacklevel=depth_of_user(),
            )


def _kind(generator: object) -> str:
    module = "random" if isinstance(generator, random.Random) else "np.random"
    return next(f"{module}.{kind.__name__}" for kind in _KINDS if isinstance(generator, kind))


def _state(generator: Any) -> bytes:
    """Return a digest that changes with each draw; none for one with no state, such as `SystemRandom`."""
    with suppress(Exception):
        if isinstance(generator, random.Random):
            state: object = generator.getstate()
        elif isinstance(generator, np.random.RandomState):
            state = generator.get_state(legacy=False)
        else:
            bits = getattr(generator, "bit_generator", generator)
            state = bits.state, getattr(bits.seed_seq, "n_children_spawned", 0)
        return hashlib.sha256(json.dumps(state, default=lambda array: array.tolist()).encode()).digest()
    return b""


def _generators(root: object) -> Iterator[Any]:
    """Yield the generators that can be reached from an object, the nearest first."""
    found, waiting = {id(root): root}, deque([root])
    while waiting:
        value = waiting.popleft()
        if issubclass(type(value), _KINDS):  # `isinstance` would run a proxy's code
            yield value
        elif len(found) < _MOST_OBJECTS:
            with suppress(RuntimeError):  # another thread has changed a container
                for part in islice(_parts(value), _MOST_ITEMS):
                    if type(part) not in _PLAIN and id(part) not in found:
                        found[id(part)] = part
                        waiting.append(part)


def _parts(value: Any) -> Iterable[object]:
    kind = type(value)
    if kind is FunctionType:
        own = [*(value.__closure__ or ()), value.__defaults__, value.__kwdefaults__, vars(value)]
        return own if _in_library(value.__module__) else own + _globals_used(value)
    if issubclass(kind, type):
        return () if _in_library(value.__module__) else [*vars(value).values(), *value.__bases__]
    if issubclass(kind, ModuleType):  # reached only through the names that a function uses
        return ()
    if kind in (dict, list, tuple, set):
        return value.values() if kind is dict else value  # type: ignore[no-any-return]
    return gc.get_referents(value)


def _globals_used(function: FunctionType) -> list[object]:
    """Return the globals that it names, and what it names of the modules among them, as in `model.rng`."""
    names, codes = set[str](), [function.__code__]
    for code in codes:
        names.update(code.co_names)
        codes += [constant for constant in code.co_consts if isinstance(constant, CodeType)]
    spaces: list[dict[str, Any]] = [function.__globals__]
    for cell in function.__closure__ or ():
        spaces += [vars(value) for value in gc.get_referents(cell) if _is_users_module(value)]
    used = []
    for space in spaces:
        for value in [space[name] for name in sorted(names) if name in space]:
            used.append(value)
            if _is_users_module(value) and not any(vars(value) is known for known in spaces):
                spaces.append(vars(value))
    return used


def _is_users_module(value: Any) -> bool:
    return type(value) is ModuleType and not _in_library(vars(value).get("__name__"))


def _in_library(module: object) -> bool:
    return str(module).partition(".")[0] in _LIBRARIES
