from .flock cimport Flock
from .part cimport Part
from .search cimport Tally


cdef class Schedule(Part):
    """One coefficient of the velocity rule. This base keeps it constant."""

    cdef double* values  # by particle, with room for spare lanes
    cdef Py_ssize_t n

    cdef int update(self, const Flock* flock, const Tally* tally) except -1 nogil  # before each iteration's move
    cdef int set_all(self, double value) noexcept nogil
