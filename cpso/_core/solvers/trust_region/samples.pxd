cimport cython

from cpso._core.support.part cimport Part


@cython.final
cdef class Samples(Part):
    """Evaluated points near a centre, oldest first. A row is a point, and then the values that it gave."""

    cdef Py_ssize_t d
    cdef Py_ssize_t width     # numbers in a row
    cdef Py_ssize_t capacity
    cdef Py_ssize_t count
    cdef double* rows
    cdef const double* centre  # these two are the owner's
    cdef const double* unit    # by variable: the length that counts as 1

    cdef double* row(self, Py_ssize_t i) noexcept nogil
    cdef double distance(self, const double* a, const double* b) noexcept nogil
    cdef double offset(self, const double* x, double radius, double* out) noexcept nogil  # in radii; gives its length
    cdef bint has_near(self, const double* x, double distance) noexcept nogil
    cdef void add(self, const double* row, Py_ssize_t kept) noexcept nogil  # the newest `kept` rows are sure to stay
