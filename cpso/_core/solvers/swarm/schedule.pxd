from cpso._core.engine.contracts cimport Tally
from cpso._core.solvers.swarm.particles cimport Particles
from cpso._core.support.part cimport Part


cdef class Schedule(Part):
    """One coefficient of the velocity rule. This base keeps it constant."""

    cdef double* values  # by particle, with room for spare lanes
    cdef Py_ssize_t n

    # Both come before each iteration's move. Only the first may call the user's code, and it can be repeated.
    cdef int consult(self, const Tally* tally) except -1 nogil
    cdef int update(self, const Particles* swarm, const Tally* tally) except -1 nogil
    cdef int set_all(self, double value) noexcept nogil
