cimport cython

from cpso._core.engine.contracts cimport Run
from cpso._core.solvers.portfolio.turns cimport Turn
from cpso._core.solvers.trust_region.solver cimport TrustRegion


@cython.final
cdef class ModelSearch(Turn):
    cdef TrustRegion region
    cdef bint wanted       # in this run
    cdef bint constrained  # it has constraints on outputs
    cdef double first_share
    cdef int first_patience

    cdef void suit(self, const Run* run) noexcept nogil  # set those two, and the turn's standing, from the run
