"""Evaluators for functions written in Python: called in the run's own thread, or by workers."""

from time import perf_counter

import numpy as np

cimport cython
from cpython.buffer cimport PyBUF_STRIDES, PyBuffer_Release, PyObject_GetBuffer
from cpython.float cimport PyFloat_AsDouble, PyFloat_Check
from cpython.object cimport PyObject
from libc.string cimport memcpy

from cpso._core.engine.contracts cimport Evaluator
from cpso._core.engine.cutoff cimport Cutoff
from cpso._core.engine.trials cimport PENDING, Table, Trials
from cpso._core.kernels.compiler cimport milliseconds
from cpso._core.objectives.tray cimport Tray
from cpso._core.support.buffers cimport address
from cpso._core.support.machine cimport Machine
from cpso._core.support.part cimport Part


cdef extern from "Python.h":
    object PyObject_CallFunctionObjArgs(object function, ...)


cdef enum:
    MOST_LISTED = 128  # objectives in a sequence that is read here; more than a front may have


cdef object empty = np.empty, ndarray = np.ndarray, float64 = np.dtype(np.float64), scalar = np.float64


cdef object points_of(const Table* table, Py_ssize_t first, Py_ssize_t count):
    """A new array each time, since the user's function may keep or overwrite it."""
    points = empty((count, table.d))
    memcpy(address(points), table.x + first * table.d, count * table.d * sizeof(double))
    return points


cdef bint read_row(object returned, Py_ssize_t count, double* values) except -1:
    """Take that many numbers, if they came as floats in a tuple, a list or a flat array."""
    cdef Py_buffer view
    cdef Py_ssize_t j
    cdef bint fits
    if type(returned) is tuple or type(returned) is list:
        for j in range(count if len(returned) == count else 0):
            if not PyFloat_Check(returned[j]):
                return False
            values[j] = PyFloat_AsDouble(returned[j])
        return len(returned) == count
    if type(returned) is not ndarray or returned.dtype is not float64:
        return False
    PyObject_GetBuffer(returned, &view, PyBUF_STRIDES)
    fits = view.ndim == 1 and view.shape[0] == count
    for j in range(count if fits else 0):
        memcpy(values + j, <char*>view.buf + j * view.strides[0], sizeof(double))
    PyBuffer_Release(&view)
    return fits


@cython.final
cdef class Shortcut(Part):
    """Reads a dict of outputs that is just like the last: as long, with the same shapes, and with no NaN.

    The machine takes the point and then the outputs of these `names`. A `size` of -1 stands for a number. If the
    answer is just some of those inputs, `picks` has their places, and otherwise it is None.
    """

    cdef Machine machine
    cdef tuple names
    cdef Py_ssize_t length
    cdef bint flat  # every output is one of the names, and a number
    cdef Py_ssize_t* sizes
    cdef Py_ssize_t* picks
    cdef double* inputs
    cdef double* answer
    cdef double* workspace

    def __init__(self, Machine machine not None, tuple names, sizes, Py_ssize_t length, picks):
        self.machine, self.names, self.length = machine, names, length
        self.sizes = <Py_ssize_t*>self.hold(np.array(sizes, np.intp))
        self.flat = sizes == [-1] * length
        self.picks = NULL if picks is None else <Py_ssize_t*>self.hold(np.array(picks, np.intp))
        self.inputs, self.answer = self.reals(None, machine.code.d), self.reals(None, machine.code.result_count)
        self.workspace = self.reals(None, machine.workspace_size)

    cdef bint finish(self, Trials trials, Py_ssize_t row, dict outputs) except -1:
        cdef Py_ssize_t k = 0, at = trials.table.d
        if len(outputs) != self.length or self.machine.code.result_count != trials.table.k + trials.table.after:
            return False
        for name in self.names:
            value = outputs.get(name)
            if self.sizes[k] >= 0:
                if not read_row(value, self.sizes[k], self.inputs + at):
                    return False
            elif type(value) is scalar or PyFloat_Check(value) or type(value) is int and -2**53 < value < 2**53:
                self.inputs[at] = PyFloat_AsDouble(value)
                if self.inputs[at] != self.inputs[at]:
                    return False
            else:
                return False
            at, k = at + abs(self.sizes[k]), k + 1
        memcpy(self.inputs, trials.table.x + row * trials.table.d, trials.table.d * sizeof(double))
        if self.picks == NULL:
            self.machine.run(self.inputs, at, 1, 1, self.answer, self.workspace)
        for k in range(0 if self.picks == NULL else self.machine.code.result_count):
            self.answer[k] = self.inputs[self.picks[k]]
        own = outputs.copy()  # The function may fill the same dict, or the same arrays, again.
        if not self.flat:
            for name, value in outputs.items():
                if type(value) is not scalar and type(value) is not float and isinstance(value, (ndarray, list)):
                    own[name] = value.copy()
        trials.finish(row, self.answer)
        trials.attach(row, own)
        return True


cdef class PythonEvaluator(Evaluator):
    """While it is called, the engine's state is whole and holds the answers so far, so a run can be saved.

    `pause(urgent)`, if set, is called at such moments; `urgent` says that an exception is on its way.
    """

    cdef public object pause
    cdef public Cutoff cutoff  # None if no stop rule can end a batch
    cdef long long offered  # when it was last called

    cdef int offer_pause(self) except -1:
        """At most once for each tick of the clock, since the call costs as much as a trivial objective."""
        if milliseconds() != self.offered:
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
        self.evaluate(trials)
        return 0

    def evaluate(self, trials):
        """For a subclass in Python: answer the pending trials, and add to `calls`."""
        raise NotImplementedError


cdef class InlineEvaluator(PythonEvaluator):
    """Calls a function in the run's own thread. cpso.evaluation has `function` and `reader`, and says what they do."""

    cdef object fun, derive, reader, blame
    cdef bint vectorized
    cdef bint numbers        # plain numbers, one for each objective, are a whole answer
    cdef Shortcut shortcut
    cdef Tray tray

    def __init__(self, function, reader, blame):
        self.fun, self.derive, self.vectorized = function.call, function.derive, function.vectorized
        self.reader, self.blame, self.numbers = reader, blame, reader.takes_numbers
        self.differentiable, self.tray = self.derive is not None, Tray()

    cdef int fill(self, Trials trials) except -1:
        return self.call_once(trials) if self.vectorized else self.call_each(trials)

    cdef int call_each(self, Trials trials) except -1:
        cdef const Table* table = &trials.table
        cdef Py_ssize_t row
        cdef double value, began = 0
        cdef bint watched = self.cutoff is not None and (self.cutoff.timing() or self.cutoff.slow())
        cdef bint single = self.numbers and not self.reader.several and not trials.derived
        fun = self.derive if trials.derived else self.fun
        for row in range(table.batch, table.end):
            if table.status[row] != PENDING:
                continue
            if self.pause is not None:
                self.offer_pause()
            if self.cutoff is not None and not self.cutoff.wants(table.ids[row], self.calls):
                break
            if watched:
                began = perf_counter()
            self.calls += 1
            self.tray.serve(table.x + row * table.d, table.d)
            try:
                returned = PyObject_CallFunctionObjArgs(fun, <PyObject*>self.tray.array, NULL)
                if single and (type(returned) is scalar or PyFloat_Check(returned)):
                    value = PyFloat_AsDouble(returned)
                    trials.finish(row, &value)
                else:
                    self.take(trials, row, returned)
            except Exception as error:
                self.blame(error, points_of(table, row, 1))
                raise
            if watched:
                self.cutoff.finished(table.ids[row], <double>perf_counter() - began)
        return 0

    cdef int take(self, Trials trials, Py_ssize_t row, returned) except -1:
        """Read here what is usual and quick, and leave the rest, and every error, to the reader."""
        cdef double values[MOST_LISTED]
        cdef const Table* table = &trials.table
        jacobian = None
        if trials.derived:
            returned, jacobian = returned
        elif type(returned) is dict and self.shortcut is not None:
            if self.shortcut.finish(trials, row, returned):
                return 0
        elif self.numbers and 1 < table.k <= MOST_LISTED and trials.outputs is None:
            if read_row(returned, table.k, values):
                trials.finish(row, values)
                return 0
        answer, outputs = self.reader.read(points_of(table, row, 1)[0], returned)
        trials.answer(table.ids[row], answer, outputs, jacobian)
        self.shortcut = self.reader.shortcut
        return 0

    cdef int call_once(self, Trials trials) except -1:
        cdef const Table* table = &trials.table
        cdef Py_ssize_t count = trials.count(PENDING)
        points = points_of(table, table.batch, count) if count == table.end - table.batch else trials.points()[1]
        if self.pause is not None:
            self.offer_pause()
        if self.cutoff is not None and not self.cutoff.wants(table.ids[table.batch], 0):
            return 0
        self.calls = count
        try:
            if trials.derived:
                returned, jacobians = self.derive(points)
                ids, points = trials.points()
                for id, answer, jacobian in zip(ids, self.reader.read_all(points, returned)[0], jacobians):
                    trials.answer(id, answer, None, jacobian)
                return 0
            returned = self.fun(points)
            if self.numbers and type(returned) is ndarray and returned.dtype is float64 and (
                returned.shape == (count, table.k) if table.k > 1
                else not self.reader.several and returned.shape == (count,)
            ):
                trials.answer_all(returned)
            else:
                trials.answer_all(*self.reader.read_all(trials.points()[1], returned))
        except Exception as error:
            self.blame(error, trials.points()[1])
            raise
        return 0
