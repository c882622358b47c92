"""An algorithm portfolio: solvers take turns on one budget, and a local search refines what they find.

The idea is that of Huberman, Lukose and Hogg, "An Economics Approach to Hard Computational Problems" (1997).
cpso/methods/plan.py chooses the solvers, turns.pxd says what a turn is, and scheduler.pyx whose turn it is.
"""

import numpy as np

cimport cython
from cpython.object cimport PyObject
from libc.math cimport INFINITY, isfinite
from libc.stdint cimport int64_t

from cpso._core.engine.contracts cimport ITERATED, SETTLED, UNDER_WAY, Run, Solver, Tally
from cpso._core.kernels.layout cimport Batch, Tile
from cpso._core.solvers.local_search cimport LocalSearch, Reached
from cpso._core.solvers.portfolio.recent cimport RecentPoints
from cpso._core.solvers.portfolio.scheduler cimport Scheduler
from cpso._core.solvers.portfolio.turns cimport KINKED, OVER, REFINE, RUGGED, Finding, Turn, Verdict
from cpso._core.solvers.repeat cimport Repeat
from cpso._core.solvers.workspace cimport RowSolver, Workspace
from cpso._core.support.part cimport Part
from cpso._core.support.threads cimport ThreadPool

cdef double CLOSING = 0.1  # the share of the budget that the last refinement may take
cdef double KINKED_WAIT = 10  # a refinement crawls along kinks, so a long run waits this much longer for the next
cdef double LONG_RUN = 500    # calls left for each variable
cdef double REPEAT_AFTER = 500  # calls, beside which one more does not count


cdef enum:
    CLOSING_ITERATIONS = 20  # a quasi-Newton search from a good point takes about this many,
    MORE_ITERATIONS = 2      # and this many more for each variable


cdef enum Stage:  # of a turn
    SAMPLING   # a few random points, from the best of which its solver is to set out
    SEARCHING  # its solver is at work
    PAUSED     # its solver waits while the refiner works on its incumbent
    REFINING   # its solver is done, and the refiner works on the best point
    OPENING    # the user's start points, in place of the first turn
    DROPPED    # the run was resumed with a plan that lacks the solver at work. Its last batch may still be out
    REPEATING  # between two turns, the best point is evaluated again


cdef struct State:
    int64_t stage
    int64_t closed  # the last refinement has begun
    double refined  # the best value when the refiner last had the chance to improve it
    double due      # the cost of the run at which the next refinement is worth its own


@cython.final
cdef class Portfolio(Solver):
    """`Plan` in methods/plan.py explains the roles. `starts`, unless it is None, takes the opener's place.

    `least_batch` is a cautious guess at an iteration's cost. Monitors see the latest `shown` points.
    """

    cdef State now
    cdef Workspace work
    cdef Scheduler scheduler
    cdef RowSolver starts
    cdef RowSolver stand_in  # takes the scores of a dropped solver's batch
    cdef readonly Repeat repeat  # or None
    cdef LocalSearch refiner
    cdef Turn opener, leader, follower  # the last two may be None
    cdef RecentPoints recent
    cdef Py_ssize_t least_batch
    cdef bint constrained  # then the gradient need not vanish at a minimum
    cdef PyObject** solvers  # in the order of `names`, up to a NULL. The last name stands for `starts`

    def __init__(
        self, Workspace work not None, dict turns, *, LocalSearch refiner not None, Turn opener not None, Turn leader,
        Turn follower, RowSolver starts, Repeat repeat, Py_ssize_t least_batch, Py_ssize_t shown,
    ):
        self.work, self.least_batch, self.capacity = self.adopt("workspace", work), least_batch, work.capacity
        self.scheduler = self.adopt("scheduler", Scheduler(work, turns))
        self.refiner, self.opener, self.leader, self.follower = refiner, opener, leader, follower
        self.starts, self.stand_in = starts, RowSolver(work, 1)
        self.avoids_repeats = work.discrete_count > 0 or any(work.region.conditional[:work.d])
        self.repeat = None if self.avoids_repeats else repeat
        if leader is not None:
            leader.lead(follower is not None)
        solvers = {solver.name: solver for solver in (refiner, *[turn.solver for turn in turns.values()])}
        if self.repeat is not None:
            solvers[repeat.name] = repeat
        self.names, self.solvers = (*solvers, "starts"), <PyObject**>self.allocate(None, len(solvers) + 1, np.intp)
        for k, solver in enumerate(solvers.values()):
            self.adopt(solver.name, solver)
            self.solvers[<Py_ssize_t>k] = <PyObject*>solver
            self.archive_size = max(self.archive_size, solver.archive_size)
        self.recent = self.adopt("recent", RecentPoints(shown, work.d))
        self.now.stage, self.now.refined = SEARCHING if starts is None else OPENING, INFINITY

    def skip_covered_turns(self, bint skip):
        """Begin no more of the turns that the plan calls covered, or do so again."""
        self.scheduler.skips_covered = skip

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
        if self.now.stage == DROPPED:
            return <PyObject*>self.stand_in
        if self.now.stage == REPEATING:
            return <PyObject*>self.repeat
        return <PyObject*>self.starts if self.now.stage == OPENING else <PyObject*>self.refiner

    cdef bint is_refining(self) noexcept nogil:
        """Whether the refiner is at work, be it in a turn of its own."""
        return self.active() == <PyObject*>self.refiner

    cdef bint is_led(self) noexcept nogil:
        return self.leader is not None and self.leader.is_able()

    cdef int propose(self, const Run* run) except -1 nogil:
        self.work.follow(run)
        if self.scheduler.now.spent == 0 and self.now.stage != OPENING:
            self.scheduler.give(self.opener)
            self.now.stage = SEARCHING if self.opener.open(self.left(&run.tally)) else SAMPLING
        elif self.now.stage == DROPPED:
            self.next_stage(self.left(&run.tally))
        return (<Solver>self.active()).propose(run)

    cdef Batch* batch(self) noexcept nogil:
        return (<Solver>self.active()).batch()

    cdef bint wants_derivatives(self) noexcept nogil:
        return (<Solver>self.active()).wants_derivatives()

    cdef Py_ssize_t author(self) noexcept nogil:
        """A sample counts for the solver that is to set out from it."""
        cdef PyObject* solver = self.active()
        cdef Py_ssize_t k = 0
        if self.now.stage == SAMPLING or self.now.stage == DROPPED:
            solver = <PyObject*>(<Turn>self.turn()).solver
        while self.solvers[k] != NULL and self.solvers[k] != solver:
            k += 1
        return k

    cdef void move(self, const Tile* tile, double* scratch) noexcept nogil:
        (<Solver>self.active()).move(tile, scratch)

    cdef Batch* population(self) noexcept nogil:
        return &self.recent.batch

    cdef void restate(self, Run* run, double* best) noexcept nogil:
        run.local = run.observed and not self.scheduler.has_settled()

    cdef int learn(self, const Run* run, ThreadPool pool) except -1 nogil:
        self.work.follow(run)
        self.constrained = run.limits.m > 0
        if self.now.stage == REPEATING:
            self.repeat.learn(run, pool)
            self.next_turn(self.left(&run.tally))
            return UNDER_WAY
        if self.repeat is not None and run.tally.iterations == 0:
            self.repeat.note_first_batch(self.batch().violation, self.batch().value, self.batch().count)
        self.scheduler.charge(self.batch(), run.calls)
        if run.observed and not (self.is_refining() and self.refiner.is_probing()):
            self.recent.add(self.batch(), run.tally.iterations > 0)
        cdef int outcome = (<Solver>self.active()).learn(run, pool)
        if outcome == UNDER_WAY:
            return UNDER_WAY
        cdef double left = self.left(&run.tally)
        if self.goes_on(outcome, run):
            self.close_in_time(left)
            return ITERATED
        self.next_stage(left)
        return SETTLED if not self.is_refining() and self.scheduler.has_settled() else ITERATED

    cdef double left(self, const Tally* tally) noexcept nogil:
        """Evaluations left, or an estimate where iterations are what counts."""
        cdef double batch = max(self.scheduler.now.spent / (tally.iterations + 1), self.least_batch)
        return min(<double>(tally.max_evals - tally.evaluations), batch * (tally.max_iter - tally.iterations))

    cdef bint goes_on(self, int outcome, const Run* run) noexcept nogil:
        if self.now.stage != SEARCHING:
            return outcome != SETTLED
        cdef Verdict verdict = (<Turn>self.turn()).review(outcome, run)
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
        """Pause once, when the budget has just enough left for a last refinement."""
        cdef double needed = (CLOSING_ITERATIONS + MORE_ITERATIONS * self.work.d) * self.refiner.iteration_cost
        if self.now.closed or self.is_refining() or self.now.stage == SEARCHING and (<Turn>self.turn()).refines:
            return
        if left < min(CLOSING * (self.scheduler.now.spent + left), needed):
            self.now.closed = True
            self.pause()

    cdef bint is_kinked(self, double left) noexcept nogil:
        return self.scheduler.landscape() in (KINKED, RUGGED) and left > LONG_RUN * self.work.d

    cdef bint refine_best(self) noexcept nogil:
        """Start the refiner at the best point, unless it has found or tried that, or the leader is to."""
        if self.work.best.violation != 0 or self.work.best.value >= self.now.refined or self.is_led():
            return False
        self.now.refined = self.work.best.value
        return self.refiner.start_at_best(self.now.stage == OPENING)

    cdef void next_stage(self, double left) noexcept nogil:
        """The solver at work has stopped."""
        cdef State* now = &self.now
        cdef PyObject* turn = self.turn()
        cdef bint converged, refined = self.is_refining(), own = self.active() == <PyObject*>(<Turn>turn).solver
        cdef Reached reached = self.refiner.reached()
        cdef double wait, optimum = INFINITY
        cdef Finding finding
        if refined and not own and self.scheduler.now.taken == 0 and not self.constrained:
            self.scheduler.note_opening(now.refined - reached.value, self.refiner.slope())
        if refined and reached.leading:
            now.refined = self.work.best.value
        if now.stage == PAUSED:
            (<Turn>turn).refined(reached.value)
            now.stage = SEARCHING
            return
        if now.stage == SAMPLING and (<Turn>turn).begin_at(self.work.best_of_batch(), left):
            now.stage = SEARCHING
            return
        if own:
            finding = (<Turn>turn).end(&optimum)
            self.scheduler.note(finding, optimum)
        elif refined and self.scheduler.now.taken == 0:  # the opening was a search from a fresh point too
            self.scheduler.note_optimum(reached.value)
        if refined and not own:  # refinements may take as much of the budget as all else
            wait = reached.iterations * self.refiner.iteration_cost
            now.due = self.scheduler.now.spent + wait * (KINKED_WAIT if self.is_kinked(left) else 1)
        converged = own and (<Turn>turn).converges and self.scheduler.landscape() != RUGGED
        if not refined and (converged or now.closed or self.scheduler.now.spent >= now.due):
            if self.refine_best():
                now.stage = REFINING
                return
        self.next_turn(left)

    cdef void next_turn(self, double left) noexcept nogil:
        """The follower and the leader come before the scheduler's choice."""
        cdef bint has_led = self.turn() == <PyObject*>self.leader
        if self.repeat is not None and not self.repeat.now.done and self.scheduler.now.spent >= REPEAT_AFTER:
            if self.work.best.violation == 0 and isfinite(self.work.best.value):
                self.now.stage = REPEATING
                return
        self.scheduler.pass_on(left)
        if has_led and self.follower is not None and self.follower.standing.taken == 0:
            self.scheduler.give(self.follower)
        elif self.is_led() and self.leader.is_outdone():
            self.scheduler.give(self.leader)
        self.now.stage = SEARCHING if (<Turn>self.turn()).begin(left) else SAMPLING

    cdef dict scalars(self):
        return <dict>self.now | {"refiner": self.refiner.name, "solver": (<Turn>self.turn()).solver.name}

    cdef int load_scalars(self, dict scalars) except -1:
        self.now = scalars
        return self.require(
            SAMPLING <= self.now.stage <= REPEATING and (self.starts is not None or self.now.stage != OPENING), scalars
        )

    def restore(self, dict state, str prefix=""):
        """Take over a state, which may be from another plan. The turns and solvers that it lacks start afresh."""
        cdef dict turns = self.scheduler.parts
        turn, stage = turns.get(state[prefix + "scheduler.turn"]), state[prefix + "stage"]
        parts = {f"{prefix}scheduler.{name}.": turn for name, turn in turns.items()}
        parts |= {f"{prefix}{solver.name}.": solver for solver in (self.refiner, *[t.solver for t in turns.values()])}
        parts |= {} if self.repeat is None else {f"{prefix}repeat.": self.repeat}
        for start, part in parts.items():
            fresh = part.state(start)
            if state.keys().isdisjoint(fresh):
                state = state | fresh
        if (
            turn is None or turn.solver.name != state[prefix + "solver"]
            or stage == REPEATING and self.repeat is None
            or stage in (PAUSED, REFINING) and self.refiner.name != state[prefix + "refiner"]
        ):
            state = state | {prefix + "scheduler.turn": next(iter(turns)), prefix + "scheduler.cost": 0.0}
            state[prefix + "stage"] = DROPPED
        Part.restore(self, state, prefix)
