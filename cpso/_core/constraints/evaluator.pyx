"""The values of the constraints, and the one number that ranks a point by its violations."""

import numpy as np

from libc.math cimport INFINITY, sqrt
from libc.string cimport memcpy

from cpso._core.kernels.dispatch cimport kernels
from cpso._core.support.buffers cimport address, doubles

cdef double MOST = 1e50        # units that one violation can count for
cdef double UNDEFINED = 1e60   # and that NaN counts for
cdef double LEAST = 1e-100     # so that a violation never ranks as none, or as NaN from the objective


cdef class ConstraintEvaluator(Part):
    """Measures violations in units of each row's spread over the first batch, which then stay fixed."""

    def __init__(self, Region region not None, source):
        self.region, self.source = region, source
        self.machine = getattr(source, "machine", None)
        if self.machine is not None:
            self.workspace = self.reals(None, self.machine.workspace_size)
        self.resize(-1)

    cdef int resize(self, Py_ssize_t m) except -1:
        self.m = m
        self.lower, self.upper = self.reals("lower", m), self.reals("upper", m)
        self.tolerance, self.unit = self.reals("tolerance", m), self.reals("unit", m)
        return 0

    cdef int calibrate(self, object values) except -1:
        cdef Py_ssize_t k
        self.resize(values.shape[1])
        for name, limits in zip(("lower", "upper", "tolerance"), self.source.limits()):
            self.array_of(name)[:self.m] = limits
        for k in range(self.m):
            column = np.sort(values[np.abs(values[:, k]) < 1e300, k])
            if len(column):  # between the quartiles, since poles and powers give long tails
                self.unit[k] = column[-1 - len(column) // 4] - column[len(column) // 4]
        return 0

    cdef const double* read(self, const double* points, Py_ssize_t count) except? NULL nogil:
        cdef Py_ssize_t i, d = self.region.d
        if self.machine is None or self.m != self.machine.code.result_count:
            return self.read_source(points, count)
        if count > self.room:
            self.make_room(2 * count)
        if self.region.coded:
            points = <double*>memcpy(self.decoded, points, count * d * sizeof(double))
            for i in range(count):
                self.region.decode_row(self.decoded + i * d)
        kernels.evaluate(&self.machine.code, points, d, 1, count, self.computed, self.workspace)
        return self.computed

    cdef int make_room(self, Py_ssize_t count) except -1 with gil:
        self.computed = self.reals(None, count * self.m)
        self.decoded = self.reals(None, count * self.region.d if self.region.coded else 0)
        self.room = count
        return 0

    cdef const double* read_source(self, const double* points, Py_ssize_t count) except? NULL with gil:
        rows = np.empty((count, self.region.d))
        memcpy(address(rows), points, count * self.region.d * sizeof(double))
        self.reading = doubles(self.source.measure(self.region.decode(rows) if self.region.coded else rows))
        if self.m < 0:
            self.calibrate(self.reading)
        if self.reading.shape != (count, self.m):
            raise ValueError(
                f"the constraints return {self.reading.shape[1]} values, but earlier in the run returned {self.m}"
            )
        return <const double*>address(self.reading)

    cdef double excess(self, Py_ssize_t row, double value) noexcept nogil:
        if value < self.lower[row]:
            return self.lower[row] - value
        if value > self.upper[row]:
            return value - self.upper[row]
        return 0 if value == value else INFINITY

    cdef double violation(self, const double* values) noexcept nogil:
        cdef double excess, total = 0
        cdef Py_ssize_t k
        for k in range(self.m):
            excess = self.excess(k, values[k])
            if excess <= self.tolerance[k]:
                continue
            if excess == INFINITY:
                excess = UNDEFINED
            else:
                if not self.unit[k] > 0:  # the row showed no spread, so its first violation is its unit
                    self.unit[k] = excess
                excess = max(min(excess / self.unit[k], MOST), LEAST)
            total += excess * excess
        return sqrt(total)

    cdef double worst(self, const double* values) noexcept nogil:
        cdef double worst = 0
        cdef Py_ssize_t k
        for k in range(self.m):
            worst = max(worst, self.excess(k, values[k]))
        return worst

    cdef dict scalars(self):
        return {"rows": self.m}

    def restore(self, dict state, str prefix=""):
        """Take over a state, which may have seen the constraints' values when this part has not."""
        rows = state[prefix + "rows"]
        if not -1 <= rows <= np.size(state[prefix + "unit"]):
            raise ValueError(f"{prefix}rows is {rows}, which does not fit {prefix}unit")
        self.resize(rows)
        Part.restore(self, state, prefix)
