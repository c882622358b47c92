# build: hot
"""The last choice among a front's points: those that keep most of its hypervolume.

The volume is the mean, over rays from the reference point, of the k-th power of how far each ray runs within it. See
Shang, Ishibuchi, Zhang and Liu, "A New R2 Indicator for Better Hypervolume Approximation" (2018).
"""

import numpy as np

from libc.stdint cimport int32_t

from cpso._core.support.buffers cimport address, doubles


cdef struct Ray:
    int32_t first, second  # the points that take it furthest
    double gain            # the volume that only the first adds


def undominated(values, others):
    """Which rows of `values` no row of `others` dominates."""
    values, others = doubles(values), doubles(others[np.argsort(others[:, 0], kind="stable")].T)
    kept, worst = np.ones(len(values), np.uint8), np.empty(others.shape[1])
    cdef Py_ssize_t i, j, r, count = others.shape[1], k = values.shape[1], rivals
    cdef const double* row = <double*>address(values)
    cdef const double* columns = <double*>address(others)
    cdef double* excess = <double*>address(worst)
    cdef bint equal
    for i, rivals in enumerate(np.searchsorted(others[0], values[:, 0], "right").tolist()):
        for r in range(rivals):
            excess[r] = columns[count + r] - row[1]
        for j in range(2, k):
            for r in range(rivals):
                excess[r] = max(excess[r], columns[j * count + r] - row[j])
        for r in range(rivals):
            if excess[r] <= 0:
                equal = True
                for j in range(k):
                    equal &= columns[j * count + r] == row[j]
                if not equal:
                    kept[i] = False
                    break
        row += k
    return kept.view(bool)


cdef Ray trace(
    const float* depths, const float* slopes, Py_ssize_t n, Py_ssize_t stride, Py_ssize_t k, float* reach
) noexcept nogil:
    cdef Py_ssize_t i, j
    cdef float slope, first = 0, second = 0
    cdef const float* column
    cdef Ray ray = Ray(-1, -1, 0)
    for i in range(n):
        reach[i] = depths[i] * slopes[0]
    for j in range(1, k):
        column, slope = depths + j * stride, slopes[j]
        for i in range(n):
            reach[i] = min(reach[i], column[i] * slope)
    for i in range(n):
        if reach[i] > second:
            if reach[i] > first:
                second, ray.second, first, ray.first = first, ray.first, reach[i], <int32_t>i
            else:
                second, ray.second = reach[i], <int32_t>i
    cdef double outer = 1, inner = 1
    for _ in range(k):
        outer, inner = outer * first, inner * second
    ray.gain = outer - inner
    return ray


def thin(depths, directions, keep, Py_ssize_t size):
    """Drop the point that adds least until `size` are left, and return their indices.

    `depths` is (n, k): how far each lies below the reference point. Those marked in `keep` go last.
    """
    cdef Py_ssize_t i, j, r, n = len(depths), stride = n, k = depths.shape[1], count = len(directions), weakest
    columns, slopes = np.array(depths.T, np.float32, order="C"), np.array(1 / directions, np.float32, order="C")
    memory, shares = np.empty((count, sizeof(Ray)), np.uint8), np.where(keep, 1e300, 0.0)
    names, working = np.arange(n, dtype=np.int32), np.empty(n, np.float32)
    cdef float* column = <float*>address(columns)
    cdef const float* slope = <float*>address(slopes)
    cdef float* reach = <float*>address(working)
    cdef Ray* rays = <Ray*>address(memory)
    cdef double* share = <double*>address(shares)
    cdef int32_t* name = <int32_t*>address(names)
    with nogil:
        for r in range(count):
            rays[r] = trace(column, slope + r * k, n, stride, k, reach)
            if rays[r].first >= 0:
                share[rays[r].first] += rays[r].gain
        while n > size:
            weakest = 0
            for i in range(n):
                weakest = i if share[i] <= share[weakest] else weakest
            n -= 1
            share[weakest], name[weakest] = share[n], name[n]
            for j in range(k):
                column[j * stride + weakest] = column[j * stride + n]
            for r in range(count):
                if rays[r].first == weakest or rays[r].second == weakest:
                    if rays[r].first != weakest:
                        share[weakest if rays[r].first == n else rays[r].first] -= rays[r].gain
                    rays[r] = trace(column, slope + r * k, n, stride, k, reach)
                    if rays[r].first >= 0:
                        share[rays[r].first] += rays[r].gain
                elif rays[r].first == n:
                    rays[r].first = <int32_t>weakest
                elif rays[r].second == n:
                    rays[r].second = <int32_t>weakest
    return names[:n]
