from cpso._core.solvers.swarm.particles cimport Particles
from cpso._core.support.part cimport Part


cdef class Topology(Part):
    """Who informs whom. This base is the whole swarm; all particles inform themselves."""

    cdef Py_ssize_t n
    cdef Py_ssize_t degree  # links that each particle has, the one to itself included
    cdef bint united        # all particles have the same leader

    cdef void elect(self, const Particles* swarm, double progress) noexcept nogil  # set every leader, for an iteration
    cdef void announce(self, const Particles* swarm, Py_ssize_t i) noexcept nogil  # update them, since i has improved
    cdef Py_ssize_t link(self, Py_ssize_t i, Py_ssize_t k) noexcept nogil      # the kth particle that i informs
