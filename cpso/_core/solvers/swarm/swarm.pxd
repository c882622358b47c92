from libc.stdint cimport int64_t

from cpso._core.engine.contracts cimport Solver, Tally
from cpso._core.kernels.layout cimport Batch, Rule, Tile
from cpso._core.solvers.swarm.particles cimport Particles
from cpso._core.solvers.swarm.velocity cimport Velocity
from cpso._core.space.region cimport Region
from cpso._core.support.points cimport Points
from cpso._core.support.random cimport Random


cdef class ParticleSwarm(Solver):
    cdef Region region
    cdef Points points
    cdef Velocity velocity
    cdef Random random
    cdef Particles particles
    cdef Rule boundary
    cdef const double* starts   # the first particles' first positions, one to a row
    cdef Py_ssize_t start_count
    cdef bint latin             # the others form a Latin hypercube; otherwise they are independent
    cdef bint at_rest           # first velocities are 0; otherwise they lead to a random point
    cdef bint synchronous       # all particles move before any best is updated
    cdef int64_t patience       # iterations without gain after which the swarm has settled; 0 for no such rule

    cdef bint launched          # the first positions have their scores
    cdef bint restarted         # they are not the run's first, so `starts` is not used
    cdef Py_ssize_t turn        # the particle that moves next, when they take turns
    cdef Batch single           # that particle, as a batch

    cdef void delegate_confinement(self) noexcept  # to the velocity rule, where it can do it
    cdef void stratify(self) noexcept nogil
    cdef void launch(self, const Tile* tile, double* scratch) noexcept nogil
    cdef void remember_one(self, Py_ssize_t i) noexcept nogil  # particle i has its score
    cdef bint has_settled(self, const Tally* tally) noexcept nogil
    cdef bint collapsed(self) noexcept nogil
    cdef void restart(self) noexcept nogil
    cdef bint taking_turns(self) noexcept nogil
