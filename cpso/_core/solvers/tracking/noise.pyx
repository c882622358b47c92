"""Telling a change from noise."""

from libc.math cimport fabs, isfinite
from libc.stdint cimport int32_t

from cpso._core.linalg.sorting cimport argsort


cdef class NoiseMeter(Part):
    """The median difference between repeated evaluations. Changes are rarer than repeats, so they leave it alone."""

    def __init__(self):
        self.differences = self.reals("differences", WINDOW)
        self.cursor = <int*>self.indices("cursor", 2, WINDOW + 1)

    cdef void add(self, double a, double b) noexcept nogil:
        if isfinite(a - b):
            self.differences[self.cursor[0] % WINDOW] = fabs(a - b)
            self.cursor[0] = (self.cursor[0] + 1) % WINDOW
            self.cursor[1] = min(self.cursor[1] + 1, WINDOW)

    cdef void update(self) noexcept nogil:
        cdef int32_t order[2 * WINDOW]
        cdef Py_ssize_t count = self.cursor[1]
        argsort(order, self.differences, self.differences, count)
        self.noise = self.differences[order[(count - 1) // 2]] if count else 0

    cdef bint differ(self, double a, double b) noexcept nogil:
        return fabs(a - b) > 5 * self.noise + 1e-14 * min(fabs(a), fabs(b))  # sums may round in another order
