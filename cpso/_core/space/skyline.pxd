# The matrix `ridge * I + sum of weight[k] * slopes[k] slopes[k]'` over a space's inequalities, as its
# Cholesky factor L. Each row of L is kept from its first entry that is not 0, so a chain costs O(d).

from libc.stdint cimport int32_t

from cpso._core.space.inequalities cimport Inequalities
from cpso._core.support.part cimport Part


cdef class Skyline(Part):
    cdef Inequalities limits
    cdef Py_ssize_t d
    cdef readonly double work     # multiplications in one factorization, about
    cdef const int32_t* position  # by variable: its row
    cdef const int32_t* first     # by row: its first column
    cdef const Py_ssize_t* base   # by row: entry (i, j) is entries[base[i] + j]
    cdef double* entries          # the diagonal is kept inverted
    cdef double* ordered          # a vector by row

    cdef int reserve(self) except -1  # allocate the entries, once `work` has been found acceptable
    cdef void factor(self, double ridge, const double* weights) noexcept nogil

    # Each works in place on a vector by variable.
    cdef void solve(self, double* vector) noexcept nogil      # multiply by the inverse of the matrix
    cdef void shape(self, double* vector) noexcept nogil      # multiply by the inverse of L'
    cdef void unshape(self, double* vector) noexcept nogil    # multiply by L
