"""Objectives written in Python: called point by point, with a whole batch, or by workers."""

from time import perf_counter

import numpy as np

from cpython.buffer cimport PyBUF_STRIDES, PyBuffer_Release, PyObject_GetBuffer
from cpython.float cimport PyFloat_AsDouble, PyFloat_Check
from cpython.object cimport PyObject
from cpython.sequence cimport PySequence_GetItem
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from cpso._core.engine.contracts cimport Objective
from cpso._core.engine.cutoff cimport Cutoff
from cpso._core.engine.trials cimport Trials
from cpso._core.kernels.compiler cimport milliseconds
from cpso._core.support.buffers cimport address


cdef extern from "Python.h":
    object PyObject_CallFunctionObjArgs(object function, ...)


cdef object empty = np.empty, ndarray = np.ndarray, float64 = np.dtype(np.float64), scalar = np.float64


cdef object points_of(Trials trials, Py_ssize_t first, Py_ssize_t count):
    """A new array each time, since the user's function may keep or overwrite it."""
    points = empty((count, trials.d))
    memcpy(address(points), trials.record(first).x, count * trials.d * sizeof(double))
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


cdef class PythonObjective(Objective):
    """While it is called, the engine's state is whole and holds the values so far, so a run can be saved.

    `pause(urgent)`, if set, is called at such moments; `urgent` says that an exception is on its way.
    """

    cdef public object pause
    cdef public Cutoff cutoff  # None if no stop rule can end a batch
    cdef long long offered  # when it was last called

    cdef int offer_pause(self) except -1:
        """At most once for each tick of the clock, since the call costs as much as a trivial objective."""
        if self.pause is not None and milliseconds() != self.offered:
            self.pause(False)
            self.offered = milliseconds()
        return 0

    cdef int call(self, Trials trials) except -1:
        try:
            return self.fill(trials)
        except BaseException:
            if self.pause is not None:
                self.pause(True)
            raise

    cdef int fill(self, Trials trials) except -1:
        raise NotImplementedError


cdef class PointObjective(PythonObjective):
    """Calls `fun(point)`. `as_value` turns anything but a float into one; `blame(error, point)` adds a note."""

    cdef readonly object fun
    cdef object as_value, blame

    def __init__(self, fun, as_value, blame):
        self.fun, self.as_value, self.blame = fun, as_value, blame

    cdef int fill(self, Trials trials) except -1:
        cdef Py_ssize_t i
        cdef double began = 0
        cdef bint watched = self.cutoff is not None and (self.cutoff.timing() or self.cutoff.slow())
        points = points_of(trials, 0, trials.pending)  # a view of one row is the cheapest array to make
        for i in range(trials.pending):
            self.offer_pause()
            if self.cutoff is not None and not self.cutoff.wants(i, i):
                break
            if watched:
                began = perf_counter()
            self.calls = i + 1
            point = PySequence_GetItem(points, i)
            try:
                value = PyObject_CallFunctionObjArgs(self.fun, <PyObject*>point, NULL)
                trials.objectives[i] = PyFloat_AsDouble(
                    value if type(value) is scalar or PyFloat_Check(value) else self.as_value(value)
                )
            except Exception as error:
                self.blame(error, points_of(trials, i, 1))
                raise
            trials.finish(i, 1)
            if watched:
                self.cutoff.finished(i, <double>perf_counter() - began)
        return 0


cdef class BatchObjective(PythonObjective):
    """Calls `fun(points)`. `as_values(returned, count)` gives a float64 array; `blame(error, points)` adds a note."""

    cdef readonly object fun
    cdef object as_values, blame

    def __init__(self, fun, as_values, blame):
        self.fun, self.as_values, self.blame = fun, as_values, blame

    cdef int fill(self, Trials trials) except -1:
        cdef Py_ssize_t count = trials.pending
        points = points_of(trials, 0, count)
        self.offer_pause()
        if self.cutoff is not None and not self.cutoff.wants(0, 0):
            return 0
        self.calls = count
        try:
            returned = self.fun(points)
            if not read_plain(returned, count, trials.objectives):
                returned = self.as_values(returned, count)
                memcpy(trials.objectives, address(returned), count * sizeof(double))
        except Exception as error:
            self.blame(error, points_of(trials, 0, count))
            raise
        trials.finish(0, count)
        return 0


cdef class DelegatedObjective(PythonObjective):
    """For a subclass in Python, whose `evaluate(points, ids)` adds to `calls` and gives each value to `report`."""

    cdef readonly Trials trials

    cdef int fill(self, Trials trials) except -1:
        self.trials = trials
        try:
            self.evaluate(points_of(trials, 0, trials.pending), [trials.ids[i] for i in range(trials.pending)])
        finally:
            self.trials = None
        return 0

    def close(self):
        """End whatever was started for the run."""

    def report(self, int64_t id, double value):
        """Take the value of a pending trial."""
        cdef Py_ssize_t row = -1 if self.trials is None else self.trials.row_of(id)
        if row < 0:
            raise KeyError(f"no trial with the id {id} is pending")
        self.trials.record(row).objectives[0] = value
        self.trials.finish(row, 1)
