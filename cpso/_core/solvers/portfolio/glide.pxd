from libc.stdint cimport int64_t

from cpso._core.solvers.portfolio.phase cimport Phase
from cpso._core.space.projection cimport Projection


cdef struct GlideState:
    int64_t task       # see glide.pyx
    int64_t probed     # variables whose difference is known
    int64_t steps      # made so far
    int64_t pairs      # of steps and changes of the gradient, stored so far
    int64_t failures   # tries in a row that found nothing better
    double value       # at x
    double stiffness   # the curvature that the model assumes, in `unit`
    double barrier     # how hard the limits repel


cdef class Glide(Phase):
    cdef GlideState now
    cdef Projection projection  # None if the space has no use for this phase
    cdef double* x
    cdef double* unit           # by variable: the length that counts as 1; 0 for those that it leaves alone
    cdef double* gradient       # at x; while it is probed for, the differences so far
    cdef double* moves          # by pair: the step,
    cdef double* changes        # and the change of the gradient over it

    cdef bint start(self) noexcept nogil  # begin at the run's best, which is valid; false if there is nothing to do
    cdef bint is_probing(self) noexcept nogil  # its batch holds finite differences

    cdef Py_ssize_t plan_probes(self) noexcept nogil
    cdef bint learn_probes(self, Py_ssize_t count) noexcept nogil
    cdef void learn_curvature(self) noexcept nogil
    cdef void build_metric(self) noexcept nogil
    cdef Py_ssize_t plan_steps(self) noexcept nogil
    cdef bint learn_steps(self, Py_ssize_t count) noexcept nogil
