"""The turn of the trust region, and the runs in which models are worth their time."""

cimport cython
from libc.math cimport INFINITY, isfinite
from libc.stdint cimport int64_t

from cpso._core.engine.contracts cimport SETTLED
from cpso._core.solvers.portfolio.turns cimport NOWHERE, NO_SEARCH, OPTIMUM, Finding, Verdict


cdef enum:
    TINY_BUDGET = 15         # calls for each variable, up to which the trust region works alone
    SMALL_BUDGET = 100       # and up to which it is followed by the screened CMA-ES;
    FEW_CALLS = 1000         # or twice as many, within this number
    REPAIRED_BUDGET = 50     # calls for each variable, up to which it works alone where points are repaired
    OPENING = 4              # the calls for each variable that it then opens with
    MOST_VARIABLES = 40      # a step then takes about 2 ms
    MOST_CONSTRAINED = 100   # the same with constraints on outputs, which no other solver can follow
    MOST_ENTRIES = 1 << 22   # in the Hessians of the models
    TIRING = 10              # searches in vain that leave a quarter of its share
    HANDOVER = 20            # gradients' worth of calls after which L-BFGS does better, where it is there to go on


cdef double FOLLOWING = 0.05  # of its share, where it does not lead and the space has no walls: as a local restart's
cdef double FROM_START = 0.25  # of the budget, for an opening from the user's point, whose basin is worth finishing


cdef bint is_small(int64_t budget, Py_ssize_t d, bint repaired) noexcept nogil:
    if repaired:
        return budget <= REPAIRED_BUDGET * d
    return budget <= SMALL_BUDGET * d or budget <= 2 * SMALL_BUDGET * d and budget <= FEW_CALLS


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
            self.leads = d <= MOST_VARIABLES and is_small(run.tally.max_evals, d, self.repaired)
            self.wanted = self.leads or d <= MOST_VARIABLES and self.dear
        self.yields = self.leads and not (run.limits.present or self.repaired) and run.tally.max_evals > TINY_BUDGET * d
        self.region.cautious = self.yields and self.started
        self.progress = run.tally.progress
        self.rough_share = self.first_share / (fatigue * fatigue)
        self.share = self.smooth_share = self.rough_share * (1 if self.leads else FOLLOWING)
        self.patience = self.smooth_patience = self.first_patience if self.leads else 0

    cdef double cost(self, double left) noexcept nogil:
        return 10 * self.work.d if self.wanted else INFINITY

    cdef bint begin(self, double left) noexcept nogil:
        while self.region.has_news() and self.work.window.narrow(self.work.best.x, 4, True):
            pass
        return True

    cdef bint has_opened(self) noexcept nogil:
        if self.region.now.searches > 1 or self.region.search.now.calls < OPENING * self.work.d:
            return False
        return not self.started or self.progress >= FROM_START

    cdef Verdict review(self, int outcome) noexcept nogil:
        if outcome != SETTLED and self.yields and self.has_opened():
            outcome = self.region.finish()
        if outcome == SETTLED or self.leads or self.region.search.wall.failures.count:
            return Turn.review(self, outcome)
        if self.region.search.now.calls > HANDOVER * (self.work.d + 1):
            outcome = self.region.finish()
        return Turn.review(self, outcome)

    cdef Finding end(self, double* value) noexcept nogil:
        value[0] = self.region.optimum()
        return NO_SEARCH if not self.leads else OPTIMUM if isfinite(value[0]) else NOWHERE
