cimport cython
from libc.stdint cimport int64_t

from cpso._core.solvers.lbfgs.hessian cimport Hessian
from cpso._core.solvers.workspace cimport RowSolver
from cpso._core.space.differences cimport FiniteDifferences
from cpso._core.space.projection cimport Projection


cdef enum Task:
    ENTERING  # step off the limits that the first point lies on
    PROBING
    STEPPING


cdef struct State:
    int64_t task
    int64_t steps      # made so far
    int64_t failures   # tries in a row that found nothing better
    double value       # at x
    double stiffness   # the curvature that the model assumes, in `unit`
    double barrier     # how hard the limits repel


@cython.final
cdef class ProjectedSteps(RowSolver):
    cdef State now
    cdef Projection projection
    cdef FiniteDifferences differences
    cdef Hessian hessian
    cdef double* x
    cdef double* unit      # by variable: the length that counts as 1; 0 for those that it leaves alone
    cdef double* gradient  # at x; while it is probed for, the differences so far

    cdef Py_ssize_t fill_probes(self) noexcept nogil
    cdef int learn_probes(self, Py_ssize_t count) noexcept nogil
    cdef void learn_curvature(self) noexcept nogil
    cdef Py_ssize_t fill_steps(self) noexcept nogil
    cdef int learn_steps(self, Py_ssize_t count) noexcept nogil
    cdef double squared_length(self, const double* step) noexcept nogil
