# Vectors. Their loops vectorize without changing the order of any sum.

from libc.math cimport fabs
from libc.string cimport memcpy, memset

from cpso._core.kernels.compiler cimport ConstRow, Row


cdef inline void copy(double* to, const double* source, Py_ssize_t count) noexcept nogil:
    memcpy(to, source, count * sizeof(double))


cdef inline void clear(double* vector, Py_ssize_t count) noexcept nogil:
    memset(vector, 0, count * sizeof(double))


cdef inline void add(Row to, double factor, ConstRow source, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(count):
        to[j] += factor * source[j]


cdef inline void stretch(double* vector, double factor, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(count):
        vector[j] *= factor


cdef inline double dot(const double* a, const double* b, Py_ssize_t count) noexcept nogil:
    """In four sums, so that no addition waits for the one before it."""
    cdef double s0 = 0, s1 = 0, s2 = 0, s3 = 0
    cdef Py_ssize_t j = 0
    while j + 4 <= count:
        s0, s1 = s0 + a[j] * b[j], s1 + a[j + 1] * b[j + 1]
        s2, s3 = s2 + a[j + 2] * b[j + 2], s3 + a[j + 3] * b[j + 3]
        j += 4
    while j < count:
        s0 += a[j] * b[j]
        j += 1
    return (s0 + s1) + (s2 + s3)


cdef inline double largest(const double* vector, Py_ssize_t count) noexcept nogil:
    """The largest magnitude."""
    cdef double size = 0
    cdef Py_ssize_t j
    for j in range(count):
        size = max(size, fabs(vector[j]))
    return size


cdef inline double clip(double value, double low, double high) noexcept nogil:
    return min(max(value, low), high)
