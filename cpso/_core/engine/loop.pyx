# build: hot
"""The one step of every method. loop.pxd describes it, and driving.pyx has the ways to take it."""

import numpy as np

from libc.math cimport INFINITY
from libc.stdint cimport INT64_MAX

from cpso._core.engine.contracts cimport SETTLED, UNDER_WAY, Tally
from cpso._core.engine.trials cimport FAILED
from cpso._core.kernels.dispatch cimport kernels
from cpso._core.kernels.layout cimport get_point


cdef enum:  # a run with no limit on iterations gives up after this many in vain, of both
    IDLE_POINTS = 50000
    IDLE_ITERATIONS = 200


cdef class Loop(Part):
    """Takes a solver through a region, and is the only place that counts evaluations and keeps the best."""

    def __init__(
        self, Region region not None, Solver solver not None, *, max_evals=None, max_iter=None,
        bint open_ended=False, bint maximize=False, Feasibility feasibility=None, ConstraintHandler constraints=None,
        Monitor stop=None, Monitor history=None, Cache cache=None, FrontArchive front=None,
    ):
        self.region, self.run.sign = region, -1 if maximize else 1
        self.solver = self.adopt("solver", solver)
        self.feasibility = self.adopt("feasibility", Feasibility() if feasibility is None else feasibility)
        self.trials = self.adopt("trials", Trials(region, self.feasibility, solver.capacity, self.run.sign))
        self.ledger = self.adopt("ledger", Ledger(region.d, self.feasibility, solver.names))
        self.constraints = self.adopt("constraints", constraints)
        self.stop, self.history = self.adopt("stop", stop), self.adopt("history", history)
        self.cache, self.front = self.adopt("cache", cache), self.adopt("front", front)
        self.restoration = self.adopt("restoration", Restoration(region) if region.dependent else None)
        self.runner = Runner(region, solver, self.trials)
        self.run.limits, self.run.trials = &self.feasibility.limits, &self.trials.table
        self.run.constraints = NULL if constraints is None else <void*>constraints
        self.run.best = self.best = self.reals("best", region.d)
        self.run.observed = stop is not None or history is not None
        self.run.tally = Tally(
            evaluations=0, failures=0, derivatives=0, iterations=0, last_gain=0, progress=0,
            best_value=INFINITY, best_violation=INFINITY, open_ended=open_ended,
            max_evals=INT64_MAX if max_evals is None else min(max_evals, INT64_MAX),
            max_iter=INT64_MAX if max_iter is None else min(max_iter, INT64_MAX),
        )

    # The first half

    cdef int begin_step(self) except -1 nogil:
        if self.stage == NONE:
            self.propose()
        return self.screen() if self.stage == MOVED else 0

    cdef int propose(self) except -1 nogil:
        if self.pace is not None:
            self.pace.count_workers(self.parked())
        self.solver.propose(&self.run)
        self.batch = self.solver.batch()
        cdef bint fused = (
            self.runner.evaluator is not None and self.runner.evaluator.tiled and self.runner.evaluator.width == 1
            and self.constraints is None and self.cache is None and not self.solver.archive_size
            and self.batch.count <= self.run.tally.max_evals - self.run.tally.evaluations
            and not (self.run.differentiable and self.solver.wants_derivatives())
        )
        self.empty = self.runner.move(self.batch, fused)
        self.stage = FUSED if fused and not self.empty else MOVED
        return 0 if self.cache is None else self.cache.prepare(self.batch)

    cdef int screen(self) except -1 nogil:
        """Repair what is invalid, hide what is known, and open trials for the rest."""
        cdef Py_ssize_t i
        cdef const double* anchor = self.best if self.run.tally.best_violation < INFINITY else NULL
        if self.empty:
            for i in range(self.batch.count):  # any point may be moved, so the scores of fused tiles are dropped
                if self.batch.violation[i] != INFINITY:
                    self.batch.violation[i] = self.batch.value[i] = 0
            self.restoration.mend(self.batch, self.empty, anchor, self.runner.shares.scratch)
            self.empty = 0
        if self.cache is not None:
            self.cache.hide(self.batch)
        if self.constraints is not None:
            self.constraints.apply(self.batch, &self.run)
            self.feasibility.demote(self.batch)
            if self.cache is not None:  # a repair may lead to a known point
                self.cache.hide(self.batch)
        return self.open_trials()

    cdef int open_trials(self) except -1 nogil:
        """One for each valid point that the budget allows. The others never reach the objective."""
        self.trials.open(
            self.batch, NULL if self.constraints is None else self.constraints.values,
            self.run.tally.max_evals - self.run.tally.evaluations,
            self.run.differentiable and self.solver.wants_derivatives(),
        )
        self.stage = HANDED
        return 0

    # The second half

    cdef int end_step(self, Py_ssize_t calls) except -1 nogil:
        self.record(calls)
        return self.learn()

    cdef int record(self, Py_ssize_t calls) except -1 nogil:
        """Score the batch and count its calls."""
        cdef Tally* tally = &self.run.tally
        cdef bint gain = self.keep(self.batch, self.stage == FUSED)
        if self.stage == FUSED:
            self.trials.next_id += calls
            tally.failures += count_positive(self.batch.violation, calls)
        else:
            tally.failures += self.trials.count(FAILED)
            tally.derivatives += calls * self.trials.derived
            self.trials.close(self.batch, self.solver.archive_size)
        tally.evaluations += calls
        cdef int64_t* account = self.ledger.calls + self.solver.author()
        account[0] += calls
        self.run.calls, self.stage = calls, NONE
        if gain or calls:
            self.idle_points, self.idle_since = 0, tally.iterations
        else:
            self.idle_points += self.batch.count
        return 0

    cdef int keep(self, const Batch* batch, bint fused) except -1 nogil:
        """Let the front, the best point and the cache see a batch. Returns 1 if it holds a new best."""
        cdef Tally* tally = &self.run.tally
        cdef const double* known = NULL if self.constraints is None else self.constraints.values
        if not fused:
            self.trials.score(batch)
        if self.front is not None:
            self.front.add(batch, self.trials)
        cdef Py_ssize_t i = kernels.best_beating(
            batch.violation, batch.value, batch.count, tally.best_violation, tally.best_value
        )
        if i >= 0:
            tally.best_violation, tally.best_value = batch.violation[i], batch.value[i]
            tally.last_gain = tally.iterations
            get_point(batch, i, self.best)
        if i >= 0 and not fused and batch.violation[i] < INFINITY:
            self.ledger.note_best(self.best, self.trials, self.run.trials.rows[i], known + i * self.run.limits.before)
        if self.restoration is not None and self.restoration.stocked:
            self.restoration.remember(batch)
        if self.cache is not None:
            self.cache.exchange(batch, self.trials)
        return i >= 0

    cdef int learn(self) except -1 nogil:
        """Let the solver learn from its batch, and end the iteration if it is time to."""
        if self.pace is not None:
            self.pace.count_workers(self.parked())
        cdef int outcome = self.solver.learn(&self.run, self.runner.pool)
        self.solver.restate(&self.run, self.best)
        cdef bint over = self.run.tally.evaluations >= self.run.tally.max_evals
        if self.pace is None:
            over |= outcome != UNDER_WAY or self.trials.cut
        else:
            self.pace.now.results += 1
            over |= self.pace.now.results >= self.pace.sweep or self.is_stop_due()
            over = self.ending == RUNNING and (over or not self.parked() and self.is_exhausted())
        return self.end_iteration(outcome == SETTLED) if over else 0

    cdef int end_iteration(self, bint settled) except -1 nogil:
        """Show the run to its monitors, and decide whether it goes on."""
        cdef Tally* tally = &self.run.tally
        tally.iterations += 1
        tally.progress = min(1.0, max(
            <double>tally.evaluations / tally.max_evals, <double>tally.iterations / max(tally.max_iter, 1)
        ))
        if self.pace is not None:
            self.pace.now.results = 0
        if self.history is not None:
            self.history.observe(self.solver.population(), &self.run)
        if self.stop is not None and self.stop.observe(self.solver.population(), &self.run):
            self.ending = STOPPED
        elif tally.evaluations >= tally.max_evals:
            self.ending = MAX_EVALS
        elif tally.iterations > tally.max_iter:
            self.ending = MAX_ITER
        elif self.is_exhausted():  # but the space has not been tried until the parked trials are back
            self.ending = RUNNING if self.parked() else EXHAUSTED
        elif tally.open_ended and settled and (self.cache is None or not self.cache.finish()):
            self.ending = CONVERGED
        elif (
            tally.max_iter == INT64_MAX and self.idle_points >= IDLE_POINTS
            and tally.iterations - self.idle_since >= IDLE_ITERATIONS
        ):
            self.ending = CONVERGED if self.cache is not None and self.cache.strict and self.cache.count else FRUITLESS
        return 0

    cdef Py_ssize_t parked(self) noexcept nogil:
        return self.run.trials.batch - self.run.trials.parked

    cdef bint is_exhausted(self) noexcept nogil:
        """Whether the space has no new point, in a run that would rather end than repeat one."""
        return self.cache is not None and (self.run.tally.open_ended or self.cache.strict) and self.cache.exhausted()

    cdef bint is_stop_due(self) noexcept nogil:
        return self.ending == RUNNING and self.stop is not None and self.stop.due(&self.run, INFINITY)

    # Its state

    @property
    def tally(self):
        """The fields of contracts.pxd's Tally, as a dict."""
        return self.run.tally

    @property
    def best_position(self):
        """The best point in search coordinates."""
        return self.array_of("best").copy()

    @property
    def best_point(self):
        """The same in the user's."""
        x = self.ledger.point_at(self.array_of("best"))
        return self.region.decode(self.best_position[None])[0] if x is None or np.isnan(x[0]) else x

    cdef dict scalars(self):
        return <dict>self.tally | {
            "ending": <int>self.ending, "stage": <int>self.stage,
            "idle_points": self.idle_points, "idle_since": self.idle_since,
        }

    cdef int load_scalars(self, dict scalars) except -1:
        cdef Tally tally = scalars
        if min(tally.evaluations, tally.iterations, tally.last_gain) < 0 or not 0 <= tally.progress <= 1:
            raise ValueError(f"a run cannot have {tally}")
        if not RUNNING <= scalars["ending"] <= EXHAUSTED:
            raise ValueError(f"a run cannot have the ending {scalars['ending']}")
        if scalars["stage"] not in (NONE, MOVED, HANDED):
            raise ValueError(f"a batch cannot be at the stage {scalars['stage']}")
        self.run.tally, self.ending = tally, Ending(scalars["ending"])
        self.idle_points, self.idle_since = scalars["idle_points"], scalars["idle_since"]
        self.batch, self.stage, self.empty = self.solver.batch(), scalars["stage"], 0
        return self.require(self.run.trials.k == 1 or self.front is not None, scalars)

    def restore(self, dict state, str prefix=""):
        """Take over a state. A batch that was out is opened again, from its solver's points."""
        Part.restore(self, state, prefix)
        if self.stage == HANDED:
            self.open_trials()
            self.trials.resume(state, prefix + "trials.")


cdef inline Py_ssize_t count_positive(const double* numbers, Py_ssize_t count) noexcept nogil:
    cdef const int64_t* bits = <const int64_t*>numbers
    cdef int64_t any = 0
    cdef Py_ssize_t i, total = 0
    for i in range(count):  # There is hardly ever one, and this loop takes vectors.
        any |= bits[i]
    for i in range(count if any else 0):
        total += numbers[i] > 0
    return total
