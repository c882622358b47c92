"""C functions as objectives: the signatures that will do, and how each is called."""

from __future__ import annotations

import re
import struct
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpso._core.engine.contracts import Evaluator
from cpso._core.objectives.foreign import ForeignEvaluator
from cpso.evaluation.calling import Function
from cpso.evaluation.pointers import address_of, as_pointer

_ACCEPTED = """\
    double (int d, double *x)                        for one point, or
    void (int n, int d, double *x, double *values)   for n points, one to a row.
`x` may come first and may be const, the counts may be of any one integer type of 32 or 64 bits, such as
ssize_t, and a last argument `void *user_data` may follow."""

# Each integer type's code in the struct module, once `unsigned` and the like are gone.
_COUNTS = {
    **dict.fromkeys(["int", "int32_t", "int32"], "i"),
    **dict.fromkeys(["long", "long int"], "l"),
    **dict.fromkeys(["long long", "longlong", "long long int", "int64_t", "int64", "PY_LONG_LONG"], "q"),
    **dict.fromkeys(["size_t", "ssize_t", "Py_ssize_t", "ptrdiff_t", "intptr_t", "npy_intp"], "n"),
}
_SHAPES = {  # result and arguments, with n for a count -> whether for a batch, whether the array is first
    ("double", "n", "double*"): (False, False),
    ("double", "double*", "n"): (False, True),
    ("void", "n", "n", "double*", "double*"): (True, False),
    ("void", "double*", "n", "n", "double*"): (True, True),
}


@dataclass(frozen=True)
class Signature:
    """How a C function wants to be called."""

    batch: bool
    array_first: bool
    wide: bool  # its counts have 64 bits
    takes_data: bool


def read_signature(text: str) -> Signature:
    """Return what a signature such as "double (int, double *)" means, or refuse it."""
    spelt = re.fullmatch(r"([^()]+)\(([^()]*)\)\s*", text)
    types = [_plain(part) for part in (spelt[1], *spelt[2].split(","))] if spelt else [""]
    takes_data = types[-1] == "void*"
    widths = {struct.calcsize(_COUNTS[name]) for name in types if name in _COUNTS}
    shape = tuple("n" if name in _COUNTS else name for name in types[: len(types) - takes_data])
    if shape not in _SHAPES or len(widths) != 1:
        raise TypeError(f"fun is a C function with the signature {text!r}, but it must be\n{_ACCEPTED}")
    return Signature(*_SHAPES[shape], wide=widths == {8}, takes_data=takes_data)


def _plain(name: str) -> str:
    """Return a type's name without what makes no difference to a call."""
    name = " ".join(re.sub(r"\b(const|restrict|signed)\b", " ", name).split()).replace(" *", "*")
    return "int" if name == "unsigned" else re.sub(r"^(unsigned |u(?=int|long))", "", name)


def from_pointer(fun: Any, args: tuple[Any, ...]) -> Evaluator | Function | None:
    """Return what calls `fun`, or None if `fun` is not a C function."""
    if (pointer := as_pointer(fun)) is None:
        return None
    signature = read_signature(pointer.signature)
    if not pointer.address:
        raise ValueError("fun is a null pointer; it must be the address of a C function")
    if len(args) > (signature.takes_data and not pointer.data):
        raise ValueError(
            "args can give a C function one thing, its user data, if its last argument is a `void *` and it "
            f"has none yet; got {len(args)} for {pointer.signature!r}"
        )
    data = (address_of(args[0]) if args else pointer.data) if signature.takes_data else None
    if pointer.in_python:
        call = partial(_call, pointer.in_python, signature, data, (fun, args))
        return Function(call, signature.batch, local=True)
    return ForeignEvaluator(
        pointer.address,
        data,
        batch=signature.batch,
        wide=signature.wide,
        array_first=signature.array_first,
        owners=(fun, args),
    )


def _call(
    function: Callable[..., Any],
    signature: Signature,
    data: int | None,
    owners: object,
    x: NDArray[np.float64],
) -> Any:
    """Call a function that needs the interpreter as C would. `owners` keeps its data alive."""
    arguments = [x.ctypes.data, *x.shape] if signature.array_first else [*x.shape, x.ctypes.data]
    last = [] if data is None else [data]
    if not signature.batch:
        return function(*arguments, *last)
    values = np.full(len(x), np.nan)
    function(*arguments, values.ctypes.data, *last)
    return values
