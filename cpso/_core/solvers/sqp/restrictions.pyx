"""The box, the dependent limits and the constraints as one list of rows. restrictions.pxd describes it."""

import numpy as np

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, isfinite
from libc.stdint cimport int32_t

from cpso._core.constraints.repair cimport Repair
from cpso._core.engine.feasibility cimport Limits
from cpso._core.kernels.layout cimport CLAMP, get_point, set_point
from cpso._core.linalg.dense cimport clip, copy
from cpso._core.solvers.sqp.sparse cimport close_row, open_row, put
from cpso._core.space.coordinates cimport to_search_coordinates

cdef double WIDE = 1e-7   # an equality with a larger tolerance is a range, since a better point may lie within it
cdef double USED = 0.999  # the share of that tolerance which the range takes
cdef double ROUNDING = 1e-9  # of a variable's size: a limit that a confined point exceeds by more does not apply to it


@cython.final
cdef class Restrictions(Part):
    """For `m` rows of constraints, of which `before` are known before the call."""

    def __init__(self, Region region not None, Py_ssize_t before, Py_ssize_t m):
        cdef Py_ssize_t k, d = region.d
        self.region, self.d, self.first = region, d, d
        if region.dependent:
            self.limits = Inequalities(region if region.unscaled is None else region.unscaled)
            self.dependent = <Py_ssize_t*>self.allocate(None, self.limits.count, np.intp)
            for k in range(self.limits.count):
                self.limits.norms[k] = self.limits.rows[k].last - self.limits.rows[k].first > 1
                if self.limits.norms[k]:
                    self.dependent[self.first - d] = k
                    self.first += 1
        self.known, self.count = self.first + before, self.first + m
        self.lower, self.upper = self.reals(None, self.count), self.reals(None, self.count)
        for k in range(self.first):
            self.lower[k] = region.program.box[2 * k] if k < d else 0
            self.upper[k] = region.program.box[2 * k + 1] if k < d else INFINITY
        self.single, self.scratch = Points(1, d), self.reals(None, region.scratch_size)
        self.point, self.factors = self.reals(None, d), self.reals(None, d)

    cdef int make_rows(self, Sparse* rows) except -1:
        cdef Py_ssize_t entries = self.d * (1 + self.count - self.first)
        if self.limits is not None:
            entries += self.limits.rows[self.limits.count - 1].last
        rows.starts = <int32_t*>self.allocate(None, self.count + 1, np.int32)
        rows.columns, rows.entries = <int32_t*>self.allocate(None, entries, np.int32), self.reals(None, entries)
        rows.length, rows.size = self.reals(None, self.count), self.reals(None, self.count)
        return 0

    cdef int link(self, void* handler) except -1 with gil:
        self.function = (<Repair?><object>handler).constraints
        self.jacobian = Jacobian(self.function)
        self.jacobian.unit = self.unit
        return 0

    cdef int connect(self, const Run* run) except -1 nogil:
        cdef const Limits* limits = run.limits
        cdef double slack
        cdef Py_ssize_t k
        if run.constraints != NULL and self.function is None:
            self.link(run.constraints)
        for k in range(self.count - self.first):
            slack = USED * limits.tolerance[k] if limits.tolerance[k] > WIDE else 0
            self.lower[self.first + k], self.upper[self.first + k] = limits.lower[k] - slack, limits.upper[k] + slack
        return 0

    cdef bint confine(self, double* point) noexcept nogil:
        cdef Py_ssize_t j
        for j in range(self.d):
            point[j] = clip(point[j], self.lower[j], self.upper[j]) if point[j] == point[j] else self.lower[j]
        if self.region.plain:
            return True
        set_point(&self.single.batch, 0, point)
        if self.region.confine_batch(&self.single.batch, CLAMP, self.scratch):
            return False
        get_point(&self.single.batch, 0, point)
        return True

    cdef void find_rooms(self, const double* point) noexcept nogil:
        """The limits' code takes values, where the search may have logarithms."""
        cdef Py_ssize_t j, d = self.d
        copy(self.point, point, d)
        copy(self.factors, self.unit, d)
        if self.region.unscaled is not None:
            self.region.decode_row(self.point)
            to_search_coordinates(&self.region.program, self.point, self.factors, 1)
            for j in range(d):
                if self.region.tables[j] >= 0 or self.region.categorical[j]:
                    self.point[j] = point[j]
        self.limits.linearize(self.point, self.factors, False)

    cdef int measure(self, double* values) except -1 nogil:
        cdef bint inside = self.confine(values)
        cdef Py_ssize_t j, k, row
        cdef double room
        if self.limits is not None:
            self.find_rooms(values)
        for row in range(self.d, self.first):
            k = self.dependent[row - self.d]
            room, j = self.limits.room[k], self.limits.rows[k].variable
            if inside and not room >= 0:  # as where two limits swap, or a `when` is off
                room = 0 if room > -ROUNDING * (fabs(self.point[j]) + self.factors[j]) else INFINITY
            values[row] = room
        if inside and self.known > self.first:
            copy(values + self.first, self.function.read(values, 1), self.known - self.first)
        return inside

    cdef bint is_valid(self, const double* values) noexcept nogil:
        return self.known == self.first or self.function.feasibility.met(False, values + self.first)

    cdef double excess(self, Py_ssize_t row, double value) noexcept nogil:
        if self.lower[row] <= value <= self.upper[row]:
            return 0
        return max(self.lower[row] - value, value - self.upper[row]) if isfinite(value) else INFINITY

    cdef void linearize(
        self, const double* values, const double* jacobian, Sparse* rows, Py_ssize_t count
    ) noexcept nogil:
        cdef Py_ssize_t e, j, k, row, d = self.d
        cdef double* places = self.point
        if self.limits is not None:
            self.find_rooms(values)
        for j in range(d):
            places[j] = fabs(values[j]) / self.unit[j] if self.unit[j] > 0 else 0
        rows.count = 0
        for row in range(count):
            open_row(rows)
            if row < d:
                put(rows, row, self.unit[row] if self.unit[row] > 0 else 1, 0)
            elif row < self.first:
                k = self.dependent[row - d]
                for e in range(self.limits.rows[k].first, self.limits.rows[k].last):
                    put(rows, self.limits.columns[e], self.limits.slopes[e], places[self.limits.columns[e]])
            else:
                for j in range(d):
                    if jacobian[j] != 0:
                        put(rows, j, jacobian[j] * self.unit[j], places[j])
                jacobian += d
            close_row(rows)

    cdef void aim(
        self, QuadraticProgram program, const Sparse* rows, const double* values, const double* pins, double depth,
        double roundings,
    ) noexcept nogil:
        cdef double low, high, margin
        cdef Py_ssize_t row
        for row in range(rows.count):
            low, high, program.cap[row] = self.lower[row], self.upper[row], INFINITY
            if not isfinite(values[row]):
                program.low[row], program.high[row] = -INFINITY, INFINITY
                continue
            if row >= self.d:
                margin = depth * rows.length[row] + roundings * DBL_EPSILON * (rows.size[row] + fabs(values[row]))
                if 2 * margin < high - low:
                    low, high = low + margin, high - margin
                elif isfinite(high - low):
                    low = high = low + (high - low) / 2
            elif self.unit[row] == 0:
                low = high = values[row]
            if pins != NULL and pins[row] == pins[row]:
                low = high = clip(pins[row], low, high)
            program.low[row], program.high[row] = low - values[row], high - values[row]
