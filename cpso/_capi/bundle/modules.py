"""Which Python modules a bundle holds. Run as a script in a new interpreter, it prints their files.

It imports all that the C interface can reach, and then sees what is loaded. Compiled modules hide their
imports from any reading of the source, and this way finds those too.
"""

from __future__ import annotations

import dis
import importlib
import os
import sys
from collections.abc import Iterator
from types import CodeType

# Parts of cpso that no C function leads to.
_UNREACHED = tuple(
    f"cpso.{name}."
    for name in (
        *("__main__", "_capi.bundle", "_capi.flags", "_export", "_pyinstaller", "cli", "compat", "functions"),
        *(
            "_report",
            "include",
            "plot",
            "study",
            "tracking",
            "_core.solvers.compat",
            "_core.solvers.tracking",
        ),
    )
)
# Python and NumPy do without these, which would bring OpenSSL, libffi and other libraries of the system.
_DONE_WITHOUT = "_bz2", "_ctypes", "_hashlib", "_lzma", "_ssl", "_uuid", "readline"
# What Python and NumPy import only when they need it.
_LATE = (
    *("encodings.ascii", "encodings.cp437", "encodings.latin_1", "encodings.utf_8", "encodings.utf_8_sig"),
    *("encodings.unicode_escape", "encodings.raw_unicode_escape", "concurrent.futures.thread", "gc"),
    *("linecache", "traceback", "unicodedata", "numpy.ma", "numpy.random", "numpy.rec"),
)
# This processor may be unable to run these, and the one that the bundle is shipped to may be able to.
_NOT_RUN = "cpso._core.kernels.avx2", "cpso._core.kernels.avx512"
PACKAGES = "cpso", "numpy", "cloudpickle"


def find() -> dict[str, str]:
    """Return the file of each module, by the module's name."""
    sys.modules.update(dict.fromkeys(_DONE_WITHOUT))  # type: ignore[arg-type]
    package = importlib.import_module("cpso")
    for name in _LATE:
        _import_if_present(name)
    files = dict(_modules_in(package.__path__[0], "cpso"))
    for name in files:
        if name not in _NOT_RUN and _import_if_present(name):
            for imported in _imports_of(name):
                _import_if_present(imported)
    for module in list(sys.modules.values()):
        if (spec := getattr(module, "__spec__", None)) and spec.has_location:
            files[spec.name] = spec.origin
    return {name: file for name, file in files.items() if _is_wanted(name)}


def _is_wanted(name: str) -> bool:
    top = name.partition(".")[0]
    is_standard = top in sys.stdlib_module_names or top.startswith("_sysconfigdata")
    return (is_standard or top in PACKAGES) and not f"{name}.".startswith(_UNREACHED)


def _import_if_present(name: str) -> bool:
    """Some modules are for another system or version, or need an optional package."""
    if not _is_wanted(name):
        return False
    try:
        importlib.import_module(name)
    except ImportError:
        return False
    return True


def _modules_in(folder: str, package: str) -> Iterator[tuple[str, str]]:
    for entry in sorted(os.listdir(folder)):
        path, stem = os.path.join(folder, entry), entry.partition(".")[0]
        if os.path.isfile(os.path.join(path, "__init__.py")):
            yield from _modules_in(path, f"{package}.{stem}")
        elif entry.endswith((".py", ".so")):
            yield package if stem == "__init__" else f"{package}.{stem}", path


def _imports_of(name: str) -> Iterator[str]:
    """The modules that a module's source imports, also inside its functions."""
    spec = sys.modules[name].__spec__
    code = getattr(spec and spec.loader, "get_code", lambda _: None)(name)
    waiting = [code] if code else []
    while waiting:
        code = waiting.pop()
        waiting += [constant for constant in code.co_consts if isinstance(constant, CodeType)]
        yield from (step.argval for step in dis.get_instructions(code) if step.opname == "IMPORT_NAME")


if __name__ == "__main__":
    print(ascii(find()))
