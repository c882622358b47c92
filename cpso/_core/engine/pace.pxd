# How an asynchronous run keeps time. Its solver has no batches to count by, so an iteration is a number of results.

cimport cython
from libc.stdint cimport int64_t

from cpso._core.engine.contracts cimport Tally
from cpso._core.engine.steady_state cimport SteadyState
from cpso._core.support.part cimport Part


cdef struct Counts:
    int64_t results  # in this iteration; invalid and repeated points have one at once
    int64_t reports
    double lag       # trials handed out while one was away, itself included; unlike a count, it ignores lost ones


@cython.final
cdef class Pace(Part):
    cdef Counts now
    cdef SteadyState solver
    cdef Py_ssize_t sweep  # results in an iteration

    # `out` is the number of trials that are out.
    cdef bint allows(self, const Tally* tally, Py_ssize_t out) noexcept nogil  # the budget has room for one more
    cdef void note_report(self, int64_t later) noexcept nogil                  # so many trials have gone out since
    cdef void count_workers(self, Py_ssize_t out) noexcept nogil               # tell the solver
