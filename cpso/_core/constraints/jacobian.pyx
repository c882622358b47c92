"""The derivatives of the constraints: exact for formulas, else the user's, else by finite differences in the space."""

import numpy as np

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport NAN, fabs, isfinite, sqrt
from libc.string cimport memcpy, memset

from cpso._core.kernels.dispatch cimport kernels
from cpso._core.kernels.layout cimport CLAMP, get_point, set_point
from cpso._core.linalg.dense cimport clip
from cpso._core.space.differences cimport inward


cdef enum:
    PROBES = 64  # for one call of the constraints, at most
    EXACT = 3    # calls that derivatives cost where they are not differences


cdef double DISAGREEMENT = 1e-3  # of the terms in a directional derivative, from which the user's are not believed
cdef double ROUNDING = 64 * DBL_EPSILON  # of the terms in a value
cdef double HUGE = 1e150  # a larger derivative counts as infinite, since its square would be
cdef double GOLDEN = 0.6180339887498949  # its multiples have fractions without a pattern that errors could share


@cython.final
cdef class Jacobian(Part):
    """For as many rows as the constraints now have."""

    def __init__(self, ConstraintFunction constraints not None):
        cdef Py_ssize_t d = constraints.region.d
        self.region, self.constraints, self.d, self.m = constraints.region, constraints, d, constraints.limits.before
        self.unit, self.single = self.region.program.width, Points(1, d)
        self.differences = FiniteDifferences(self.region)
        self.differences.wanted = self.wanted = <unsigned char*>self.allocate(None, d, np.uint8)
        self.scratch, self.probes = self.reals(None, self.region.scratch_size), self.reals(None, min(d, PROBES) * d)
        self.limits, self.estimate = self.reals(None, 2 * d), self.reals(None, self.m * d)

    cdef Py_ssize_t find(self, const double* x, const double* values, double* jacobian) except -1 nogil:
        """Differences stand in for each derivative that is missing, not finite, or shown to be wrong."""
        cdef Py_ssize_t j, k, d = self.d, calls = 0
        cdef bint lacking = False
        self.find_limits(x, self.limits)
        if self.constraints.differentiate(x, jacobian):
            calls = EXACT
        for j in range(d):
            self.wanted[j] = False
            for k in range(self.m if self.unit[j] == 0 or self.region.discrete[j] else 0):
                jacobian[k * d + j] = 0 if self.unit[j] == 0 else NAN
        if self.constraints.given:
            self.verify(x, values, jacobian)
        for k in range(self.m):
            for j in range(d):
                self.wanted[j] |= not fabs(jacobian[k * d + j]) < HUGE
        for j in range(d):
            lacking |= self.wanted[j]
        if not lacking:
            return calls
        if self.region.dependent:  # a probe may carry other variables along
            for j in range(d):
                self.wanted[j] = self.unit[j] > 0
        calls += self.survey(x, values)
        for k in range(self.m * d):
            if not fabs(jacobian[k]) < HUGE:
                jacobian[k] = self.estimate[k]
        return calls

    cdef int verify(self, const double* x, const double* values, double* jacobian) except -1 nogil:
        """Compare each row with one difference that moves all real variables, and discard it if they disagree."""
        cdef Py_ssize_t j, k, d = self.d
        cdef double* point = self.probes
        cdef double error, terms, size
        for j in range(d):
            point[j] = x[j]
            if not self.region.discrete[j]:
                point[j] += (0.2 + (j + 1) * GOLDEN % 1) * self.nudge(x, j, self.limits)
        if not self.confine(point):
            return 0
        cdef const double* probed = self.constraints.read(point, 1)
        for k in range(self.m):
            error, terms, size = probed[k] - values[k], 0, fabs(values[k])
            for j in range(d):
                if point[j] != x[j]:
                    error -= jacobian[k * d + j] * (point[j] - x[j])
                    terms += (jacobian[k * d + j] * (point[j] - x[j])) ** 2
                    size += fabs(jacobian[k * d + j] * x[j])
            for j in range(d if fabs(error) > DISAGREEMENT * sqrt(terms) + ROUNDING * size else 0):
                jacobian[k * d + j] = NAN
        return 0

    cdef bint confine(self, double* x) noexcept nogil:
        cdef Py_ssize_t j
        for j in range(self.d):
            if not isfinite(x[j]):
                return False
        if self.region.plain:
            for j in range(self.d):
                x[j] = clip(x[j], self.region.program.box[2 * j], self.region.program.box[2 * j + 1])
            return True
        set_point(&self.single.batch, 0, x)
        cdef Py_ssize_t empty = self.region.confine_batch(&self.single.batch, CLAMP, self.scratch)
        get_point(&self.single.batch, 0, x)
        return not empty

    cdef void find_limits(self, const double* x, double* out) noexcept nogil:
        cdef const double* box = self.region.program.box
        cdef Py_ssize_t j
        if not self.region.dependent:
            memcpy(out, box, 2 * self.d * sizeof(double))
            return
        kernels.limits(&self.region.program, x, out, self.scratch)
        for j in range(self.d):
            out[2 * j], out[2 * j + 1] = max(out[2 * j], box[2 * j]), min(out[2 * j + 1], box[2 * j + 1])

    cdef double nudge(self, const double* x, Py_ssize_t j, const double* limits) noexcept nogil:
        """A finite difference for variable j, toward its farther limit."""
        cdef double width = self.unit[j]
        cdef double size = max(1e-6 * min(width, max(fabs(x[j]), 1e-2 * width)), 64 * DBL_EPSILON * fabs(x[j]))
        if self.region.whole[j]:
            size = min(1.0, width)
        return inward(size, x[j], limits + 2 * j)

    cdef bint probe(self, const double* x, Py_ssize_t j, double* out) noexcept nogil:
        """Find a point of the space that differs in variable j, and in those that it pushes along."""
        cdef double size = self.nudge(x, j, self.limits)
        for _ in range(2):
            memcpy(out, x, self.d * sizeof(double))
            out[j] += size
            if self.confine(out) and fabs(out[j] - x[j]) > 0.01 * fabs(size):
                return True
            size = -size
        return False

    cdef Py_ssize_t survey(self, const double* x, const double* values) except -1 nogil:
        cdef Py_ssize_t variables[PROBES]
        cdef Py_ssize_t i, j, k, count, d = self.d, m = self.m, calls = 0
        cdef const double* probed
        cdef double* jacobian = self.estimate
        cdef double slope
        memset(jacobian, 0, m * d * sizeof(double))
        self.differences.done = 0
        while self.differences.done < d:
            count = 0
            for _ in range(self.differences.next_variables(PROBES)):
                variables[count] = self.differences.take()
                count += self.probe(x, variables[count], self.probes + count * d)
            if count:
                probed = self.constraints.read(self.probes, count)
            for i in range(count):
                for k in range(m):
                    j = variables[i]
                    slope = self.differences.slope(
                        j, self.probes + i * d, x, probed[i * m + k] - values[k], jacobian + k * d, NULL
                    )
                    jacobian[k * d + j] = slope if isfinite(slope) else 0
            calls += count
        return calls
