from cpso._core.kernels.layout cimport Tile
from cpso._core.solvers.swarm.swarm cimport ParticleSwarm


cdef enum Wall:    # what happens to a position before the boundary rule sees it
    PLAIN
    INTERMEDIATE   # a stray coordinate stops halfway between its last place and the limit
    SHRINK         # a stray particle stops where its path first meets a limit
    BINARY         # each coordinate is drawn: 1 with the logistic function of its velocity, otherwise 0


cdef enum Recoil:  # what happens to the velocity of a coordinate that strayed
    UNMODIFIED
    ADJUST         # it becomes the move that was really made
    INVERT         # it is reversed and halved
    ZERO


cdef class CompatSwarm(ParticleSwarm):
    cdef const double* speeds  # the first velocities, one to a row
    cdef const double* clamp   # each variable's least and greatest velocity, or NULL
    cdef double* before        # the positions before the move, laid out as the batch is
    cdef Wall wall
    cdef Recoil recoil

    cdef void load(self, const Tile* tile) noexcept nogil
    cdef void hold_back(self, const Tile* tile, const double* before) noexcept nogil
    cdef void stop_short(self, const Tile* tile, const double* before) noexcept nogil
    cdef void rebound(self, const Tile* tile, const double* before) noexcept nogil
