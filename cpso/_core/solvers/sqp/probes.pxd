cimport cython

from cpso._core.solvers.sqp.quadratic cimport QuadraticProgram
from cpso._core.solvers.sqp.restrictions cimport Restrictions
from cpso._core.solvers.sqp.sparse cimport Sparse
from cpso._core.support.part cimport Part


@cython.final
cdef class Probes(Part):  # working memory only
    cdef Restrictions restrictions
    cdef QuadraticProgram program  # a borrowed one. Its free vectors are the directions
    cdef double* pins
    cdef double step               # the length of a difference, in units

    # Choose the base of the differences around a valid point, and count their directions.
    cdef Py_ssize_t arrange(self, const Sparse* rows, const double* values, double step, double* base) noexcept nogil
    cdef void place(self, Py_ssize_t index, const double* base, double* point) noexcept nogil  # one of those probes
    # Add a difference to `count` gradients, given the rise of each value from the base to an evaluated probe.
    cdef void learn(
        self, const double* base, const double* point, double step, const double* rises, double* jacobian,
        Py_ssize_t count,
    ) noexcept nogil

    cdef bint is_crowded(self, const Sparse* rows, const double* values) noexcept nogil
