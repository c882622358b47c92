"""The turn of a solver that sees the whole run, and says itself when it has had enough calls."""

cimport cython

from cpso._core.solvers.portfolio.turns cimport Turn
from cpso._core.solvers.workspace cimport RowSolver


@cython.final
cdef class GlobalSearch(Turn):
    def __init__(self, RowSolver solver not None, work, sampler, terms):
        Turn.__init__(self, solver, work, sampler, terms)
        self.refines = True  # it leaves calls for a last refinement itself

    cdef double cost(self, double left) noexcept nogil:
        return 10 + self.work.d

    cdef bint begin(self, double left) noexcept nogil:
        return (<RowSolver>self.solver).start(self.work.best)
