# Upper triangular d x d matrices, stored by rows with zeros below the diagonal. `spare` holds d x d numbers, or 4 d
# if that is more.

from libc.math cimport sqrt

from cpso._core.kernels.dispatch cimport kernels
from cpso._core.kernels.table cimport Product
from cpso._core.linalg.dense cimport add, copy, dot, stretch


cdef inline void transform(
    const double* upper, const double* z, double* y, Py_ssize_t rows, Py_ssize_t d
) noexcept nogil:
    """Y = Z U."""
    cdef Product p = Product(
        a=z, a_row=d, a_column=1, b=upper, c=y, rows=rows, inner=d, d=d, a_upper=False, b_upper=True, diagonal=-1
    )
    kernels.product(&p)


cdef inline void solve(const double* upper, double* y, Py_ssize_t d) noexcept nogil:
    """Replace y by the z for which y = z U."""
    cdef Py_ssize_t k
    for k in range(d):
        y[k] *= 1 / upper[k * d + k]  # so that no division waits for the sum
        add(y + k + 1, -y[k], upper + k * d + k + 1, d - k - 1)


cdef inline void add_products(
    double* upper, const double* a, const double* b, Py_ssize_t rows, Py_ssize_t d, double* spare
) noexcept nogil:
    """Add A' B, which is symmetric, to a symmetric matrix of which only the upper triangle is kept."""
    cdef Product p = Product(
        a=a, a_row=1, a_column=d, b=b, c=spare, rows=d, inner=rows, d=d, a_upper=False, b_upper=False, diagonal=0
    )
    cdef Py_ssize_t k
    kernels.product(&p)
    for k in range(d):
        add(upper + k * d + k, 1, spare + k * d + k, d - k)


cdef inline void cholesky(double* upper, double least, Py_ssize_t d, double* spare) noexcept nogil:
    """Replace a symmetric matrix by the R for which it equals R' R, raising any pivot under `least` to it.

    Four rows at a time first lose what all the rows above them account for, in one product.
    """
    cdef Py_ssize_t i, k, first = 0
    cdef double* row
    cdef Product p = Product(
        a=upper, a_row=1, a_column=d, b=upper, c=spare, rows=0, inner=0, d=d, a_upper=False, b_upper=False, diagonal=0
    )
    for k in range(d):
        if k % 4 == 0:
            p.a, p.rows = upper + k, min(4, d - k)
            first = p.inner = p.diagonal = k
            kernels.product(&p)
        row = upper + k * d
        add(row + k, -1, spare + (k - first) * d + k, d - k)
        for i in range(first, k):
            add(row + k, -upper[i * d + k], upper + i * d + k, d - k)
        row[k] = max(row[k], least)
        stretch(row + k, 1 / sqrt(row[k]), d - k)


cdef inline void premultiply(double* upper, const double* factor, Py_ssize_t d, double* spare) noexcept nogil:
    """U = R U."""
    cdef Product p = Product(
        a=factor, a_row=d, a_column=1, b=upper, c=spare, rows=d, inner=d, d=d, a_upper=True, b_upper=True, diagonal=0
    )
    cdef Py_ssize_t k
    kernels.product(&p)
    for k in range(d):
        copy(upper + k * d + k, spare + k * d + k, d - k)


cdef inline void back_substitute(const double* upper, double* y, Py_ssize_t d) noexcept nogil:
    """Replace the column y by the z for which y = U z."""
    cdef Py_ssize_t k
    for k in range(d - 1, -1, -1):
        y[k] = (y[k] - dot(upper + k * d + k + 1, y + k + 1, d - k - 1)) / upper[k * d + k]
