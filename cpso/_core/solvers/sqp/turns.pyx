"""The turn in which SQP sets out from a point that need not be valid, so that no sample has to be repaired first."""

cimport cython

from cpso._core.solvers.portfolio.turns cimport NOWHERE, OPTIMUM, Finding, Turn
from cpso._core.solvers.local_search cimport Reached
from cpso._core.solvers.sqp.solver cimport SQP
from cpso._core.solvers.workspace cimport Point


cdef enum:
    ITERATIONS = 20  # that a search is expected to take
    FAILURES = 20    # turns that come no nearer to a valid point, after which the other solvers look for one


@cython.final
cdef class RandomRestart(Turn):
    """Where no draw lies in the space, it falls back on a sample."""

    cdef SQP search

    def __init__(self, SQP solver not None, work, sampler, terms):
        Turn.__init__(self, solver, work, sampler, terms)
        self.search = solver

    cdef bint is_able(self) noexcept nogil:
        """A start that cannot be made valid takes much time, and none of the budget."""
        return self.work.best.violation == 0 or self.search.now.iterations > 0 or self.standing.misses < FAILURES

    cdef double cost(self, double left) noexcept nogil:
        return ITERATIONS * self.search.iteration_cost

    cdef bint begin(self, double left) noexcept nogil:
        return self.search.start_anywhere()

    cdef bint begin_at(self, Point point, double left) noexcept nogil:
        return self.search.start(point)

    cdef Finding end(self, double* value) noexcept nogil:
        cdef Reached reached = self.search.reached()
        value[0] = reached.value
        return OPTIMUM if reached.iterations > 0 else NOWHERE
