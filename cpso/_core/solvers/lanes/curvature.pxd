from libc.stdint cimport int64_t

from cpso._core.support.part cimport Part


cdef struct Updates:
    int64_t count  # since the last `forget`
    double scale   # the inverse of the curvature along the last step


cdef class Curvature(Part):
    """An estimate of the inverse Hessian in the variables that are free. Vectors are 0 in the others."""

    cdef Py_ssize_t d
    cdef Updates updates

    cdef void forget(self) noexcept nogil
    # `along` is step . change, and positive.
    cdef void update(self, const double* step, const double* change, double along) noexcept nogil
    cdef void multiply(self, const double* vector, double* product) noexcept nogil  # only after an update
    cdef void fix(self, Py_ssize_t j) noexcept nogil      # the variable is no longer free,
    cdef void release(self, Py_ssize_t j) noexcept nogil  # or is so again


cdef Curvature curvature_for(Py_ssize_t d)
