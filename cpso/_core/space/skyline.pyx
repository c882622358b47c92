"""Cholesky factors of the sparse matrices that dependent limits give."""

import numpy as np

from libc.math cimport sqrt

from cpso._core.space.inequalities cimport Row


cdef class Skyline(Part):
    def __init__(self, Inequalities limits not None):
        cdef Py_ssize_t e, k, d = limits.region.d
        cdef int32_t* position = self.indices(None, d, d)
        cdef int32_t lowest
        cdef const Row* row
        # Against the order of dependency, so that a variable that all others use makes one long row, not d.
        for k in range(d):
            position[limits.region.program.steps[k].variable] = <int32_t>(d - 1 - k)
        firsts = np.arange(d, dtype=np.int32)
        cdef int32_t* first = <int32_t*>self.hold(firsts)
        for k in range(limits.count):
            row = limits.rows + k
            lowest = <int32_t>d
            for e in range(row.first, row.last):
                lowest = min(lowest, position[limits.columns[e]])
            for e in range(row.first, row.last):
                first[position[limits.columns[e]]] = min(first[position[limits.columns[e]]], lowest)
            self.work += <double>(row.last - row.first) * (row.last - row.first) / 2
        lengths = np.arange(1, d + 1) - firsts
        ends = lengths.cumsum()
        reach = np.cumsum(np.bincount(firsts, minlength=d) - 1) + 1.0  # how many rows cross each column
        self.work += reach @ reach / 2
        self.base = <Py_ssize_t*>self.hold((ends - lengths - firsts).astype(np.intp))
        self.limits, self.d, self.position, self.first = limits, d, position, first
        self.ordered = self.reals(None, d)

    cdef int reserve(self) except -1:
        self.entries = self.reals(None, self.base[self.d - 1] + self.d)
        return 0

    cdef void factor(self, double ridge, const double* weights) noexcept nogil:
        cdef const int32_t* columns = self.limits.columns
        cdef const double* slopes = self.limits.slopes
        cdef const Row* row
        cdef double* line
        cdef const double* above
        cdef double total
        cdef Py_ssize_t e, f, i, j, k
        for e in range(self.base[self.d - 1] + self.d):
            self.entries[e] = 0
        for k in range(self.limits.count):
            row = self.limits.rows + k
            for e in range(row.first, row.last):
                for f in range(row.first, e + 1):
                    i, j = self.position[columns[e]], self.position[columns[f]]
                    self.entries[self.base[max(i, j)] + min(i, j)] += weights[k] * slopes[e] * slopes[f]
        for i in range(self.d):
            line = self.entries + self.base[i]
            for j in range(self.first[i], i + 1):
                above = self.entries + self.base[j]
                total = line[j]
                for k in range(max(self.first[i], self.first[j]), j):
                    total -= line[k] * above[k]
                # Only rounding could take a pivot below the ridge.
                line[j] = total * above[j] if j < i else 1 / sqrt(ridge + max(total, 0.0))

    cdef void solve(self, double* vector) noexcept nogil:
        cdef const double* line
        cdef double total
        cdef Py_ssize_t i, j
        for j in range(self.d):
            self.ordered[self.position[j]] = vector[j]
        for i in range(self.d):
            line, total = self.entries + self.base[i], self.ordered[i]
            for j in range(self.first[i], i):
                total -= line[j] * self.ordered[j]
            self.ordered[i] = total * line[i]
        for j in range(self.d):
            vector[j] = self.ordered[self.position[j]]
        self.shape(vector)

    cdef void shape(self, double* vector) noexcept nogil:
        cdef const double* line
        cdef Py_ssize_t i, j
        for j in range(self.d):
            self.ordered[self.position[j]] = vector[j]
        for i in range(self.d - 1, -1, -1):
            line = self.entries + self.base[i]
            self.ordered[i] *= line[i]
            for j in range(self.first[i], i):
                self.ordered[j] -= line[j] * self.ordered[i]
        for j in range(self.d):
            vector[j] = self.ordered[self.position[j]]

    cdef void unshape(self, double* vector) noexcept nogil:
        cdef const double* line
        cdef Py_ssize_t i, j, k
        for j in range(self.d):
            self.ordered[self.position[j]] = vector[j]
        for k in range(self.d):
            i = self.position[k]
            line = self.entries + self.base[i]
            vector[k] = self.ordered[i] / line[i]
            for j in range(self.first[i], i):
                vector[k] += line[j] * self.ordered[j]
