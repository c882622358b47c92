"""Objectives written in Python: called point by point, or with a whole batch."""

import numpy as np

from cpython.float cimport PyFloat_AsDouble, PyFloat_Check
from cpython.object cimport PyObject
from cpython.sequence cimport PySequence_GetItem
from libc.string cimport memcpy

from .buffers cimport address


cdef extern from "Python.h":
    object PyObject_CallFunctionObjArgs(object function, ...)


cdef object empty = np.empty


cdef object copy_of(const double* rows, Py_ssize_t count, Py_ssize_t d):
    """A new array each time, since the user's function may keep or overwrite it."""
    points = empty((count, d))
    memcpy(address(points), rows, count * d * sizeof(double))
    return points


cdef class Objective:
    def check(self, Py_ssize_t d):
        """Raise if the objective cannot take points of `d` variables."""

    cdef int call(self, const double* rows, Py_ssize_t count, Py_ssize_t d, double* values) except -1:
        raise NotImplementedError

    cdef void compute(
        self, const double* rows, Py_ssize_t count, Py_ssize_t d, double* values, double* scratch
    ) noexcept nogil:
        pass

    cdef void compute_tile(self, const Tile* tile, double* values, double* scratch) noexcept nogil:
        pass


cdef class PointObjective(Objective):
    """Calls `fun(point)`. `as_value` turns anything but a float into one; `blame(error, point)` adds a note."""

    cdef object fun, as_value, blame

    def __init__(self, fun, as_value, blame):
        self.fun, self.as_value, self.blame = fun, as_value, blame

    cdef int call(self, const double* rows, Py_ssize_t count, Py_ssize_t d, double* values) except -1:
        cdef Py_ssize_t i = 0
        points = copy_of(rows, count, d)
        try:
            for i in range(count):
                point = PySequence_GetItem(points, i)
                self.calls = i + 1
                value = PyObject_CallFunctionObjArgs(self.fun, <PyObject*>point, NULL)
                values[i] = PyFloat_AsDouble(value if PyFloat_Check(value) else self.as_value(value))
        except Exception as error:
            self.blame(error, copy_of(rows + i * d, 1, d))
            raise
        return 0


cdef class BatchObjective(Objective):
    """Calls `fun(points)`. `as_values(returned, count)` gives a float64 array; `blame(error, points)` adds a note."""

    cdef object fun, as_values, blame

    def __init__(self, fun, as_values, blame):
        self.fun, self.as_values, self.blame = fun, as_values, blame

    cdef int call(self, const double* rows, Py_ssize_t count, Py_ssize_t d, double* values) except -1:
        points = copy_of(rows, count, d)
        self.calls = count
        try:
            returned = self.as_values(self.fun(points), count)
        except Exception as error:
            self.blame(error, copy_of(rows, count, d))
            raise
        memcpy(values, address(returned), count * sizeof(double))
        return 0
