# Ordering points by their scores, as kernels/layout.pxd ranks them. `order` has room for 2 `count` indices.

from libc.stdint cimport int32_t
from libc.string cimport memcpy

from cpso._core.kernels.layout cimport better


cdef inline bint merge_halves(
    const int32_t* source, int32_t* target, const double* violation, const double* value, Py_ssize_t width
) noexcept nogil:
    """Merge two runs of one length from both ends, as in van den Hoven's quadsort, so that two chains of loads overlap.

    False if the ends did not meet, which only a NaN can cause.
    """
    cdef Py_ssize_t k, left = 0, right = width, last_left = width - 1, last_right = 2 * width - 1
    cdef int32_t a, b
    cdef bint swapped
    for k in range(width):
        a, b = source[left], source[right]
        swapped = better(violation[b], value[b], violation[a], value[a])
        target[k] = a + swapped * (b - a)
        left, right = left + 1 - swapped, right + swapped
        a, b = source[last_left], source[last_right]
        swapped = better(violation[b], value[b], violation[a], value[a])
        target[2 * width - 1 - k] = b + swapped * (a - b)
        last_left, last_right = last_left - swapped, last_right - 1 + swapped
    return left == last_left + 1


cdef inline void sort_by_score(
    int32_t* order, const double* violation, const double* value, Py_ssize_t count
) noexcept nogil:
    """Sort indices, best first. Equal points keep their order. This merge sort takes far less than qsort."""
    cdef int32_t* source = order
    cdef int32_t* target = order + count
    cdef Py_ssize_t k, left, right, middle, end, width = 1
    cdef int32_t a, b
    cdef bint second
    while width < count:
        end = 0
        while end < count:
            k = left = end
            middle = right = min(left + width, count)
            end = min(middle + width, count)
            if end - left == 2 * width and merge_halves(source + left, target + left, violation, value, width):
                continue
            while left < middle and right < end:  # with no branch on the comparison, which is a coin toss
                a, b = source[left], source[right]
                second = better(violation[b], value[b], violation[a], value[a])
                target[k] = a + second * (b - a)
                k, left, right = k + 1, left + 1 - second, right + second
            left = left if left < middle else right
            while k < end:
                target[k] = source[left]
                k, left = k + 1, left + 1
        source, target, width = target, source, 2 * width
    if source != order:
        memcpy(order, source, count * sizeof(int32_t))


cdef inline void argsort(int32_t* order, const double* violation, const double* value, Py_ssize_t count) noexcept nogil:
    """Write the indices of the points, best first."""
    cdef Py_ssize_t i
    for i in range(count):
        order[i] = <int32_t>i
    sort_by_score(order, violation, value, count)
