# A space's limits as inequalities `room >= 0`, with their slopes. The upper limit min(a, b) of x gives the two
# rows a - x and b - x, each of them smooth.

from libc.stdint cimport int32_t

from cpso._core.space.region cimport Region
from cpso._core.support.part cimport Part


cdef struct Row:
    int32_t variable
    int32_t upper  # 1 for an upper limit, 0 for a lower one
    int32_t start  # code[start:stop] gives the limit; with no code, it is that of the box
    int32_t stop
    int32_t first  # the row's slopes are entries first to last - 1, beginning with that of `variable`
    int32_t last


cdef class Inequalities(Part):
    cdef Region region
    cdef readonly Py_ssize_t count
    cdef const Row* rows
    cdef const int32_t* columns  # by entry: the variable that it is a slope of
    cdef const int32_t* links    # by instruction: a variable's entry, or where a left operand ends
    cdef const int32_t* conditions  # by instruction: where the condition of a WHERE ends
    cdef double* values          # by instruction: its result,
    cdef double* adjoints        # and the slope of the limit in that result
    cdef double* norms           # by row: what it is multiplied by; 0 leaves it out
    cdef double* room            # by row
    cdef double* slopes          # by entry

    # Fill `room` and `slopes` at x, with variable j measured in unit[j]; false if one is not finite.
    # With `normalize`, each row is first scaled so that its slopes have length 1; one that is not finite
    # there, or depends on nothing that can move, is left out.
    cdef bint linearize(self, const double* x, const double* unit, bint normalize) noexcept nogil
    cdef double run(self, const Row* row, const double* x) noexcept nogil
    cdef void differentiate(self, const Row* row) noexcept nogil


cdef inline double along(Inequalities limits, Py_ssize_t k, const double* step) noexcept nogil:
    """The room that row k gains by a step."""
    cdef double total = 0
    cdef Py_ssize_t e
    for e in range(limits.rows[k].first, limits.rows[k].last):
        total += limits.slopes[e] * step[limits.columns[e]]
    return total


cdef inline void push(Inequalities limits, Py_ssize_t k, double force, double* out) noexcept nogil:
    """Add a multiple of row k's slopes to a vector."""
    cdef Py_ssize_t e
    for e in range(limits.rows[k].first, limits.rows[k].last):
        out[limits.columns[e]] += force * limits.slopes[e]
