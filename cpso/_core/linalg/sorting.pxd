# Ordering points by their scores, as kernels/layout.pxd ranks them.

from libc.stdint cimport int32_t

from cpso._core.kernels.layout cimport better


cdef inline void sort_by_score(
    int32_t* order, const double* violation, const double* value, const int32_t* ties, Py_ssize_t count
) noexcept nogil:
    """Sort indices, best first. Of equal points the one with the lower entry in `ties` is first, unless that is NULL.

    Shell's sort, with Knuth's gaps. It needs no memory, is quick on what is nearly sorted, and unlike qsort leaves
    equal points in the same order on every platform.
    """
    cdef Py_ssize_t i, k, gap = 1
    cdef int32_t item, other
    while 9 * gap < count:
        gap = 3 * gap + 1
    while gap:
        for i in range(gap, count):
            item, k = order[i], i - gap
            while k >= 0:
                other = order[k]
                if not better(violation[item], value[item], violation[other], value[other]) and not (
                    ties != NULL and ties[item] < ties[other]
                    and violation[item] == violation[other] and value[item] == value[other]
                ):
                    break
                order[k + gap] = other
                k -= gap
            order[k + gap] = item
        gap //= 3


cdef inline void argsort(int32_t* order, const double* violation, const double* value, Py_ssize_t count) noexcept nogil:
    """Write the indices of the points, best first."""
    cdef Py_ssize_t i
    for i in range(count):
        order[i] = <int32_t>i
    sort_by_score(order, violation, value, NULL, count)
