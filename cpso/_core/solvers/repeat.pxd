cimport cython
from libc.stdint cimport int64_t

from cpso._core.solvers.workspace cimport RowSolver


cdef struct State:
    int64_t done
    double first, second  # values at the point
    double size           # the least size of a value in the run's first batch, other than 0


@cython.final
cdef class Repeat(RowSolver):
    cdef State now
    cdef double* x

    cdef void note_first_batch(self, const double* violation, const double* value, Py_ssize_t count) noexcept nogil
