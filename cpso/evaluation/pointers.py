"""C function pointers, as ctypes, cffi, Numba, SciPy and capsules hold them.

None of those libraries is imported here: whoever has one of their objects has imported it already.
"""

from __future__ import annotations

import gc
import reprlib
import sys
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cpso._core.objectives.foreign import open_capsule

_NEEDS_GIL = 4  # ctypes' flag on the functions of a PyDLL or a PYFUNCTYPE
_CTYPES_NAMES = {
    **{"d": "double", "f": "float", "g": "long double", "P": "void *", "z": "char *", "O": "PyObject *"},
    **{"h": "short", "i": "int", "l": "long", "q": "long long"},
    **{"H": "unsigned short", "I": "unsigned", "L": "unsigned long", "Q": "unsigned long long"},
}


@dataclass(frozen=True)
class Pointer:
    """A C function.

    signature: as C spells it, such as "double (int, double *)"
    data:      the address of the user data that came with it, or 0
    in_python: for a function that needs the interpreter, a way to call it with its counts and addresses as
               ints. A callback written in Python would, called through its address, swallow its exceptions
               and Ctrl-C, and return a number that it never computed
    """

    signature: str
    address: int
    data: int = 0
    in_python: Callable[..., Any] | None = None


def as_pointer(fun: Any) -> Pointer | None:
    """Return the C function that `fun` holds, or None if it holds none."""
    kind = type(fun)
    if kind.__name__ == "PyCapsule":
        return Pointer(*open_capsule(fun))
    if _is(fun, "scipy._lib._ccallback", "LowLevelCallable"):
        capsule = Pointer(*open_capsule(tuple.__getitem__(fun, 0)))
        return replace(as_pointer(fun.function) or capsule, data=capsule.data, signature=capsule.signature)
    if _is(fun, "numba.core.ccallback", "CFunc"):
        return _from_ctypes(fun.ctypes)
    if _is(fun, "_ctypes", "CFuncPtr"):
        return _from_ctypes(fun)
    if _is(fun, "_cffi_backend", "_CDataBase") or _is(getattr(fun, "__self__", None), "_cffi_backend", "Lib"):
        return _from_cffi(fun)
    return None


def address_of(data: Any) -> int:
    """Return the address that a C function gets for its user data."""
    if data is None:
        return 0
    if isinstance(data, np.ndarray) and data.flags.c_contiguous and not data.dtype.hasobject:
        return data.ctypes.data
    if _is(data, "_cffi_backend", "_CDataBase"):
        ffi = sys.modules["_cffi_backend"].FFI()
        if ffi.typeof(data).kind in ("pointer", "array"):
            return int(ffi.cast("uintptr_t", data))
    if ctypes := sys.modules.get("ctypes"):
        if isinstance(data, ctypes._Pointer | ctypes.c_void_p | ctypes.c_char_p):
            return ctypes.cast(data, ctypes.c_void_p).value or 0
        if isinstance(data, ctypes.Array | ctypes.Structure | ctypes.Union | ctypes._SimpleCData):
            return int(ctypes.addressof(data))
    raise TypeError(
        "the user data in args must be a C-contiguous NumPy array, a ctypes object or a cffi pointer; "
        f"got {reprlib.repr(data)}"
    )


def _is(thing: Any, module: str, name: str) -> bool:
    return module in sys.modules and isinstance(thing, getattr(sys.modules[module], name, ()))


def _from_ctypes(fun: Any) -> Pointer:
    import ctypes

    if fun.argtypes is None:
        raise TypeError(
            "fun is a ctypes function with no signature: set its restype and argtypes, for instance to "
            "c_double and [c_int, POINTER(c_double)]"
        )
    signature = f"{_ctypes_name(fun.restype)} ({', '.join(map(_ctypes_name, fun.argtypes))})"
    address = ctypes.c_void_p.from_buffer(fun).value or 0
    target = _ctypes_callback(fun)
    if target is None and fun._flags_ & _NEEDS_GIL and address:
        plain = [ctypes.c_void_p if _ctypes_name(kind).endswith("*") else kind for kind in fun.argtypes]
        return Pointer(signature, address, 0, ctypes.PYFUNCTYPE(fun.restype, *plain)(address))
    if target is None:
        return Pointer(signature, address)

    def argument(kind: Any, number: int) -> Any:
        if kind is ctypes.c_void_p:
            return number or None
        return ctypes.cast(number, kind) if _ctypes_name(kind).endswith("*") else number

    return Pointer(signature, address, 0, lambda *numbers: target(*map(argument, fun.argtypes, numbers)))


def _ctypes_name(kind: Any) -> str:
    if kind is None:
        return "void"
    if getattr(kind, "_dtype_", None) is not None:  # numpy.ctypeslib.ndpointer
        return "double *" if kind._dtype_ == np.float64 else f"{kind._dtype_} *"
    if hasattr(kind, "contents"):
        return f"{_ctypes_name(kind._type_)} *"
    return _CTYPES_NAMES.get(getattr(kind, "_type_", ""), getattr(kind, "__name__", "?"))


def _ctypes_callback(fun: Any) -> Any:
    """Return the Python function behind a ctypes callback, which only the garbage collector is told of."""
    for kept in fun._objects.values() if isinstance(fun._objects, dict) else ():
        if type(kept).__name__ == "CThunkObject":
            return next(
                (it for it in gc.get_referents(kept) if callable(it) and not isinstance(it, type)), None
            )
    return None


def _from_cffi(fun: Any) -> Pointer:
    ffi = sys.modules["_cffi_backend"].FFI()
    kind = ffi.typeof(fun)
    if kind.kind != "function":
        raise TypeError(f"fun must be a function; got a cffi {kind.cname!r}")
    signature, address = kind.cname.replace("(*)", " ", 1), int(ffi.cast("uintptr_t", fun))
    # A callback holds its type, its Python function and what to do on an error, in a tuple.
    target = next((it[1] for it in gc.get_referents(fun) if isinstance(it, tuple) and len(it) == 4), None)
    if not callable(target):
        return Pointer(signature, address)

    def argument(kind: Any, number: int) -> Any:
        return ffi.cast(kind, number) if kind.kind == "pointer" else number

    return Pointer(signature, address, 0, lambda *numbers: target(*map(argument, kind.args, numbers)))
