"""The turn of the trust region, and the runs in which it is worth its time."""

cimport cython
from libc.math cimport INFINITY, isfinite

from cpso._core.engine.contracts cimport SETTLED
from cpso._core.solvers.portfolio.turns cimport NOWHERE, NO_SEARCH, OPTIMUM, Finding, Verdict


cdef enum:
    SMALL_BUDGET = 50        # calls for each variable. With more, L-BFGS has time to learn a badly scaled valley
    MOST_VARIABLES = 40      # a step then takes about 2 ms
    MOST_CONSTRAINED = 100   # the same with constraints on outputs, which no other solver can follow
    MOST_ENTRIES = 1 << 22   # in the Hessians of the models
    TIRING = 10              # searches in vain that leave a quarter of its share
    HANDOVER = 20            # gradients' worth of calls after which L-BFGS does better, where it is there to go on


cdef double FOLLOWING = 0.05  # of its share, where it does not lead and the space has no walls: as a local restart's


@cython.final
cdef class ModelSearch(Turn):
    """One search. It takes a thousand times as long over a point as the others do, so only some runs have it."""

    def __init__(self, TrustRegion solver not None, work, **standing):
        Turn.__init__(self, solver, work, **standing)
        self.region, self.first_share, self.first_patience = solver, self.share, self.patience

    cdef void suit(self, const Run* run) noexcept nogil:
        cdef Py_ssize_t d = self.work.d
        cdef double fatigue = 1 + self.standing.misses / <double>TIRING
        if run.limits.present:
            self.wanted = self.leads = d <= MOST_CONSTRAINED and run.limits.m * d * d <= MOST_ENTRIES
        else:
            self.leads = d <= MOST_VARIABLES and run.tally.max_evals <= SMALL_BUDGET * d
            self.wanted = self.leads or d <= MOST_VARIABLES and self.dear
        self.rough_share = self.first_share / (fatigue * fatigue)
        self.share = self.smooth_share = self.rough_share * (1 if self.leads else FOLLOWING)
        self.patience = self.smooth_patience = self.first_patience if self.leads else 0

    cdef double cost(self, double left) noexcept nogil:
        return 10 * self.work.d if self.wanted else INFINITY

    cdef bint begin(self, double left) noexcept nogil:
        while self.region.has_news() and self.work.window.narrow(self.work.best.x, 4, True):
            pass
        return True

    cdef Verdict review(self, int outcome) noexcept nogil:
        if outcome == SETTLED or self.leads or self.region.search.wall.failures.count:
            return Turn.review(self, outcome)
        if self.region.search.now.calls > HANDOVER * (self.work.d + 1):
            outcome = self.region.finish()
        return Turn.review(self, outcome)

    cdef Finding end(self, double* value) noexcept nogil:
        value[0] = self.region.optimum()
        return NO_SEARCH if not self.leads else OPTIMUM if isfinite(value[0]) else NOWHERE
