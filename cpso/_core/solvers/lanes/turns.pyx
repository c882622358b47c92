"""The turns in which a portfolio runs a swarm of local searches."""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int64_t

from cpso._core.engine.contracts cimport Run
from cpso._core.solvers.lanes.swarm cimport SearchSwarm
from cpso._core.solvers.portfolio.turns cimport GO_ON, NOWHERE, NO_SEARCH, OPTIMUM, OVER, Finding, Turn, Verdict


cdef enum:
    QUIET = 4     # searches of each lane that find nothing better, after which the turn is over
    LONGEST = 40  # usual searches, after which it is over anyway. Searches that are under way go on in the next
    SEARCHES = 5  # that the budget must allow for each lane in use


cdef double MOST = 0.2  # of what is left of the budget, so that other solvers have a chance where gradients mislead


cdef inline double search_cost(Py_ssize_t d) noexcept nogil:
    """The calls of a usual search."""
    return 30 + 2 * d


cdef class Searches(Turn):
    """One search after the other, until a few in a row have found nothing better."""

    cdef SearchSwarm swarm
    cdef int64_t iterations  # left in this turn
    cdef double enough       # the calls after which it ends as soon as no search leads
    cdef bint blind          # the run gives no derivatives after all, as when it goes on asynchronously

    def __init__(self, SearchSwarm solver not None, work, sampler, terms):
        Turn.__init__(self, solver, work, sampler, terms)
        self.swarm = solver

    cdef bint is_able(self) noexcept nogil:
        return not self.blind

    cdef Py_ssize_t width(self, double left) noexcept nogil:
        return 1

    cdef double cost(self, double left) noexcept nogil:
        return QUIET * search_cost(self.work.d)

    cdef bint begin(self, double left) noexcept nogil:
        self.swarm.now.width, self.swarm.now.quiet, self.swarm.now.worst = self.width(left), 0, -INFINITY
        self.iterations = <int64_t>(LONGEST * search_cost(self.work.d))
        self.enough = MOST * left
        return True

    cdef Verdict review(self, int outcome, const Run* run) noexcept nogil:
        self.iterations, self.blind = self.iterations - 1, not run.differentiable
        self.enough -= run.calls
        if self.iterations <= 0 or self.blind:
            return OVER
        cdef bint hopeful = self.enough > 0 and self.swarm.now.quiet < QUIET * self.swarm.now.width
        return GO_ON if hopeful or self.swarm.is_leading() else OVER

    cdef Finding end(self, double* value) noexcept nogil:
        """A search may have stopped on a dependent limit, so there its end says nothing about optima."""
        if self.work.region.dependent:
            return NO_SEARCH
        value[0] = max(self.swarm.now.worst, self.work.best.value)
        return NO_SEARCH if self.swarm.now.worst == -INFINITY else NOWHERE if value[0] == INFINITY else OPTIMUM

    cdef dict scalars(self):
        return Turn.scalars(self) | {"iterations": self.iterations, "enough": self.enough, "blind": self.blind}

    cdef int load_scalars(self, dict scalars) except -1:
        self.iterations, self.enough, self.blind = scalars["iterations"], scalars["enough"], scalars["blind"]
        return Turn.load_scalars(self, scalars)


@cython.final
cdef class SearchesInStep(Searches):
    """The same with all lanes, for a formula, as far as the budget lets each of them finish."""

    cdef Py_ssize_t width(self, double left) noexcept nogil:
        return <Py_ssize_t>max(1, min(self.swarm.capacity, left / (SEARCHES * search_cost(self.work.d))))
