cimport cython

from cpso._core.support.part cimport Part


@cython.final
cdef class FactoredHessian(Part):
    cdef Py_ssize_t d
    cdef double* factor   # d vectors whose outer products add up to B,
    cdef double* root     # and d whose outer products add up to its inverse
    cdef double* image    # working memory: the step times each vector of `factor`,
    cdef double* product  # and B times the step

    cdef void reset(self, double curvature) noexcept nogil  # to that multiple of the identity
    # Learn that the gradient changed by `change`, which is overwritten, over a step. Returns B's new curvature there.
    cdef double update(self, const double* step, double* change, bint first) noexcept nogil
