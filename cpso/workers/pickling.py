"""Pickles that another interpreter can load.

cloudpickle sends what a module defines by name, and trusts the receiver to import it. That fails for a module
that was loaded from a path, as plug-ins and pytest's test files are, or finds another module of that name.
"""

from __future__ import annotations

import io
import pickle
import sys
import threading
from contextlib import ExitStack, suppress
from importlib.machinery import ModuleSpec
from types import FunctionType, ModuleType
from typing import Any

import cloudpickle  # type: ignore[import-untyped]

_registry = threading.RLock()  # cloudpickle has one list of the modules that go by value


def dumps(value: object) -> bytes:
    """Return a pickle in which whatever cannot be imported goes by value, or by name if it must."""
    with suppress(Exception), _registry, ExitStack() as registered, io.BytesIO() as file:
        _Pickler(file, registered).dump(value)
        return file.getvalue()
    return bytes(cloudpickle.dumps(value))


def travels(value: object) -> bool:
    """Return whether it pickles, and unpickles again."""
    with suppress(Exception):
        pickle.loads(dumps(value))
        return True
    return False


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self, file: io.BytesIO, registered: ExitStack) -> None:
        super().__init__(file)
        self._registered = registered
        self._seen = cloudpickle.list_registry_pickle_by_value() | {"__main__"}

    def reducer_override(self, value: Any) -> Any:
        module = value if isinstance(value, ModuleType) else None
        if isinstance(value, type | FunctionType):
            module = sys.modules.get(value.__module__)
        if module is not None and module.__name__ not in self._seen:
            self._seen.add(module.__name__)
            if sys.modules.get(module.__name__) is module and _is_python(module) and not _importable(module):
                cloudpickle.register_pickle_by_value(module)
                self._registered.callback(cloudpickle.unregister_pickle_by_value, module)
        return super().reducer_override(value)


def _origin(module: ModuleType) -> str | None:
    spec = vars(module).get("__spec__")
    return spec.origin if spec else vars(module).get("__file__")


def _is_python(module: ModuleType) -> bool:
    """A submodule with no file is likely made by a compiled one, and importing its parent brings it back."""
    origin = _origin(module)
    return origin.endswith(".py") if origin else "." not in module.__name__


def _importable(module: ModuleType) -> bool:
    """Whether a search for its name, and for those of its packages, leads to where it came from."""
    parts, path = module.__name__.split("."), None
    for count in range(1, len(parts) + 1):
        name = ".".join(parts[:count])
        loaded, found = sys.modules.get(name), _search(name, path)
        if loaded is None or found is None or found.origin != _origin(loaded):
            return False
        # A package may widen its own path. A namespace package has only the folders found for it.
        path = list(
            vars(loaded).get("__path__", ()) if found.origin else found.submodule_search_locations or ()
        )
    return True


def _search(name: str, path: list[str] | None) -> ModuleSpec | None:
    """`importlib.util.find_spec` would answer from `sys.modules`."""
    return next(filter(None, (finder.find_spec(name, path) for finder in sys.meta_path)), None)
