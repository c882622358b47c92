"""An algorithm portfolio: solvers take turns on one budget, and a local search refines what they find.

The idea is that of Huberman, Lukose and Hogg, "An Economics Approach to Hard Computational Problems" (1997).
cpso/methods/auto.py lists the solvers, turns.pyx says what a turn is, and scheduler.pyx whose turn it is.
"""

cimport cython
from cpython.object cimport PyObject
from libc.math cimport INFINITY
from libc.stdint cimport int64_t

from cpso._core.engine.contracts cimport ITERATED, SETTLED, UNDER_WAY, Run, Solver, Tally
from cpso._core.kernels.layout cimport Batch, Tile
from cpso._core.solvers.lbfgs.solver cimport LBFGS
from cpso._core.solvers.portfolio.modelling cimport ModelSearch
from cpso._core.solvers.portfolio.recent cimport RecentPoints
from cpso._core.solvers.portfolio.scheduler cimport Scheduler
from cpso._core.solvers.portfolio.screening cimport ScreenedSearch
from cpso._core.solvers.portfolio.turns cimport OVER, REFINE, Finding, Turn, Verdict
from cpso._core.solvers.workspace cimport RowSolver, Workspace
from cpso._core.support.part cimport Part
from cpso._core.support.threads cimport ThreadPool

cdef double CLOSING = 0.1  # the share of the budget that the last refinement may take


cdef enum Stage:  # of a turn
    SAMPLING   # a few random points, from the best of which its solver is to set out
    SEARCHING  # its solver is at work
    PAUSED     # its solver waits while the refiner works on its incumbent
    REFINING   # its solver is done, and the refiner works on the best point
    OPENING    # the user's start points, in place of the first turn


cdef struct State:
    int64_t stage
    int64_t closed  # the last refinement has begun
    double refined  # the best value when the refiner last had the chance to improve it
    double due      # the cost of the run at which the next refinement is worth its own


@cython.final
cdef class Portfolio(Solver):
    """Opens with `starts`, or if that is None with one iteration of the first turn's solver.

    In a run that wants `turns["models"]`, that comes first, or next after `starts`; then `turns["screening"]`.
    `least_batch` is a cautious guess at an iteration's cost.
    """

    cdef State now
    cdef Workspace work
    cdef Scheduler scheduler
    cdef RowSolver starts
    cdef LBFGS refiner
    cdef ModelSearch models
    cdef ScreenedSearch screening
    cdef RecentPoints recent
    cdef Py_ssize_t least_batch

    def __init__(
        self, Workspace work not None, dict turns, LBFGS refiner not None, RowSolver starts, Py_ssize_t least_batch
    ):
        self.work, self.refiner, self.least_batch = self.adopt("workspace", work), refiner, least_batch
        self.scheduler = self.adopt("scheduler", Scheduler(work, turns))
        self.starts, self.avoids_repeats = starts, work.discrete_count > 0 or any(work.region.conditional[:work.d])
        self.models, self.screening = turns["models"], turns["screening"]
        self.models.started = starts is not None
        self.archive_size = max(self.models.solver.archive_size, self.screening.solver.archive_size)
        for solver in refiner, *[turn.solver for turn in turns.values()]:
            self.adopt(solver.name, solver)
            self.capacity = max(self.capacity, solver.capacity)
        self.recent = self.adopt("recent", RecentPoints((<Turn>self.turn()).solver.capacity, work.d))
        self.now.stage, self.now.refined = SEARCHING if starts is None else OPENING, INFINITY

    def expect_dear_calls(self):
        self.models.dear = True

    def expect_repairs(self):
        self.models.repaired = True

    def leave_out_restarts(self, bint left_out):
        """Begin no more turns of CMA-ES, or do so again."""
        self.scheduler.parts["local"].left_out = self.scheduler.parts["global"].left_out = left_out

    def another_workspace(self, starts):
        """For a solver that works beside this one."""
        return Workspace(self.work.region, self.work.random.spawn(), self.work.capacity, starts)

    # The pointers to objects below take no reference, which would need the GIL.

    cdef PyObject* turn(self) noexcept nogil:
        return self.scheduler.turn()

    cdef PyObject* active(self) noexcept nogil:
        """The solver at work."""
        if self.now.stage == SEARCHING:
            return <PyObject*>(<Turn>self.turn()).solver
        if self.now.stage == SAMPLING:
            return <PyObject*>(<Turn>self.turn()).sampler
        return <PyObject*>self.starts if self.now.stage == OPENING else <PyObject*>self.refiner

    cdef bint is_descending(self) noexcept nogil:
        return self.active() == <PyObject*>self.refiner

    cdef int propose(self, const Run* run) except -1 nogil:
        self.models.suit(run)
        if not self.models.wanted:
            self.archive_size = 0
        elif self.now.stage == SEARCHING and self.scheduler.now.spent == 0:
            self.work.follow(run)
            self.scheduler.give(self.models)
            self.models.begin(self.left(&run.tally))
        return (<Solver>self.active()).propose(run)

    cdef Batch* batch(self) noexcept nogil:
        return (<Solver>self.active()).batch()

    cdef void move(self, const Tile* tile, double* scratch) noexcept nogil:
        (<Solver>self.active()).move(tile, scratch)

    cdef Batch* population(self) noexcept nogil:
        return &self.recent.batch

    cdef void restate(self, Run* run, double* best) noexcept nogil:
        run.local = run.observed and not self.scheduler.has_settled()

    cdef int learn(self, const Run* run, ThreadPool pool) except -1 nogil:
        self.work.follow(run)
        self.models.suit(run)
        self.scheduler.charge(self.batch(), run.calls)
        if run.observed and not (self.is_descending() and self.refiner.is_probing()):
            self.recent.add(self.batch(), run.tally.iterations > 0)
        cdef int outcome = (<Solver>self.active()).learn(run, pool)
        if outcome == UNDER_WAY:
            return UNDER_WAY
        cdef double left = self.left(&run.tally)
        if self.goes_on(outcome):
            self.close_in_time(left)
            return ITERATED
        self.next_stage(left)
        return SETTLED if not self.is_descending() and self.scheduler.has_settled() else ITERATED

    cdef double left(self, const Tally* tally) noexcept nogil:
        """Evaluations left, or an estimate where iterations are what counts."""
        cdef double batch = max(self.scheduler.now.spent / (tally.iterations + 1), self.least_batch)
        return min(<double>(tally.max_evals - tally.evaluations), batch * (tally.max_iter - tally.iterations))

    cdef bint goes_on(self, int outcome) noexcept nogil:
        if self.now.stage != SEARCHING:
            return outcome != SETTLED
        cdef Verdict verdict = (<Turn>self.turn()).review(outcome)
        if verdict == REFINE:
            self.pause()
        return verdict != OVER

    cdef void pause(self) noexcept nogil:
        """Refine what the turn has found so far, and then let it go on."""
        if (
            self.refiner.start((<Turn>self.turn()).incumbent()) if (<Turn>self.turn()).converges
            else self.refine_best()
        ):
            self.now.stage = PAUSED

    cdef void close_in_time(self, double left) noexcept nogil:
        """Pause once, when the budget has just enough left for a descent of 20 + 2 d iterations."""
        cdef double d = self.work.d
        if self.now.closed or self.is_descending() or self.active() == <PyObject*>self.models.solver:
            return
        if left < min(CLOSING * (self.scheduler.now.spent + left), (20 + 2 * d) * (d + 4)):
            self.now.closed = True
            self.pause()

    cdef bint refine_best(self) noexcept nogil:
        """Start the refiner at the best point, unless it has found or tried that, or the models are to."""
        if self.work.best.violation != 0 or self.work.best.value >= self.now.refined or self.models.leads:
            return False
        self.now.refined = self.work.best.value
        return self.refiner.start_at_best(self.now.stage == OPENING)

    cdef void next_stage(self, double left) noexcept nogil:
        """The solver at work has stopped."""
        cdef State* now = &self.now
        cdef PyObject* turn = self.turn()
        cdef bint descended = self.is_descending(), own = self.active() == <PyObject*>(<Turn>turn).solver
        cdef double optimum = INFINITY
        cdef Finding finding
        if descended and self.refiner.now.value <= self.refiner.now.rival:
            now.refined = self.work.best.value
        if now.stage == PAUSED:
            (<Turn>turn).refined(self.refiner.now.value)
            now.stage = SEARCHING
            return
        if now.stage == SAMPLING and (<Turn>turn).begin_at(self.work.best_of_batch(), left):
            now.stage = SEARCHING
            return
        if own:
            finding = (<Turn>turn).end(&optimum)
            self.scheduler.note(finding, optimum)
        if descended and not own:  # refinements may take as much of the budget as all else
            now.due = self.scheduler.now.spent + self.refiner.now.iterations * (self.work.d + 4)
        if not descended and (own and (<Turn>turn).converges or now.closed or self.scheduler.now.spent >= now.due):
            if self.refine_best():
                now.stage = REFINING
                return
        self.scheduler.pass_on(left)
        if self.screening.is_due():
            self.scheduler.give(self.screening)
        elif self.models.leads and self.models.region.has_news():
            self.scheduler.give(self.models)
        now.stage = SEARCHING if (<Turn>self.turn()).begin(left) else SAMPLING

    cdef dict scalars(self):
        return self.now

    cdef int load_scalars(self, dict scalars) except -1:
        self.now = scalars
        return self.require(SAMPLING <= self.now.stage <= (REFINING if self.starts is None else OPENING), scalars)

    def restore(self, dict state, str prefix=""):
        """Take over a state. A kind of turn that is newer than it starts afresh, as does a solver that only it uses."""
        for name, turn in self.scheduler.parts.items():
            if f"{prefix}scheduler.{name}.debt" not in state:
                state = turn.state(f"{prefix}scheduler.{name}.") | turn.solver.state(
                    f"{prefix}{turn.solver.name}."
                ) | state
        Part.restore(self, state, prefix)
