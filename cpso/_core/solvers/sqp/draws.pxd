# Starts for trajectories and shapes. Their constraints tie each variable to its neighbours, and a uniform draw is so
# tangled that Newton's method takes hundreds of steps to undo it.

from cpso._core.solvers.workspace cimport Workspace


cdef inline void smooth(Workspace work, double* point) noexcept nogil:
    """Make each run of real variables with the same range a parabola, with three of its values as control points.

    A trace of the other values stays, so that the point has no symmetry that a search could not leave.
    """
    cdef Py_ssize_t j, first = 0, end = 0
    cdef double start, middle, stop, t
    while end < work.d:
        first = end
        while end < work.d and work.low[end] == work.low[first] and work.high[end] == work.high[first]:
            end += 1
        start, middle, stop = point[first], point[(first + end) // 2], point[end - 1]
        for j in range(first, end if end - first > 3 else first):
            t = <double>(j - first) / (end - first - 1)
            if work.real[j]:
                point[j] += 0.999 * ((1 - t) * (1 - t) * start + 2 * t * (1 - t) * middle + t * t * stop - point[j])
