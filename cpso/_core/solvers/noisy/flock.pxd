# A particle swarm that Python steps, and whose memories it may correct.

cimport cython

from cpso._core.engine.contracts cimport Run
from cpso._core.solvers.steady_state.dealer cimport Dealer
from cpso._core.solvers.swarm.swarm cimport ParticleSwarm
from cpso._core.support.part cimport Part


@cython.final
cdef class Flock(Part):
    cdef ParticleSwarm swarm
    cdef Dealer dealer
    cdef const Run* run  # which its owner sets before each step
