from libc.stdint cimport int64_t

from .flock cimport Flock
from .layout cimport Batch, Rule, Tile
from .points cimport Points
from .random cimport Random
from .region cimport Region
from .search cimport Search
from .velocity cimport Velocity


cdef class Flight(Search):
    cdef Region region
    cdef Points points
    cdef Velocity velocity
    cdef Random random
    cdef Flock flock
    cdef Rule boundary
    cdef const double* starts   # the first particles' first positions, one to a row
    cdef Py_ssize_t start_count
    cdef bint latin             # the others form a Latin hypercube; otherwise they are independent
    cdef bint at_rest           # first velocities are 0; otherwise they lead to a random point
    cdef bint synchronous       # all particles move before any best is updated
    cdef int64_t patience       # iterations without gain after which the swarm has settled; 0 for no such rule

    cdef bint launched          # the first positions have their scores
    cdef Py_ssize_t turn        # the particle that moves next, when they take turns
    cdef Batch single           # that particle, as a batch

    cdef void delegate_confinement(self) noexcept  # to the velocity rule, where it can do it
    cdef void stratify(self) noexcept nogil
    cdef void launch(self, const Tile* tile, double* scratch) noexcept nogil
    cdef bint collapsed(self) noexcept nogil
    cdef bint taking_turns(self) noexcept nogil
