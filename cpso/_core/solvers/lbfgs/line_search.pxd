cimport cython
from libc.stdint cimport int64_t

from cpso._core.solvers.workspace cimport Workspace
from cpso._core.support.part cimport Part


cdef struct State:
    int64_t rounds    # batches so far
    int64_t refining  # the batch is the vertex of a parabola


@cython.final
cdef class LineSearch(Part):
    cdef State now
    cdef Workspace work
    cdef double* lengths  # the steps along the line that are on trial
    cdef double* t        # the best step so far, between a shorter and a longer one; 0 while none has gained
    cdef double* f        # their values
    cdef double* landing  # the point that the best step led to

    cdef void start(self, double value) noexcept nogil  # from a point with that value
    cdef Py_ssize_t count(self) noexcept nogil          # of the lengths on trial
    # Take in their batch, and say whether another is needed. Unless `patient`, it soon gives up on shorter steps.
    cdef bint update(self, Py_ssize_t count, bint patient) noexcept nogil

    cdef void try_lengths(self, double shortest, double ratio) noexcept nogil
    cdef void bracket(self, double length, Py_ssize_t i) noexcept nogil
