cimport cython

from cpso._core.linalg.least_distance cimport LeastDistance
from cpso._core.solvers.trust_region.steps cimport Steps
from cpso._core.solvers.workspace cimport Workspace
from cpso._core.support.part cimport Part


@cython.final
cdef class Geometry(Part):  # working memory only
    """Chooses points for what they tell the models."""

    cdef Workspace work
    cdef Steps steps
    cdef const double* limits  # at the centre
    cdef LeastDistance polytope  # projects a step into the box and the steps' planes
    cdef double* direction
    cdef double* candidate
    cdef double* point
    cdef double* step       # the best candidate,
    cdef double variance    # and that of the models' gradients along it

    cdef Py_ssize_t stencil(self, double* points, Py_ssize_t most) noexcept nogil  # along the axes; gives their count
    cdef double explore(self) noexcept nogil  # find `step`, and give `variance`
    cdef bint can_move(self, Py_ssize_t j) noexcept nogil
    cdef bint normalize(self) noexcept nogil
    cdef void project(self, double* step) noexcept nogil
    cdef void consider(self, double sign) noexcept nogil
