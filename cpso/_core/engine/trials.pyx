"""The trials that are out. trials.pxd describes the table."""

import numpy as np

cimport cython
from cpython.buffer cimport PyBUF_WRITE
from cpython.memoryview cimport PyMemoryView_FromMemory
from libc.math cimport NAN
from libc.string cimport memcpy

from cpso._core.support.buffers cimport address

# The points and slots are not saved, since the solver's batch holds them.
SAVED = "ids", "status", "objectives", "constraints"

cdef object ndarray = np.ndarray


cdef object view(void* start, tuple shape, dtype):
    cdef Py_ssize_t size = shape[0] * (shape[1] if len(shape) > 1 else 1) * np.dtype(dtype).itemsize
    return np.frombuffer(PyMemoryView_FromMemory(<char*>start, size, PyBUF_WRITE), dtype).reshape(shape)


@cython.final
cdef class Trials(Part):
    """Room for `room` trials, each with d variables and k objectives."""

    def __init__(self, Py_ssize_t room, Py_ssize_t d, Py_ssize_t k):
        self.room, self.d, self.k = room, d, k
        self.ids = <int64_t*>self.allocate(None, room, np.int64)
        self.status = <uint8_t*>self.allocate(None, room, np.uint8)
        self.slots = self.indices(None, room, room)
        self.x = self.reals(None, room * d)
        self.constraints = self.measures = self.objectives = self.reals(None, room * k)
        self.outputs = {}

    cdef int widen(self, Py_ssize_t m) except -1 with gil:
        self.m, self.constraints = m, self.reals(None, self.room * m)
        return 0

    cdef int widen_measures(self, Py_ssize_t count) except -1:
        cdef Py_ssize_t i
        self.measure_count, self.measures = count, self.reals(None, self.room * count)
        for i in range(self.room * count):
            self.measures[i] = NAN
        return 0

    cpdef int widen_objectives(self, Py_ssize_t k) except -1:
        cdef Py_ssize_t i
        if k == self.k:
            return 0
        if self.k != 1 or k < 1:
            raise ValueError(f"a trial has {self.k} objectives, not {k}")
        self.k, self.objectives = k, self.reals(None, self.room * k)
        for i in range(self.room * k):
            self.objectives[i] = NAN
        return 0

    cdef int assign(self, Py_ssize_t row, object value) except -1:
        cdef Py_ssize_t j
        if type(value) is ndarray:
            self.widen_objectives(len(value))
        for j in range(self.k):
            self.objectives[row * self.k + j] = value[j] if type(value) is ndarray else value
        return 0

    cdef int assign_all(self, object values) except -1:
        self.widen_objectives(values.size // self.pending)
        memcpy(self.objectives, address(values), self.pending * self.k * sizeof(double))
        return 0

    cdef void open(self, Py_ssize_t count) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(count):
            self.ids[i], self.status[i] = self.next_id + i, PENDING
        for i in range(count * self.k):
            self.objectives[i] = NAN
        for i in range(count * self.measure_count):
            self.measures[i] = NAN
        self.count = self.pending = count
        self.next_id += count
        self.cut, self.last_wanted = False, self.next_id

    cdef Evaluation record(self, Py_ssize_t row) noexcept nogil:
        return Evaluation(
            self.ids[row], <Status>self.status[row],
            self.x + row * self.d, self.objectives + row * self.k, self.constraints + row * self.m,
            self.measures + row * self.measure_count,
        )

    cdef Py_ssize_t row_of(self, int64_t id) noexcept nogil:
        cdef Py_ssize_t middle, low = 0, high = self.pending
        while low < high:
            middle = (low + high) // 2
            low, high = (middle + 1, high) if self.ids[middle] < id else (low, middle)
        return low if low < self.pending and self.ids[low] == id and self.status[low] == PENDING else -1

    cdef void finish(self, Py_ssize_t first, Py_ssize_t count) noexcept nogil:
        cdef Py_ssize_t i, j
        cdef bint failed
        for i in range(first, first + count):
            failed = False
            for j in range(i * self.k, (i + 1) * self.k):
                failed |= self.objectives[j] != self.objectives[j]
            self.status[i] = FAILED if failed else COMPLETE

    cdef void drop_unwanted(self) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.count):
            if self.ids[i] > self.last_wanted:
                self.status[i] = PENDING

    def annotate(self, int64_t id, measures, outputs):
        """Give a pending trial its outputs, and its measures unless they are None."""
        cdef Py_ssize_t k, row = self.row_of(id)
        if row < 0:
            raise KeyError(f"no trial with the id {id} is pending")
        if measures is not None and not self.measure_count and len(measures):
            self.widen_measures(len(measures))
        for k in range(0 if measures is None else self.measure_count):
            self.measures[row * self.measure_count + k] = measures[k]
        self.outputs[id], self.annotated = outputs, self.annotated or outputs is not None

    @property
    def pending_ids(self):
        """In the order of their points."""
        return [self.ids[i] for i in range(self.pending)]

    cdef dict columns(self):
        return {
            "ids": view(self.ids, (self.count,), np.int64),
            "status": view(self.status, (self.count,), np.uint8),
            "x": view(self.x, (self.count, self.d), np.float64),
            "objectives": view(self.objectives, (self.count, self.k), np.float64),
            "constraints": view(self.constraints, (self.count, self.m), np.float64),
            "measures": view(self.measures, (self.count, self.measure_count), np.float64),
            "slots": view(self.slots, (self.count,), np.int32),
        }

    def table(self):
        """A copy of each column, by name, with the rows in the order of their ids."""
        columns = self.columns()
        order = columns["ids"].argsort()
        return {name: column[order] for name, column in columns.items()}

    def state(self, str prefix=""):
        table = self.table()
        state = {prefix + "next_id": self.next_id} | {prefix + name: table[name] for name in SAVED}
        if self.measure_count or self.outputs:
            state[prefix + "measures"] = table["measures"]
            state[prefix + "outputs"] = tuple([self.outputs.get(id) for id in table["ids"].tolist()])
        return state

    def restore(self, dict state, str prefix=""):
        """Empty the table. The engine opens the trials again from the solver's batch, and then calls `resume`."""
        ids, status, objectives, constraints = [np.asarray(state[prefix + name]) for name in SAVED]
        measures = np.asarray(state.get(prefix + "measures", np.empty((len(ids), 0))))
        if not (
            ids.dtype == np.int64 and status.dtype == np.uint8 and objectives.dtype == constraints.dtype == np.float64
            and ids.shape == status.shape == constraints.shape[:-1] == measures.shape[:-1] == (len(objectives),)
            and objectives.ndim == 2 and objectives.shape[1] < 100 and status.max(initial=0) <= FAILED
            and 0 <= state[prefix + "next_id"] - len(ids) < 2**62
        ):
            raise ValueError(f"{prefix}* is not a table of trials")
        self.next_id, self.count, self.pending = state[prefix + "next_id"] - len(ids), 0, 0
        self.widen_objectives(max(objectives.shape[1], self.k))
        self.restored = ids, status, objectives, constraints, measures
        self.outputs = dict(zip(ids.tolist(), state.get(prefix + "outputs", ())))
        self.annotated = bool(self.outputs)
        self.widen_measures(measures.shape[1])

    cdef int resume(self) except -1:
        (ids, status, objectives, constraints, measures), self.restored = self.restored, None
        columns, known = self.columns(), min(self.count, len(ids))  # a smaller budget opens fewer
        columns["status"][:known], columns["objectives"][:known] = status[:known], objectives[:known]
        columns["measures"][:known], columns["constraints"][:] = measures[:known], np.nan
        if constraints.shape[1] == self.m:
            columns["constraints"][:known] = constraints[:known]
        finished = columns["status"] != PENDING
        order = finished.argsort(kind="stable")
        for column in columns.values():
            column[:] = column[order]
        self.pending = self.count - np.count_nonzero(finished)
        return 0
