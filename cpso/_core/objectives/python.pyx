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


cdef bint read_plain(object returned, Py_ssize_t count, Py_ssize_t k, double* values) except -1:
    """Take the values if they came as a float64 array of shape (count,), or (count, k) if k > 1."""
    cdef Py_buffer view
    cdef Py_ssize_t i, j
    if type(returned) is not ndarray or returned.dtype is not float64:
        return False
    PyObject_GetBuffer(returned, &view, PyBUF_STRIDES)
    cdef bint fits = view.ndim == 1 + (k > 1) and view.shape[0] == count and (k == 1 or view.shape[1] == k)
    for j in range(k if fits else 0):
        for i in range(count):
            memcpy(
                values + i * k + j, <char*>view.buf + i * view.strides[0] + j * view.strides[view.ndim - 1],
                sizeof(double),
            )
    PyBuffer_Release(&view)
    return fits


cdef bint read_sequence(object returned, Py_ssize_t k, double* values) except -1:
    """The same for the k objectives of one point, which may also be floats in a tuple or a list."""
    cdef Py_ssize_t j
    if type(returned) is not tuple and type(returned) is not list:
        return read_plain(returned, k, 1, values)
    if len(returned) != k:
        return False
    for j in range(k):
        if not PyFloat_Check(returned[j]):
            return False
        values[j] = PyFloat_AsDouble(returned[j])
    return True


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
    """Calls `fun(point)`. `as_value` turns anything but a float into one; `blame(error, point)` adds a note.

    With `several` objectives, `as_value(id, point, returned)` reads the first call and all but plain sequences.
    """

    cdef readonly object fun
    cdef object as_value, blame
    cdef bint several

    def __init__(self, fun, as_value, blame, bint several=False):
        self.fun, self.as_value, self.blame, self.several = fun, as_value, blame, several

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
                if not self.several:
                    trials.objectives[i] = PyFloat_AsDouble(
                        value if type(value) is scalar or PyFloat_Check(value) else self.as_value(value)
                    )
                elif trials.k == 1 or trials.annotated or not read_sequence(
                    value, trials.k, trials.objectives + i * trials.k
                ):
                    trials.assign(i, self.as_value(trials.ids[i], points_of(trials, i, 1)[0], value))
            except Exception as error:
                self.blame(error, points_of(trials, i, 1))
                raise
            trials.finish(i, 1)
            if watched:
                self.cutoff.finished(i, <double>perf_counter() - began)
        return 0


cdef class BatchObjective(PythonObjective):
    """Calls `fun(points)`. `as_values(returned, count)` gives a float64 array; `blame(error, points)` adds a note.

    With `several` objectives it is `as_values(points, returned)`, and gives a row for each point.
    """

    cdef readonly object fun
    cdef object as_values, blame
    cdef bint several

    def __init__(self, fun, as_values, blame, bint several=False):
        self.fun, self.as_values, self.blame, self.several = fun, as_values, blame, several

    cdef int fill(self, Trials trials) except -1:
        cdef Py_ssize_t count = trials.pending
        points = points_of(trials, 0, count)
        self.offer_pause()
        if self.cutoff is not None and not self.cutoff.wants(0, 0):
            return 0
        self.calls = count
        try:
            returned = self.fun(points)
            if self.several and (trials.k == 1 or not read_plain(returned, count, trials.k, trials.objectives)):
                trials.assign_all(self.as_values(points_of(trials, 0, count), returned))
            elif not self.several and not read_plain(returned, count, 1, trials.objectives):
                trials.assign_all(self.as_values(returned, count))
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

    def report(self, int64_t id, value):
        """Take the value of a pending trial."""
        cdef Py_ssize_t row = -1 if self.trials is None else self.trials.row_of(id)
        if row < 0:
            raise KeyError(f"no trial with the id {id} is pending")
        self.trials.assign(row, value)
        self.trials.finish(row, 1)
