from cpso._core.engine.contracts cimport Tally
from cpso._core.kernels.layout cimport Rule, Tile
from cpso._core.kernels.table cimport Pull
from cpso._core.solvers.swarm.particles cimport Particles
from cpso._core.solvers.swarm.schedule cimport Schedule
from cpso._core.solvers.swarm.topology cimport Topology
from cpso._core.support.part cimport Part


cdef class Velocity(Part):
    """A rule that moves particles, with its four coefficients."""

    cdef Schedule w, c1, c2, chi
    cdef bint steady  # all four are constant
    cdef bint can_confine
    cdef Topology topology
    cdef Pull whole  # the pull on particle 0, without its guide

    # Before each iteration. The user's schedules go first, so that nothing has changed if one of them raises.
    cdef int consult(self, const Tally* tally) except -1 nogil
    cdef int prepare(self, const Particles* swarm, const Tally* tally) except -1 nogil
    # Move the particles from `first` on. Threads call it at once, for different tiles.
    cdef void move(self, const Particles* swarm, const Tile* tile, Py_ssize_t first, double* scratch) noexcept nogil

    # From now on, confine to a box by REBOUND or CLAMP while moving, which saves a pass. False if this rule cannot.
    cdef bint keep_in(self, const double* box, Rule rule) noexcept
