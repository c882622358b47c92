"""Judging the values of constraints. feasibility.pxd describes the rows.

A violation is the Euclidean norm of the rows' excesses, each in its own unit. Where there are constraints on outputs,
points rank in this order: valid ones, those whose outputs violate a constraint, failed calls, and last those that were
never evaluated. A failed call would otherwise outrank every invalid point and draw the search to itself, and the search
would otherwise settle just outside a constraint that spares the call.
"""

import numpy as np

cimport cython
from libc.math cimport INFINITY, fabs, sqrt
from libc.stdlib cimport free, malloc, qsort

from cpso._core.kernels.layout cimport nan_violation
from cpso._core.support.buffers cimport address

cdef double LEAST = 1e-100    # units that an excess counts for, so that it never ranks as none or as NaN,
cdef double MOST = 1e50       # and at most, so that it ranks ahead of
cdef double UNDEFINED = 1e60  # a row that is NaN or infinitely far out
cdef double FAILURE = 1e70    # the rank of a failed call, behind any violation
cdef double DEMOTION = 1e200  # takes the least violation behind that, and keeps the largest finite

cdef double TOLERANCE = 1e-8  # of an equality, by default;
cdef double COARSEST = 1e-6   # but at most this share of its values' size, or it would let every point pass,
cdef double FINEST = 1e-12    # and at least this share of its level, which rounding would otherwise exceed
cdef double HUGE = 1e300      # a larger value is left out of a row's spread, which would overflow


cdef enum:
    SAMPLE = 10    # values in one batch that show a row's size,
    BATCHES = 30   # or else this many smaller batches


cdef int ascending(const void* a, const void* b) noexcept nogil:
    return ((<double*>a)[0] > (<double*>b)[0]) - ((<double*>a)[0] < (<double*>b)[0])


@cython.final
cdef class Feasibility(Part):
    """`on_outputs` says that some constraints wait for the call, and `started` that the run has an `x0`."""

    def __init__(self, bint on_outputs=False, bint started=False):
        self.limits.on_outputs, self.started = on_outputs, started
        self.hold_table(np.empty((7, 0)), 0)

    cdef int hold_table(self, table, Py_ssize_t before) except -1:
        self.table = np.array(table, np.float64, order="C")
        cdef Py_ssize_t m = self.table.shape[1]
        cdef double* start = <double*>address(self.table)
        self.limits = Limits(m, before, self.limits.on_outputs, start, start + m, start + 2 * m, start + 3 * m)
        self.size, self.loose, self.batches = start + 4 * m, start + 5 * m, start + 6 * m
        self.settled[0] = self.settled[1] = False
        return 0

    def count(self, bint after):
        """The rows of a group."""
        return self.limits.m - self.limits.before if after else self.limits.before

    def rows(self, bint after):
        """A copy of a group's lower limits, upper limits, tolerances, units and sizes."""
        return (self.table[:5, self.limits.before:] if after else self.table[:5, :self.limits.before]).copy()

    def define(self, bint after, lower, upper, tolerance):
        """Give a group its rows, unless it has them. A tolerance of NaN asks for the default."""
        if self.count(after):
            return
        equal, default, level = lower == upper, np.isnan(tolerance), np.abs(np.where(lower == upper, lower, 0))
        usual = np.where(level > 0, np.clip(TOLERANCE, FINEST * level, COARSEST * level), TOLERANCE)
        rows = np.zeros((7, len(lower)))
        rows[0], rows[1], rows[2] = lower, upper, np.where(equal, np.where(default, usual, tolerance), 0)
        rows[5] = equal & default & (level == 0)
        self.hold_table(
            np.hstack([self.table, rows] if after else [rows, self.table]), self.limits.before if after else len(lower)
        )

    cdef int calibrate(self, bint after, const double* values, Py_ssize_t count, Py_ssize_t stride) except -1 nogil:
        """Learn each row's scale from the first batches. Point i has its values at `values + i * stride`."""
        cdef Py_ssize_t i, row, finite, first = self.limits.before * after
        if self.settled[after] or not count:
            return 0
        cdef double* column = <double*>malloc(count * sizeof(double))
        if column == NULL:
            raise MemoryError
        self.settled[after] = True
        for row in range(first, self.limits.m if after else self.limits.before):
            finite = 0
            for i in range(count if self.batches[row] < BATCHES else 0):
                column[finite] = values[i * stride + row - first]
                finite += fabs(column[finite]) < HUGE
            if finite:
                qsort(column, finite, sizeof(double), ascending)
                self.calibrate_row(row, column, finite)
            self.settled[after] &= self.batches[row] >= BATCHES
        free(column)
        return 0

    cdef void calibrate_row(self, Py_ssize_t row, const double* column, Py_ssize_t count) noexcept nogil:
        """Take sorted values. The unit is the spread between their quartiles, since poles give long tails.

        The tolerance only grows after the first batch, so a point that was valid stays so.
        """
        cdef const Limits* limits = &self.limits
        cdef double gap = 0
        cdef bint first = self.batches[row] == 0, rounding = False
        cdef Py_ssize_t i
        for i in range(count):
            gap = max(gap, min(fabs(column[i] - limits.lower[row]), fabs(column[i] - limits.upper[row]), HUGE))
            rounding |= i > 0 and column[i] == column[i - 1] and count >= SAMPLE
        # A row that the space itself keeps at 0 shows only rounding errors, which repeat.
        rounding |= gap == self.size[row] and gap > 0
        if first and not limits.unit[row]:
            limits.unit[row] = column[count - 1 - count // 4] - column[count // 4]
        self.size[row] = max(self.size[row], gap)
        self.batches[row] = BATCHES if first and count >= SAMPLE else self.batches[row] + 1
        if self.loose[row]:
            self.loose[row] = not (rounding or self.started and row < limits.before and count < SAMPLE)
            limits.tolerance[row] = min(TOLERANCE, COARSEST * self.size[row]) if self.loose[row] else TOLERANCE

    cdef double violation(self, bint after, const double* values) noexcept nogil:
        cdef const Limits* limits = &self.limits
        cdef double excess, total = 0
        cdef Py_ssize_t row, first = limits.before * after
        for row in range(first, limits.m if after else limits.before):
            excess = excess_of(limits, row, values[row - first])
            if excess <= limits.tolerance[row]:
                continue
            if not excess < INFINITY:
                excess = UNDEFINED
            else:
                if not limits.unit[row] > 0:  # the row showed no spread, so its first violation is its unit
                    limits.unit[row] = excess
                excess = max(min(excess / limits.unit[row], MOST), LEAST)
            total += excess * excess
        return sqrt(total)

    cdef bint met(self, bint after, const double* values) noexcept nogil:
        cdef Py_ssize_t row, first = self.limits.before * after
        for row in range(first, self.limits.m if after else self.limits.before):
            if not excess_of(&self.limits, row, values[row - first]) <= self.limits.tolerance[row]:
                return False
        return True

    cdef double worst(self, bint after, const double* values) noexcept nogil:
        cdef double excess, worst = 0
        cdef Py_ssize_t row, first = self.limits.before * after
        for row in range(first, self.limits.m if after else self.limits.before):
            excess = excess_of(&self.limits, row, values[row - first])
            worst = max(worst, excess if excess == excess else INFINITY)
        return worst

    cdef double failure(self) noexcept nogil:
        return FAILURE if self.limits.on_outputs else nan_violation()

    def is_failure(self, double violation):
        """Whether a violation stands for a call that gave NaN."""
        return violation == self.failure()

    cdef void demote(self, const Batch* batch) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(batch.count if self.limits.on_outputs else 0):
            batch.violation[i] *= DEMOTION

    def state(self, str prefix=""):
        return {prefix + "rows": self.table, prefix + "before": self.limits.before}

    def restore(self, dict state, str prefix=""):
        table, before = np.asarray(state[prefix + "rows"]), state[prefix + "before"]
        if table.ndim != 2 or len(table) != 7 or not 0 <= before <= table.shape[1]:
            raise ValueError(f"{prefix}* is not a table of constraints")
        self.hold_table(table, before)
