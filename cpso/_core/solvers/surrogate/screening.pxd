cimport cython
from libc.stdint cimport int32_t, int64_t

from cpso._core.solvers.cma cimport CMAES
from cpso._core.solvers.surrogate.regression cimport Regression
from cpso._core.solvers.workspace cimport RowSolver
from cpso._core.support.points cimport Points


cdef struct State:
    int64_t since    # the number of the first evaluation of this search; -1 until it has drawn a generation
    int64_t done     # samples of this generation that have been evaluated: the first in `order`
    int64_t pending  # and those after them that are next
    int64_t failed   # those done that got no finite value
    int64_t ties     # points since the last gain that have had just the best value
    double level     # that value
    int64_t walled   # too many did in the last generation, so all of this one are evaluated


@cython.final
cdef class ScreenedCMAES(RowSolver):
    cdef State now
    cdef CMAES strategy
    cdef Regression model
    cdef double* samples    # the generation, confined
    cdef double* violation  # its scores, true or predicted
    cdef double* value
    cdef int32_t* order     # in which it is evaluated
    cdef Points confined    # working memory

    cdef int reserve(self) except -1 with gil
    cdef void draw(self) noexcept nogil
    cdef bint can_screen(self) noexcept nogil
    cdef void screen(self) noexcept nogil
    cdef bint is_ranked(self) noexcept nogil
    cdef int adapt(self) noexcept nogil
    cdef Py_ssize_t demote_guesses(self) noexcept nogil
