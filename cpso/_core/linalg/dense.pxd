# Vectors, and upper triangular d x d matrices stored by rows. Loops run along rows, so they vectorize
# without changing the order of any sum.

from libc.math cimport fabs, sqrt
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


cdef inline void transform(const double* upper, const double* z, double* y, Py_ssize_t d) noexcept nogil:
    """y = z U."""
    cdef Py_ssize_t k
    clear(y, d)
    for k in range(d):
        add(y + k, z[k], upper + k * d + k, d - k)


cdef inline void solve(const double* upper, double* y, Py_ssize_t d) noexcept nogil:
    """Replace y by the z for which y = z U."""
    cdef Py_ssize_t k
    for k in range(d):
        y[k] /= upper[k * d + k]
        add(y + k + 1, -y[k], upper + k * d + k + 1, d - k - 1)


cdef inline void add_outer(double* upper, double factor, const double* z, Py_ssize_t d) noexcept nogil:
    """Add factor z' z to a symmetric matrix, of which only the upper triangle is kept."""
    cdef Py_ssize_t k
    for k in range(d):
        add(upper + k * d + k, factor * z[k], z + k, d - k)


cdef inline void cholesky(double* upper, double least, Py_ssize_t d) noexcept nogil:
    """Replace a symmetric matrix by the R for which it equals R' R, raising any pivot under `least` to it."""
    cdef Py_ssize_t i, k
    cdef double* row
    for k in range(d):
        row = upper + k * d
        row[k] = max(row[k], least)
        stretch(row + k, 1 / sqrt(row[k]), d - k)
        for i in range(k + 1, d):
            add(upper + i * d + i, -row[i], row + i, d - i)


cdef inline void premultiply(double* upper, const double* factor, Py_ssize_t d) noexcept nogil:
    """U = R U."""
    cdef Py_ssize_t i, k
    for i in range(d):
        stretch(upper + i * d + i, factor[i * d + i], d - i)
        for k in range(i + 1, d):
            add(upper + i * d + k, factor[i * d + k], upper + k * d + k, d - k)
