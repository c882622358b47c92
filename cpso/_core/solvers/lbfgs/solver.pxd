cimport cython
from libc.stdint cimport int64_t

from cpso._core.solvers.lbfgs.hessian cimport Hessian
from cpso._core.solvers.lbfgs.line_search cimport LineSearch
from cpso._core.solvers.lbfgs.projected cimport ProjectedSteps
from cpso._core.solvers.local_search cimport LocalSearch
from cpso._core.solvers.window cimport Window
from cpso._core.space.differences cimport FiniteDifferences


cdef struct State:
    double value         # at x
    double rival         # the best value of the run when this search began
    double gain          # the recent fall in value per iteration
    double move          # the largest coordinate of the last step
    double rescaled_at   # the value when its units last changed
    int64_t rescalings
    int64_t iterations
    int64_t stepped      # a step was made since the last gradient
    int64_t difference   # which of DIFFERENCES is in use
    int64_t sliding
    int64_t pressed      # iterations in a row that ended on a dependent limit
    int64_t failures     # line searches in a row that found nothing, with two-sided differences
    int64_t projecting   # `projected` is at work


@cython.final
cdef class LBFGS(LocalSearch):
    cdef State now
    cdef FiniteDifferences differences
    cdef Window window
    cdef Hessian hessian
    cdef LineSearch line
    cdef ProjectedSteps projected  # None unless the space has long chains or cycles
    cdef double* x
    cdef double* limits      # low and high of each variable at x
    cdef double* active      # -1 on the lower limit, 1 on the upper, 0 free
    cdef double* gradient
    cdef double* previous    # the gradient before the last step
    cdef double* direction   # of the line search; after it, the step made

    cdef bint descend(self, Py_ssize_t count) noexcept nogil
    cdef void begin_gradient(self) noexcept nogil
    cdef bint central(self) noexcept nogil
    cdef void switch_sliding(self) noexcept nogil
    cdef double* near_x(self, Py_ssize_t i) noexcept nogil
    cdef Py_ssize_t fill_probes(self) noexcept nogil
    cdef void learn_gradient(self, Py_ssize_t count) noexcept nogil
    cdef void reduce(self, double* vector) noexcept nogil
    cdef void remember_step(self) noexcept nogil
    cdef bint begin_line(self) noexcept nogil
    cdef Py_ssize_t fill_line(self) noexcept nogil
    cdef bint advance(self) noexcept nogil
    cdef bint is_beside(self, const double* point) noexcept nogil
    cdef bint recover(self) noexcept nogil
    cdef bint rescale(self) noexcept nogil
