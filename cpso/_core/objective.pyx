"""Objectives written in Python: called point by point, with a whole batch, or by workers."""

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


cdef class PythonObjective(Objective):
    """While it is called, the engine's state is whole and holds the values so far, so a run can be saved.

    `pause(urgent)`, if set, is called at such moments; `urgent` says that an exception is on its way.
    A value that is not NaN on entry comes from a saved run. It counts as a call, and need not be found again.
    """

    cdef public object pause

    cdef int call(self, const double* rows, Py_ssize_t count, Py_ssize_t d, double* values) except -1:
        try:
            return self.fill(rows, count, d, values)
        except BaseException:
            if self.pause is not None:
                self.pause(True)
            raise

    cdef int fill(self, const double* rows, Py_ssize_t count, Py_ssize_t d, double* values) except -1:
        raise NotImplementedError


cdef class PointObjective(PythonObjective):
    """Calls `fun(point)`. `as_value` turns anything but a float into one; `blame(error, point)` adds a note."""

    cdef object fun, as_value, blame

    def __init__(self, fun, as_value, blame):
        self.fun, self.as_value, self.blame = fun, as_value, blame

    cdef int fill(self, const double* rows, Py_ssize_t count, Py_ssize_t d, double* values) except -1:
        cdef Py_ssize_t i
        points = copy_of(rows, count, d)
        for i in range(count):
            if self.pause is not None:
                self.pause(False)
            self.calls = i + 1
            if values[i] == values[i]:
                continue
            point = PySequence_GetItem(points, i)
            try:
                value = PyObject_CallFunctionObjArgs(self.fun, <PyObject*>point, NULL)
                values[i] = PyFloat_AsDouble(value if PyFloat_Check(value) else self.as_value(value))
            except Exception as error:
                self.blame(error, copy_of(rows + i * d, 1, d))
                raise
        return 0


cdef class BatchObjective(PythonObjective):
    """Calls `fun(points)`. `as_values(returned, count)` gives a float64 array; `blame(error, points)` adds a note."""

    cdef object fun, as_values, blame

    def __init__(self, fun, as_values, blame):
        self.fun, self.as_values, self.blame = fun, as_values, blame

    cdef int fill(self, const double* rows, Py_ssize_t count, Py_ssize_t d, double* values) except -1:
        points = copy_of(rows, count, d)
        if self.pause is not None:
            self.pause(False)
        self.calls = count
        try:
            returned = self.as_values(self.fun(points), count)
        except Exception as error:
            self.blame(error, copy_of(rows, count, d))
            raise
        memcpy(values, address(returned), count * sizeof(double))
        return 0


cdef class DelegatedObjective(PythonObjective):
    """For a subclass in Python, whose `evaluate(points, wanted)` adds to `calls` and gives values to `put`."""

    cdef double* values
    cdef Py_ssize_t count

    cdef int fill(self, const double* rows, Py_ssize_t count, Py_ssize_t d, double* values) except -1:
        wanted = [i for i in range(count) if values[i] != values[i]]
        self.values, self.count, self.calls = values, count, count - len(wanted)
        try:
            self.evaluate(copy_of(rows, count, d), wanted)
        finally:
            self.count = 0
        return 0

    def close(self):
        """End whatever was started for the run."""

    def put(self, Py_ssize_t row, double value):
        """Take the value of one of the points that are being evaluated."""
        if not 0 <= row < self.count:
            raise IndexError(f"{self.count} points are being evaluated, so there is no point {row}")
        self.values[row] = value
