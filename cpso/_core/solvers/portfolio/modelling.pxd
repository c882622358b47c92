cimport cython

from cpso._core.engine.contracts cimport Run
from cpso._core.solvers.portfolio.turns cimport Turn
from cpso._core.solvers.trust_region.solver cimport TrustRegion


@cython.final
cdef class ModelSearch(Turn):
    cdef TrustRegion region
    cdef bint dear    # the objective is a Simulation
    cdef bint repaired  # constraints move the points, which misleads the screened CMA-ES
    cdef bint wanted  # the run has this turn, and opens with it
    cdef bint leads   # it also has most of the budget, and takes the refiner's place
    cdef bint yields  # but most of that budget goes on to the screened CMA-ES
    cdef bint started  # the user gave points to start from
    cdef double progress  # the share of the budget spent
    cdef double first_share
    cdef int first_patience

    cdef void suit(self, const Run* run) noexcept nogil  # set `wanted`, `leads`, `yields` and the turn's standing
    cdef bint has_opened(self) noexcept nogil            # its first search has had its calls
