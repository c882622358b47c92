"""Handing a point to a Python function. See tray.pxd."""

import numpy as np

cimport cython
from cpython.object cimport PyObject
from libc.string cimport memcmp, memcpy

from cpso._core.support.buffers cimport address


cdef extern from "Python.h":
    Py_ssize_t references "Py_REFCNT"(PyObject* item)


# The bytes are only compared, so nothing here depends on how NumPy lays them out.
cdef size_t size = np.ndarray.__basicsize__ - sizeof(PyObject)


@cython.final
cdef class Tray:
    cdef int serve(self, const double* point, Py_ssize_t d) except -1:
        if not (
            d == self.d and references(<PyObject*>self.array) == 1 and references(<PyObject*>self.owner) == 2
            and memcmp(<PyObject*>self.array + 1, self.expected, size) == 0
        ):
            self.d, self.owner = 0, np.empty(d)
            self.array, self.numbers = self.owner.view(), <double*>address(self.owner)
            self.pristine = (<char*>(<PyObject*>self.array + 1))[:size]
            self.expected, self.d = self.pristine, d
        memcpy(self.numbers, point, d * sizeof(double))
        return 0
