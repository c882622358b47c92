# build: hot
"""The points that a model rests on."""

cimport cython
from libc.math cimport sqrt
from libc.string cimport memmove

from cpso._core.linalg.dense cimport copy, dot


@cython.final
cdef class Samples(Part):
    def __init__(self, Py_ssize_t d, Py_ssize_t values, Py_ssize_t capacity):
        self.d, self.width, self.capacity = d, d + values, capacity
        self.rows = self.reals("rows", capacity * self.width)

    cdef double* row(self, Py_ssize_t i) noexcept nogil:
        return self.rows + i * self.width

    cdef double distance(self, const double* a, const double* b) noexcept nogil:
        cdef double term, total = 0
        cdef Py_ssize_t j
        for j in range(self.d):
            term = (a[j] - b[j]) / self.unit[j]
            total += term * term
        return sqrt(total)

    cdef double offset(self, const double* x, double radius, double* out) noexcept nogil:
        cdef Py_ssize_t j
        for j in range(self.d):
            out[j] = (x[j] - self.centre[j]) / (self.unit[j] * radius)
        return sqrt(dot(out, out, self.d))

    cdef bint has_near(self, const double* x, double distance) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.count):
            if self.distance(x, self.row(i)) <= distance:
                return True
        return False

    cdef void add(self, const double* row, Py_ssize_t kept) noexcept nogil:
        """When it is full, the farthest goes."""
        cdef Py_ssize_t i, farthest = 0
        cdef double distance, most = 0
        if self.count == self.capacity:
            for i in range(self.count - kept):
                distance = self.distance(self.row(i), self.centre)
                if distance > most:
                    farthest, most = i, distance
            if kept == 0 and self.distance(row, self.centre) > most:
                return
            self.count -= 1
            memmove(self.row(farthest), self.row(farthest + 1), (self.count - farthest) * self.width * sizeof(double))
        copy(self.row(self.count), row, self.width)
        self.count += 1

    cdef dict scalars(self):
        return {"count": self.count}

    cdef int load_scalars(self, dict scalars) except -1:
        self.count = scalars["count"]
        return self.require(0 <= self.count <= self.capacity, scalars)
