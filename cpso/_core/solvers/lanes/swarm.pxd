from cpython.object cimport PyObject
from libc.stdint cimport int32_t, int64_t

from cpso._core.engine.trials cimport Table
from cpso._core.solvers.lanes.lane cimport Lane
from cpso._core.solvers.lanes.starts cimport Starts
from cpso._core.solvers.workspace cimport RowSolver


cdef struct State:
    int64_t width  # lanes in use
    int64_t quiet  # searches that have ended since one brought a new best value
    double best    # of the run, when that one ended
    # The highest value at which a search from a fresh point has ended; -DBL_MAX if all agreed with the best, and
    double worst   # -infinity if there was none. Its turn resets it


cdef class SearchSwarm(RowSolver):
    """Local searches in step, each with one point of every batch. One that ends makes room for the next at once."""

    cdef State now
    cdef PyObject** lanes
    cdef Starts starts
    cdef int32_t* candidates  # by lane: the points still to see before it starts from the best of them; else 0
    cdef double* chosen       # by lane: the value of the best so far, and then that point
    cdef const Table* trials  # NULL if the run has turned out to give no derivatives

    cdef void ready(self, Py_ssize_t i) noexcept nogil
    cdef bint consider(self, Py_ssize_t i) noexcept nogil
    cdef bint is_worth_going_on(self, Lane lane, Py_ssize_t i) noexcept nogil
    cdef bint is_beside_best(self, Lane lane) noexcept nogil
    cdef void retire(self, Lane lane, Py_ssize_t i) noexcept nogil
    cdef bint is_leading(self) noexcept nogil  # a search that is under way holds the best point
