cimport cython

from cpso._core.solvers.portfolio.modelling cimport ModelSearch
from cpso._core.solvers.portfolio.turns cimport Turn
from cpso._core.solvers.surrogate.screening cimport ScreenedCMAES


@cython.final
cdef class ScreenedSearch(Turn):
    cdef ScreenedCMAES screened
    cdef ModelSearch models  # it knows whether the run wants this turn

    cdef bint is_due(self) noexcept nogil  # the trust region has opened the run, and this is to follow
