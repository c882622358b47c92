from .flock cimport Flock
from .kernels.table cimport Pull
from .layout cimport Rule, Tile
from .part cimport Part
from .schedule cimport Schedule
from .search cimport Tally
from .topology cimport Topology


cdef class Velocity(Part):
    """A rule that moves particles, with its four coefficients."""

    cdef Schedule w, c1, c2, chi
    cdef bint steady  # all four are constant
    cdef bint can_confine
    cdef Topology topology
    cdef Pull whole  # the pull on particle 0, without its guide

    cdef int prepare(self, const Flock* flock, const Tally* tally) except -1 nogil  # before each iteration
    # Move the particles from `first` on. Threads call it at once, for different tiles.
    cdef void move(self, const Flock* flock, const Tile* tile, Py_ssize_t first, double* scratch) noexcept nogil

    # From now on, confine to a box by REBOUND or CLAMP while moving, which saves a pass. False if this rule cannot.
    cdef bint keep_in(self, const double* box, Rule rule) noexcept

    cdef Pull pull_on(self, const Flock* flock, const Tile* tile, Py_ssize_t first, double* guide) noexcept nogil
