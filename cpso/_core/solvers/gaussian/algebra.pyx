# build: hot
"""The arithmetic of a Gaussian process. It uses no BLAS, whose sums depend on the number of its threads."""

import numpy as np

from libc.math cimport M_PI, M_SQRT1_2, erfc, exp, log
from libc.stdint cimport int64_t

from cpso._core.kernels.dispatch cimport kernels
from cpso._core.kernels.table cimport Product
from cpso._core.linalg.dense cimport add, stretch
from cpso._core.linalg.triangular cimport cholesky
from cpso._core.support.buffers cimport address, doubles

cdef double TAIL = 6  # standard deviations, past which the normal distribution's asymptotic forms take over
cdef double LOG_ROOT = 0.5 * log(2 * M_PI)


cdef inline double* start(array) except? NULL:
    return <double*>address(array)


def product(a, b, bint upper=False):
    """The matrix product. `upper` says that b is upper triangular."""
    a, b = doubles(a), doubles(b)
    if a.ndim != 2 or b.ndim != 2 or a.shape[1] != len(b):
        raise ValueError(f"cannot multiply the shapes {a.shape} and {b.shape}")
    c = np.zeros((len(a), b.shape[1]))
    if not (a.size and b.size):
        return c
    cdef Product p = Product(
        a=start(a), a_row=len(b), a_column=1, b=start(b), c=start(c), rows=len(a), inner=len(b), d=b.shape[1],
        a_upper=False, b_upper=upper, diagonal=-1,
    )
    kernels.product(&p)
    return c


def inverse_factor(matrix, double least):
    """The upper triangular U for which U U' is the inverse of a symmetric matrix. Pivots are at least `least`."""
    cdef Py_ssize_t i, k, n = len(matrix)
    factor, inverse, spare = doubles(np.triu(matrix)), np.eye(n), np.zeros(n * max(n, 4))
    cdef double* r = start(factor)
    cdef double* u = start(inverse)
    cholesky(r, least, n, start(spare))
    for i in range(n - 1, -1, -1):
        for k in range(i + 1, n):
            add(u + i * n + k, -r[i * n + k], u + k * n + k, n - k)
        stretch(u + i * n + i, 1 / r[i * n + i], n - i)
    return inverse


def squared_distances(a, b):
    """From each row of a to each row of b."""
    a, columns, out = doubles(a), doubles(np.transpose(b)), np.zeros((len(a), len(b)))
    if not (a.size and out.size):
        return out
    cdef Py_ssize_t i, j, k, n = len(b), d = len(columns)
    cdef double* x = start(a.reshape(len(out), d))
    cdef double* y = start(columns)
    cdef double* row = start(out)
    cdef double own
    for i in range(len(out)):
        for j in range(d):
            own = x[i * d + j]
            for k in range(n):
                row[k] += (own - y[j * n + k]) * (own - y[j * n + k])
        row += n
    return out


cdef inline double improvement(double z) noexcept nogil:
    """The mean of max(z - y, 0) for a standard normal y."""
    return z * 0.5 * erfc(-z * M_SQRT1_2) + exp(-0.5 * z * z - LOG_ROOT)


def log_improvement(z):
    """The logarithm of the mean of max(z - y, 0) for a standard normal y, which never underflows."""
    out = np.array(z, np.float64, order="C")
    cdef double* v = start(out)
    cdef Py_ssize_t i
    for i in range(out.size):
        v[i] = log(improvement(v[i])) if v[i] > -TAIL else -0.5 * v[i] * v[i] - LOG_ROOT - log(v[i] * v[i] + 3)
    return out


def log_probability(z):
    """The logarithm of the chance that a standard normal number is under z."""
    out = np.array(z, np.float64, order="C")
    cdef double* v = start(out)
    cdef Py_ssize_t i
    for i in range(out.size):
        if v[i] > -TAIL:
            v[i] = log(0.5 * erfc(-v[i] * M_SQRT1_2))
        else:
            v[i] = -0.5 * v[i] * v[i] - LOG_ROOT - log(-v[i] - 1 / v[i])
    return out


def dominated_volume(mean, deviation, levels, lows, highs):
    """For each normal point, the expected volume that it dominates in some boxes.

    `levels[j]` has values of objective j. Each box has an index into those for its low and high in each objective.
    Far from a level the expectation falls by a power, not as the normal tail does, so that a search can follow it.
    """
    mean, deviation, levels = doubles(mean), doubles(deviation), doubles(levels)
    lows, highs = np.ascontiguousarray(lows, np.int64), np.ascontiguousarray(highs, np.int64)
    out, memory = np.zeros(len(mean)), np.empty_like(levels)
    cdef Py_ssize_t i, j, b, k = len(levels), count = levels.shape[1], boxes = len(lows)
    cdef double z, volume, edge = improvement(-TAIL) * TAIL ** 8
    cdef double* mu = start(mean)
    cdef double* sigma = start(deviation)
    cdef double* level = start(levels)
    cdef double* below = start(memory)
    cdef double* total = start(out)
    cdef int64_t* low = <int64_t*>address(lows)
    cdef int64_t* high = <int64_t*>address(highs)
    for i in range(len(out)):
        for j in range(k):
            for b in range(j * count, (j + 1) * count):
                z = (level[b] - mu[i * k + j]) / sigma[i * k + j]
                if z < -TAIL:
                    z *= z
                    z = edge / (z * z * z * z)
                elif z < TAIL:
                    z = improvement(z)
                below[b] = sigma[i * k + j] * z
        for b in range(boxes):
            volume = 1
            for j in range(k):
                volume *= below[j * count + high[b * k + j]] - below[j * count + low[b * k + j]]
            total[i] += volume
    return out
