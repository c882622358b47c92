# build: hot
"""The BFGS matrix B and its inverse in product form, as in Brodlie, Gourlay and Greenstadt (1973).

It stays positive definite by Powell's damping: (18.15) in Nocedal and Wright, "Numerical Optimization" (2006).
"""

cimport cython
from libc.math cimport isfinite, sqrt

from cpso._core.linalg.dense cimport add, clear, clip, dot, stretch

cdef double DAMPING = 0.2       # the least share of the curvature along a step that an update leaves
cdef double FIRST_SCALE = 0.01  # the same for all of B, when it is a mere guess or the problem looks linear,
cdef double LATER_SCALE = 0.5   # and otherwise. BFGS is slow to correct too much curvature: see Al-Baali (1998)
cdef double LINEAR = 1e-4       # a change in the gradient under this share of the expected one counts as none


@cython.final
cdef class FactoredHessian(Part):
    def __init__(self, Py_ssize_t d):
        self.d, self.factor, self.root = d, self.reals("factor", d * d), self.reals("root", d * d)
        self.image, self.product = self.reals(None, d), self.reals(None, d)

    cdef void reset(self, double curvature) noexcept nogil:
        cdef Py_ssize_t k, d = self.d
        clear(self.factor, d * d)
        clear(self.root, d * d)
        for k in range(d):
            self.factor[k * d + k], self.root[k * d + k] = sqrt(curvature), 1 / sqrt(curvature)

    cdef double update(self, const double* step, double* change, bint first) noexcept nogil:
        cdef Py_ssize_t k, d = self.d
        cdef double scale, share, found = dot(step, change, d), square = dot(change, change, d)
        clear(self.product, d)
        for k in range(d):
            self.image[k] = dot(self.factor + k * d, step, d)
            add(self.product, self.image[k], self.factor + k * d, d)
        cdef double expected = dot(self.image, self.image, d)
        if not (expected > 0 and isfinite(expected + square)):
            return 0
        if square < LINEAR * LINEAR * dot(self.product, self.product, d):
            scale = FIRST_SCALE
        elif first:
            scale = max(abs(found) / expected, FIRST_SCALE)
        else:
            scale = clip(found / expected, LATER_SCALE, 1) if found > 0 else 1
        if scale != 1:
            stretch(self.factor, sqrt(scale), d * d)
            stretch(self.root, 1 / sqrt(scale), d * d)
            stretch(self.image, sqrt(scale), d)
            stretch(self.product, scale, d)
            expected *= scale
        if found < DAMPING * expected:
            share = (1 - DAMPING) * expected / (expected - found)
            stretch(change, share, d)
            add(change, 1 - share, self.product, d)
            found = DAMPING * expected
        stretch(self.image, 1 / sqrt(expected), d)
        stretch(self.product, -1 / sqrt(expected), d)
        add(self.product, 1 / sqrt(found), change, d)
        for k in range(d):
            add(self.factor + k * d, self.image[k], self.product, d)
            add(self.root + k * d, self.image[k] / sqrt(found) - dot(self.root + k * d, change, d) / found, step, d)
        return found / dot(step, step, d)
