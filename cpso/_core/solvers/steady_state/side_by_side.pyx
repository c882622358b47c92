"""`auto` in an asynchronous run: the portfolio, and beside it a CMA-ES for the workers that it leaves idle.

The portfolio goes first, so one worker sees the same search as a synchronous run does. Its local solvers take many
small steps, each of which waits for its slowest call. The CMA-ES never waits, and takes any number of workers. Both
see the run's best point, so the portfolio refines what the other finds.

In an expensive run, a global model has the first of those idle workers. It reads the results and the pending trials
from the run's table, so it never waits either.
"""

cimport cython
from libc.stdint cimport INT64_MIN, int64_t

from cpso._core.engine.contracts cimport ITERATED, SETTLED, Run, Solver
from cpso._core.engine.steady_state cimport SteadyState, copy_point
from cpso._core.kernels.layout cimport CLAMP, Batch
from cpso._core.solvers.portfolio.recent cimport RecentPoints
from cpso._core.solvers.steady_state.cma cimport SteadyCMAES
from cpso._core.solvers.steady_state.dealer cimport Dealer
from cpso._core.support.part cimport Part
from cpso._core.support.threads cimport ThreadPool

cdef double CROWDED = 8  # workers from which the CMA-ES has most calls, so that the portfolio's own is one too many


@cython.final
cdef class SideBySide(SteadyState):
    """The portfolio's tickets are its dealer's, the CMA-ES's are its own, made negative, and the model's INT64_MIN."""

    cdef Solver portfolio
    cdef Dealer dealer
    cdef SteadyCMAES strategy
    cdef RecentPoints recent
    cdef bint crowded
    cdef Py_ssize_t own  # the place of the CMA-ES among the names,
    cdef Py_ssize_t model_place  # and of the model
    cdef Solver model            # proposes one point at a time; or None
    cdef int64_t model_calls     # it works until the run has made this many calls,
    cdef int64_t modelled        # or it has proposed as many points

    def __init__(self, Solver portfolio not None, bint proposed, SteadyCMAES strategy not None, Py_ssize_t shown):
        SteadyState.__init__(self, strategy.work.d, strategy.work.random)
        self.portfolio, self.archive_size = portfolio, portfolio.archive_size
        self.names, self.own = (*portfolio.names, "asynchronous_cma"), len(portfolio.names)
        self.dealer = self.adopt("dealer", Dealer(portfolio, strategy.work.region, proposed))
        self.strategy = self.adopt("strategy", strategy)
        self.recent = self.adopt("recent", RecentPoints(shown, strategy.work.d))

    def add_model(self, Solver model not None, int64_t calls):
        """Give the idle workers to a model for that many calls. The portfolio has a solver of the same name."""
        self.model, self.model_calls = self.adopt("model", model), calls
        self.model_place = self.names.index(model.name)

    cdef int follow_crowd(self, const Run* run) except -1 nogil:
        """With no budget the portfolio keeps its own CMA-ES, by which it judges whether the run has settled."""
        if self.crowded != (self.crowd >= CROWDED and not run.tally.open_ended):
            self.crowded = not self.crowded
            with gil:
                self.portfolio.skip_covered_turns(self.crowded)
        return 0

    cdef int propose(self, const Run* run) except -1 nogil:
        self.follow_crowd(run)
        self.ticket = self.dealer.deal(run, self.batch(), self.crowd)
        if self.ticket < 0 and max(self.modelled, run.tally.evaluations) < self.model_calls:
            self.model.propose(run)
            copy_point(self.batch(), 0, self.model.batch(), 0)
            self.ticket, self.modelled = INT64_MIN, self.modelled + 1
            self.batch().rule = CLAMP
        elif self.ticket < 0:
            self.ticket = -1 - self.strategy.draw(run, self.batch(), self.crowd)
        return 0

    cdef int learn(self, const Run* run, ThreadPool pool) except -1 nogil:
        self.follow_crowd(run)
        if run.observed:
            self.recent.add(self.batch(), run.tally.evaluations > 1)
        if self.ticket >= 0:
            self.dealer.collect(run, self.batch(), self.ticket)
        elif self.ticket != INT64_MIN:
            self.strategy.take(run, self.batch(), -1 - self.ticket, self.crowd)
        return SETTLED if self.dealer.now.settled else ITERATED

    cdef Py_ssize_t author(self) noexcept nogil:
        if self.ticket == INT64_MIN:
            return self.model_place
        return self.portfolio.author() if self.ticket >= 0 else self.own

    cdef void restate(self, Run* run, double* best) noexcept nogil:
        self.portfolio.restate(run, best)

    cdef Batch* population(self) noexcept nogil:
        return &self.recent.batch

    cdef dict scalars(self):
        return {"modelled": self.modelled}

    cdef int load_scalars(self, dict scalars) except -1:
        self.modelled = scalars["modelled"]
        return 0

    def restore(self, dict state, str prefix=""):
        """A run that was saved without a model gets a fresh one."""
        fresh = {} if self.model is None else self.model.state(prefix + "model.")
        Part.restore(self, fresh | {prefix + "modelled": 0} | state, prefix)
