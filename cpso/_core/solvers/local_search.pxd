from libc.stdint cimport int64_t

from cpso._core.solvers.workspace cimport RowSolver


cdef struct Reached:    # by the search that was started last
    double value        # at its current point
    bint leading        # that is no worse than the run's best was when it started
    int64_t iterations  # that moved the point


cdef class LocalSearch(RowSolver):
    """What a portfolio needs of a solver that refines its best point, or that it restarts from many points.

    `start` begins a search, and `update` returns SETTLED when that search is over.
    """

    cdef double iteration_cost  # the calls that an iteration is expected to take

    cdef Reached reached(self) noexcept nogil

    # The rest is optional.
    cdef bint start_at_best(self, bint cautious) noexcept nogil  # `cautious`: keep to that point's basin
    cdef void shorten_first_step(self) noexcept nogil  # after `start` near a good point: begin with a short step
    cdef double slope(self) noexcept nogil  # the largest free entry of its last gradient, per unit of the window
    cdef bint is_probing(self) noexcept nogil  # its batch holds finite differences, which monitors are not to see
