"""Objectives written in Python: called point by point, with a whole batch, or by workers."""

import numpy as np

cimport cython
from cpython.buffer cimport PyBUF_STRIDES, PyBuffer_Release, PyObject_GetBuffer
from cpython.float cimport PyFloat_AsDouble, PyFloat_Check
from cpython.object cimport PyObject
from libc.string cimport memcmp, memcpy

from cpso._core.kernels.compiler cimport milliseconds
from cpso._core.support.buffers cimport address


cdef extern from "Python.h":
    object PyObject_CallFunctionObjArgs(object function, ...)
    Py_ssize_t references "Py_REFCNT"(PyObject* item)


cdef object empty = np.empty, ndarray = np.ndarray, float64 = np.dtype(np.float64), scalar = np.float64
cdef size_t fields_size = np.ndarray.__basicsize__ - sizeof(PyObject)


cdef object copy_of(const double* rows, Py_ssize_t count, Py_ssize_t d):
    """A new array each time, since the user's function may keep or overwrite it."""
    points = empty((count, d))
    memcpy(address(points), rows, count * d * sizeof(double))
    return points


cdef bint read_plain(object returned, Py_ssize_t count, double* values) except -1:
    """Take the values if they came as a float64 array of shape (count,), which needs no further checks."""
    cdef Py_buffer view
    cdef Py_ssize_t i
    if type(returned) is not ndarray or returned.dtype is not float64:
        return False
    PyObject_GetBuffer(returned, &view, PyBUF_STRIDES)
    cdef bint fits = view.ndim == 1 and view.shape[0] == count
    for i in range(count if fits else 0):
        memcpy(values + i, <char*>view.buf + i * view.strides[0], sizeof(double))
    PyBuffer_Release(&view)
    return fits


@cython.final
cdef class Tray:
    """The array in which a point is handed over. Making one costs as much as a cheap call, so it is used again
    for as long as the function neither keeps it, or a view of it, nor changes anything but its numbers.
    """

    cdef object owner, array  # a view cannot be resized, and views of it refer to the owner
    cdef bytes pristine       # the array's fields (shape, type, flags, weak references) as they were made
    cdef const char* expected
    cdef double* data
    cdef Py_ssize_t d

    cdef int serve(self, const double* point, Py_ssize_t d) except -1:
        if not (
            d == self.d and references(<PyObject*>self.array) == 1 and references(<PyObject*>self.owner) == 2
            and memcmp(<PyObject*>self.array + 1, self.expected, fields_size) == 0
        ):
            self.d = 0
            self.owner = empty(d)
            self.array = self.owner.view()
            self.data = <double*>address(self.array)
            self.pristine = (<char*>(<PyObject*>self.array + 1))[:fields_size]
            self.expected, self.d = self.pristine, d
        memcpy(self.data, point, d * sizeof(double))
        return 0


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
    cdef long long offered  # when it was last called

    cdef int offer_pause(self) except -1:
        """At most once for each tick of the clock, since the call costs as much as a trivial objective."""
        if self.pause is not None and milliseconds() != self.offered:
            self.pause(False)
            self.offered = milliseconds()
        return 0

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
    cdef Tray tray

    def __init__(self, fun, as_value, blame):
        self.tray = Tray()
        self.fun, self.as_value, self.blame = fun, as_value, blame

    cdef int fill(self, const double* rows, Py_ssize_t count, Py_ssize_t d, double* values) except -1:
        cdef Py_ssize_t i
        for i in range(count):
            self.offer_pause()
            self.calls = i + 1
            if values[i] == values[i]:
                continue
            self.tray.serve(rows + i * d, d)
            try:
                value = PyObject_CallFunctionObjArgs(self.fun, <PyObject*>self.tray.array, NULL)
                values[i] = PyFloat_AsDouble(
                    value if type(value) is scalar or PyFloat_Check(value) else self.as_value(value)
                )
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
        self.offer_pause()
        self.calls = count
        try:
            returned = self.fun(points)
            if not read_plain(returned, count, values):
                returned = self.as_values(returned, count)
                memcpy(values, address(returned), count * sizeof(double))
        except Exception as error:
            self.blame(error, copy_of(rows, count, d))
            raise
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
