cimport cython

from cpso._core.linalg.dense cimport dot
from cpso._core.solvers.trust_region.samples cimport Samples
from cpso._core.support.part cimport Part


@cython.final
cdef class Models(Part):
    """For each value of the samples, its change g.s + s.H s / 2 over a step s from their centre, in radii."""

    cdef Samples samples
    cdef Py_ssize_t d
    cdef Py_ssize_t count    # of models
    cdef Py_ssize_t known    # those after the first that are of constraints known before the call
    cdef double* jacobian    # their derivatives at the centre, in search coordinates, which the owner provides
    cdef double radius       # of the last fit
    cdef double* gradients
    cdef double* hessians

    cdef double* lengths     # The rest is working memory. By sample: its distance,
    cdef double* directions  # the unit vector toward it,
    cdef double* columns     # and the same by variable
    cdef double* covariance  # the Cholesky factor of that of the samples' curvature terms
    cdef double* design      # by variable: the samples' linear terms, whitened by that factor
    cdef double* precision   # the Cholesky factor of the inverse covariance of a gradient
    cdef double* data
    cdef double* prior
    cdef double* spare

    cdef void fit(self, double radius) noexcept nogil
    cdef void rescale(self, Py_ssize_t j, double factor) noexcept nogil  # variable j's unit grows by that factor
    cdef double change(self, Py_ssize_t k, const double* step) noexcept nogil
    cdef double size(self, Py_ssize_t k) noexcept nogil  # about the most that model k changes within the radius
    # These two hold from a fit until the run is next saved.
    cdef double variance(self, const double* step) noexcept nogil  # of a gradient's product with the step
    cdef void amplify(self, double* step) noexcept nogil           # multiply by a gradient's covariance

    cdef void factorize(self) noexcept nogil
    cdef void regress(self, double* data, double* gradient) noexcept nogil
    cdef bint subtract_tangent(self, Py_ssize_t k) noexcept nogil
    cdef void fit_one(self, Py_ssize_t k) noexcept nogil


cdef inline double quadratic_form(const double* matrix, const double* s, Py_ssize_t d) noexcept nogil:
    cdef double total = 0
    cdef Py_ssize_t j
    for j in range(d):
        total += s[j] * dot(matrix + j * d, s, d)
    return total
