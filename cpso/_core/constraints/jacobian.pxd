cimport cython

from cpso._core.constraints.function cimport ConstraintFunction
from cpso._core.space.differences cimport FiniteDifferences
from cpso._core.space.region cimport Region
from cpso._core.support.part cimport Part
from cpso._core.support.points cimport Points


@cython.final
cdef class Jacobian(Part):  # working memory only
    cdef Region region
    cdef ConstraintFunction constraints
    cdef FiniteDifferences differences
    cdef Py_ssize_t d
    cdef Py_ssize_t m
    # The caller may set it. By variable: the length that differences are a share of, or 0 if it needs no derivatives.
    cdef const double* unit
    cdef Points single          # for confining one point
    cdef double* scratch
    cdef double* probes         # points for finite differences, one to a row
    cdef double* limits         # low and high of each variable at the point
    cdef double* estimate       # the Jacobian by differences
    cdef unsigned char* wanted  # by variable: it needs them

    # At a point of the space with these values, give d derivatives in search coordinates for each row. That of a
    # whole variable is over a step of 1. Returns what they cost, in calls.
    cdef Py_ssize_t find(self, const double* x, const double* values, double* jacobian) except -1 nogil

    cdef bint confine(self, double* x) noexcept nogil  # false if x meets an empty interval
    cdef void find_limits(self, const double* x, double* out) noexcept nogil
    cdef double nudge(self, const double* x, Py_ssize_t j, const double* limits) noexcept nogil

    cdef bint probe(self, const double* x, Py_ssize_t j, double* out) noexcept nogil
    cdef int verify(self, const double* x, const double* values, double* jacobian) except -1 nogil
    cdef Py_ssize_t survey(self, const double* x, const double* values) except -1 nogil
