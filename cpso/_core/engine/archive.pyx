"""The keeper of a run's finished evaluations. archive.pxd says how to read them."""

import numpy as np

cimport cython
from libc.math cimport NAN
from libc.string cimport memcpy

from cpso._core.engine.trials cimport PENDING
from cpso._core.kernels.layout cimport get_point


@cython.final
cdef class Archivist(Part):
    """A table that grows to the size that is asked for, and then overwrites its oldest row."""

    def __init__(self, Py_ssize_t d):
        self.archive.d = d
        self.load(np.empty((0, LEADING + d)))

    cdef int add(self, const Batch* batch, Trials trials, double sign, Py_ssize_t size) except -1 nogil:
        cdef Py_ssize_t i, first = 0, second, m = 0 if trials is None else trials.measure_count
        cdef double* row
        if m > self.archive.m or size < self.archive.count or (self.archive.oldest and size > self.archive.count):
            self.reshape(size, max(m, self.archive.m))
        if size <= 0:
            return 0
        if trials is None:
            for i in range(batch.count):
                row = self.next_row(size)
                row[0], row[1] = batch.value[i] if batch.violation[i] == 0 else NAN, batch.violation[i]
                get_point(batch, i, row + LEADING)
            return 0
        second = trials.pending
        for _ in range(trials.count):  # in the batch's order, although a resumed run has put the pending ones first
            if second == trials.count or first < trials.pending and trials.slots[first] < trials.slots[second]:
                i, first = first, first + 1
            else:
                i, second = second, second + 1
            if trials.status[i] != PENDING:
                row = self.next_row(size)
                row[0], row[1] = sign * trials.objectives[i], batch.violation[trials.slots[i]]
                get_point(batch, trials.slots[i], row + LEADING)
                memcpy(row + LEADING + batch.d, trials.measures + i * m, m * sizeof(double))
        return 0

    cdef double* next_row(self, Py_ssize_t size) except NULL nogil:
        cdef double* row
        if self.archive.count < size:
            row = self.table.extend(1)
            self.archive.rows, self.archive.count = self.table.start, self.table.count
        else:
            row = self.archive.rows + self.archive.oldest * self.table.width
            self.archive.oldest = self.archive.oldest + 1 if self.archive.oldest + 1 < size else 0
        self.archive.total += 1
        return row

    cdef int reshape(self, Py_ssize_t size, Py_ssize_t m) except -1 with gil:
        rows = self.rows()[max(self.archive.count - size, 0):]
        return self.load(np.hstack([rows, np.full((len(rows), m - self.archive.m), np.nan)]))

    cdef int load(self, rows) except -1:
        self.table = GrowableArray(rows.shape[1])
        self.table.restore({"rows": rows})
        self.archive.rows, self.archive.count, self.archive.oldest = self.table.start, self.table.count, 0
        self.archive.m = self.table.width - LEADING - self.archive.d
        return 0

    def rows(self):
        """A copy, oldest first: the value, the violation, the point and the measures."""
        return np.roll(self.table.view(), -self.archive.oldest, axis=0)

    def state(self, str prefix=""):
        return {prefix + "rows": self.rows(), prefix + "total": self.archive.total}

    def restore(self, dict state, str prefix=""):
        """A run that was saved with no archive starts an empty one."""
        rows = np.asarray(state.get(prefix + "rows", np.empty((0, LEADING + self.archive.d))))
        total = state.get(prefix + "total", 0)
        if rows.ndim != 2 or rows.shape[1] < LEADING + self.archive.d or not len(rows) <= total < 2**62:
            raise ValueError(f"{prefix}* is not an archive of evaluations")
        self.load(rows)
        self.archive.total = total
