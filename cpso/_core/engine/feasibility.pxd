# The limits of a run's constraints, and the one number that ranks a point by its violations.
#
# Each value that a constraint gives is a *row*. The rows that are known before the objective is called come first, and
# those on its outputs follow. Neither group has any rows until its first values show how many there are.

cimport cython

from cpso._core.kernels.layout cimport Batch
from cpso._core.support.part cimport Part


cdef struct Limits:
    Py_ssize_t m       # rows
    Py_ssize_t before  # of those, the ones that are known before the call
    bint on_outputs    # the run has constraints on outputs, even if it has yet to see their rows
    double* lower      # by row, like the rest; infinite for none, and equal to `upper` for an equality
    double* upper
    double* tolerance  # the excess that still counts as none; 0 for an inequality
    double* unit       # the excess that counts as 1 in a violation; 0 until it is known, and then fixed


cdef inline double excess_of(const Limits* limits, Py_ssize_t row, double value) noexcept nogil:
    """How far a value lies outside its limits; NaN for NaN."""
    if limits.lower[row] <= value <= limits.upper[row]:
        return 0
    return limits.lower[row] - value if value < limits.lower[row] else value - limits.upper[row]


@cython.final
cdef class Feasibility(Part):
    cdef Limits limits
    cdef object table     # the arrays of `limits` and the next three, as rows
    cdef double* size     # by row: the farthest that its first values lay from a limit,
    cdef double* loose    # 1 while its tolerance follows that size,
    cdef double* batches  # and how many batches have shown it a number
    cdef bint started     # the first points are the user's own, and may meet an equality closely
    cdef bint settled[2]  # by group: `calibrate` has no more to do

    # `after` picks a group of rows, and `values` are those of that group alone.
    cdef int calibrate(self, bint after, const double* values, Py_ssize_t count, Py_ssize_t stride) except -1 nogil
    cdef double violation(self, bint after, const double* values) noexcept nogil  # 0 if they meet their limits
    cdef double worst(self, bint after, const double* values) noexcept nogil      # the largest excess
    cdef bint met(self, bint after, const double* values) noexcept nogil
    cdef double failure(self) noexcept nogil                  # the violation of a call that gave NaN
    cdef void demote(self, const Batch* batch) noexcept nogil  # the points that were turned away before the call

    cdef int hold_table(self, table, Py_ssize_t before) except -1
    cdef void calibrate_row(self, Py_ssize_t row, const double* column, Py_ssize_t count) noexcept nogil
