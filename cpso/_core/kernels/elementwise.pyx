"""The kernels' ufuncs, for arrays. Unlike NumPy's, they give the same bits on every processor."""

from importlib import import_module

import numpy as np

from cpython.pycapsule cimport PyCapsule_GetPointer

from cpso._core.kernels.layout cimport LANES, round_up
from cpso._core.kernels.table cimport Binary, Kernels, Ufuncs, Unary

from cpso._core.kernels import dispatch

UNARY = (  # in the order of the table
    "exp", "exp2", "expm1", "log", "log2", "log10", "log1p", "sin", "cos", "tan", "arcsin", "arccos", "arctan",
    "sinh", "cosh", "tanh", "arcsinh", "arccosh", "arctanh", "sqrt", "cbrt", "floor", "ceil", "trunc", "rint",
)
BINARY = ("power", "arctan2", "hypot")


def apply(str name, *arguments, str isa=None):
    """Return `np.<name>(*arguments)`, computed by the instruction set in use, or by another that is available."""
    if name not in {1: UNARY, 2: BINARY}.get(len(arguments), ()):
        raise ValueError(f"there is no ufunc {name!r} of {len(arguments)} arguments")
    if isa is not None and isa not in dispatch.available():
        raise ValueError(f"this processor runs only {', '.join(dispatch.available())}, not {isa!r}")
    capsule = import_module(f"cpso._core.kernels.{isa or dispatch.isa}").capsule
    cdef const Ufuncs* table = &(<const Kernels*>PyCapsule_GetPointer(capsule, "cpso.kernels")).ufuncs

    arrays = np.broadcast_arrays(*arguments)
    cdef Py_ssize_t size = arrays[0].size, padded = round_up(max(size, 1), LANES)
    rows = np.ones((len(arrays), padded))
    for row, array in zip(rows, arrays):
        row[:size] = array.ravel()
    cdef double[:, ::1] view = rows
    cdef double* first = &view[0, 0]
    if name in UNARY:
        (<const Unary*>&table.exp)[UNARY.index(name)](first, first, padded)
    else:
        (<const Binary*>&table.power)[BINARY.index(name)](first, first + padded, first, padded)
    return rows[0, :size].reshape(arrays[0].shape)
