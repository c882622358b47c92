"""The turns of the two solvers that fit models to save calls: the trust region, and the screened CMA-ES."""

cimport cython
from libc.math cimport isfinite

from cpso._core.engine.contracts cimport SETTLED, Run
from cpso._core.solvers.portfolio.turns cimport NOWHERE, NO_SEARCH, OPTIMUM, OVER, Finding, Turn, Verdict
from cpso._core.solvers.surrogate.screening cimport ScreenedCMAES
from cpso._core.solvers.trust_region.solver cimport TrustRegion
from cpso._core.solvers.workspace cimport Point, Workspace


cdef enum:
    SEARCH_COST = 10  # calls for each variable that a search on models is expected to take
    OPENING = 4       # calls for each variable that a followed trust region opens with: enough to solve a plain bowl
    HANDOVER = 20     # gradients' worth of calls after which the refiner does better, where it is there to go on


cdef double FROM_START = 0.25  # of the budget, for an opening from the user's point, whose basin is worth finishing
cdef double LATE = 0.6         # of the budget: from then on the trust region takes over at a wall, which it can follow


@cython.final
cdef class ModelSearch(Turn):
    """One search of the trust region."""

    cdef TrustRegion region
    cdef bint followed  # its first search is cut short, for another turn to go on
    cdef bint started   # the user gave points to start from

    def __init__(self, TrustRegion solver not None, Workspace work not None, sampler, terms):
        Turn.__init__(self, solver, work, sampler, terms)
        self.region, self.refines, self.started = solver, True, len(work.window.starts) > 0

    def lead(self, bint followed):
        Turn.lead(self, followed)
        self.followed, self.region.cautious = followed, followed and self.started

    cdef bint is_able(self) noexcept nogil:
        return not self.region.now.oversized

    cdef bint is_outdone(self) noexcept nogil:
        return self.region.is_outdone()

    cdef double cost(self, double left) noexcept nogil:
        return SEARCH_COST * self.work.d

    cdef bint begin(self, double left) noexcept nogil:
        if self.region.is_outdone():
            self.zoom_in()
        return True

    cdef bint has_opened(self, const Run* run) noexcept nogil:
        """Whether its first search has had its calls."""
        if self.region.now.searches > 1 or self.region.search.now.calls < OPENING * self.work.d:
            return False
        return not self.started or run.tally.progress >= FROM_START

    cdef Verdict review(self, int outcome, const Run* run) noexcept nogil:
        if outcome != SETTLED and self.followed and self.has_opened(run):
            outcome = self.region.finish()
        if outcome == SETTLED or self.leads or self.region.search.wall.failures.count:
            return Turn.review(self, outcome, run)
        if self.region.search.now.calls > HANDOVER * (self.work.d + 1):
            outcome = self.region.finish()
        return Turn.review(self, outcome, run)

    cdef Finding end(self, double* value) noexcept nogil:
        value[0] = self.region.optimum()
        return NO_SEARCH if not self.leads else OPTIMUM if isfinite(value[0]) else NOWHERE


@cython.final
cdef class ScreenedSearch(Turn):
    """One search. The first sets out from the run's best point, and the others from the best of a sample."""

    cdef ScreenedCMAES screened

    def __init__(self, ScreenedCMAES solver not None, work, sampler, terms):
        Turn.__init__(self, solver, work, sampler, terms)
        self.screened = solver

    cdef double cost(self, double left) noexcept nogil:
        return SEARCH_COST * self.work.d

    cdef bint begin(self, double left) noexcept nogil:
        if self.standing.taken or self.work.best.violation != 0:
            return False
        self.zoom_in()
        return self.begin_at(self.work.best, left)

    cdef bint begin_at(self, Point point, double left) noexcept nogil:
        return self.screened.start(point)

    cdef Verdict review(self, int outcome, const Run* run) noexcept nogil:
        return OVER if self.screened.now.walled and run.tally.progress >= LATE else Turn.review(self, outcome, run)

    cdef Finding end(self, double* value) noexcept nogil:
        cdef Point found = self.screened.strategy.incumbent()
        value[0] = found.value
        return OPTIMUM if found.violation == 0 else NOWHERE
