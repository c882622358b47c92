cimport cython

from cpso._core.linalg.least_distance cimport LeastDistance
from cpso._core.solvers.trust_region.samples cimport Samples
from cpso._core.support.part cimport Part


@cython.final
cdef class Wall(Part):
    """A guess at where calls begin to fail: steps s, in radii, should keep normal.s <= room."""

    cdef Samples samples
    cdef Samples failures
    cdef LeastDistance plane
    cdef double* normal
    cdef double room  # infinite if no failure is near

    cdef void locate(self, double radius) noexcept nogil
    cdef bint separate(self, double radius, double reach) noexcept nogil
    cdef void add_rows(self, Samples points, double side, double radius, double reach) noexcept nogil
