"""The one loop of every method: move, confine, evaluate, remember."""

import numpy as np

from libc.math cimport INFINITY
from libc.stdint cimport INT64_MAX, int32_t
from libc.string cimport memcpy, memset

from cpso._core.engine.archive cimport Archive
from cpso._core.engine.contracts cimport SETTLED, UNDER_WAY, Tally
from cpso._core.engine.outputs cimport Limits
from cpso._core.engine.trials cimport COMPLETE, PENDING, Evaluation
from cpso._core.kernels.dispatch cimport kernels
from cpso._core.kernels.layout cimport KEPT, MAX_LANES, Tile, get_point, nan_violation, tile_count, tile_of, widest_tile
from cpso._core.support.buffers cimport address, doubles


cdef enum:  # a run with no limit on iterations gives up after this many in vain, of both
    IDLE_POINTS = 50000
    IDLE_ITERATIONS = 200


cdef enum:  # our own functions are so quick that reading the clock after every small batch would show
    POLL_COORDINATES = 1024


cdef Archive no_archive  # zeros
cdef Limits no_limits


cdef void decode_tile(Region region, Tile* tile, const Share* share) noexcept nogil:
    """Point a tile to a copy of its points in the user's coordinates."""
    cdef Py_ssize_t i, j
    for i in range(tile.lanes):
        for j in range(tile.d):
            share.scratch[j] = tile.x[j * tile.stride + i]
        region.decode_row(share.scratch)
        for j in range(tile.d):
            share.decoded[j * tile.stride + i] = share.scratch[j]
    tile.x = share.decoded


cdef void advance_tile(void* context, Py_ssize_t index, Py_ssize_t thread) noexcept nogil:
    cdef Share* share = (<Engine>context).shares + thread
    cdef Batch* batch = (<Engine>context).batch
    cdef Tile tile = tile_of(batch, index)
    cdef double values[MAX_LANES]
    (<Engine>context).solver.move(&tile, share.scratch)
    cdef Py_ssize_t empty = 0
    if batch.rule != KEPT:
        empty = (<Engine>context).region.confine_tile(&tile, batch.rule, share.scratch)
        share.count.empty += empty
    elif not (<Engine>context).eager:
        memset(tile.value, 0, tile.count * sizeof(double))
        memset(tile.violation, 0, tile.count * sizeof(double))
    if (<Engine>context).eager and not empty:
        if (<Engine>context).region.coded:
            decode_tile((<Engine>context).region, &tile, share)
        (<Engine>context).objective.compute_tile(&tile, values, share.scratch)
        kernels.score(&tile, values, (<Engine>context).run.sign)


cdef void compute_rows(void* context, Py_ssize_t index, Py_ssize_t thread) noexcept nogil:
    cdef Share* share = (<Engine>context).shares + thread
    cdef Py_ssize_t first = index * (<Engine>context).grain
    cdef Py_ssize_t count = min((<Engine>context).grain, (<Engine>context).trials.pending - first)
    cdef Evaluation trial = (<Engine>context).trials.record(first)
    (<Engine>context).objective.compute(trial.x, count, (<Engine>context).region.d, trial.objectives, share.scratch)
    (<Engine>context).trials.finish(first, count)
    share.count.scored += count


cdef int call_python(Engine engine) except -1 with gil:
    engine.objective.calls = 0
    try:
        engine.objective.call(engine.trials)
    finally:
        engine.shares.count.scored = engine.objective.calls
    return 0


cdef class Engine(Part):
    """Drives a solver through a region, and is the only place that counts evaluations and keeps the best."""

    def __init__(
        self, Region region not None, Solver solver not None, *, max_evals=None, max_iter=None,
        bint open_ended=False, bint maximize=False, ConstraintHandler constraints=None, Judge judge=None,
        Monitor stop=None, Monitor history=None, Cache cache=None, FrontArchive front=None,
    ):
        self.region = region
        self.solver = self.adopt("solver", solver)
        self.constraints = self.adopt("constraints", constraints)
        self.stop = self.adopt("stop", stop)
        self.history = self.adopt("history", history)
        self.cache = self.adopt("cache", cache)
        self.restoration = self.adopt("restoration", Restoration(region) if region.dependent else None)
        self.judge = self.adopt("judge", judge)
        self.front = self.adopt("front", front)
        self.archivist = self.adopt("archive", Archivist(region.d) if solver.archive_size else None)
        self.run.limits = &no_limits if judge is None else &judge.limits
        self.run.archive = &no_archive if self.archivist is None else &self.archivist.archive
        self.run.best = self.best = self.reals("best", region.d)
        self.run.sign = -1 if maximize else 1
        self.run.tally = Tally(
            evaluations=0, iterations=0, last_gain=0, best_value=INFINITY, best_violation=INFINITY, progress=0,
            max_evals=INT64_MAX if max_evals is None else min(max_evals, INT64_MAX),
            max_iter=INT64_MAX if max_iter is None else min(max_iter, INT64_MAX),
            open_ended=open_ended,
        )
        self.run.observed = stop is not None or history is not None
        self.trials = self.adopt("trials", Trials(solver.capacity, region.d, 1))
        self.equip(None, ThreadPool())

    cdef int equip(self, Objective objective, ThreadPool pool) except -1:
        cdef Py_ssize_t k, d = self.region.d
        cdef Py_ssize_t size = max(self.region.scratch_size, 0 if objective is None else objective.scratch_size)
        self.objective, self.pool = objective, pool
        if pool.threads > self.share_count or size > self.scratch_size:
            self.scratch_size = max(size, self.scratch_size)
            self.shares = <Share*>self.allocate(None, pool.threads * sizeof(Share), np.uint8)
            for k in range(pool.threads):
                self.shares[k].scratch = self.reals(None, self.scratch_size)
                if self.region.coded:
                    self.shares[k].decoded = self.reals(None, widest_tile(d) * d)
            self.share_count = pool.threads
        return 0

    cdef Count collect(self) noexcept nogil:
        """Add up what the threads counted, and start them from 0 again."""
        cdef Count total = Count(0, 0)
        cdef Py_ssize_t k
        for k in range(self.share_count):
            total.empty += self.shares[k].count.empty
            total.scored += self.shares[k].count.scored
            self.shares[k].count = Count(0, 0)
        return total

    cdef int propose(self) except -1 nogil:
        """Move and confine. Returns 1 if every point has been evaluated on the way."""
        cdef Tally* tally = &self.run.tally
        self.solver.propose(&self.run)
        self.batch = self.solver.batch()
        self.eager = (
            self.objective is not None and self.objective.tiled and self.judge is None and self.constraints is None
            and self.cache is None and self.batch.count <= tally.max_evals - tally.evaluations
        )
        self.pool.run(advance_tile, <void*>self, tile_count(self.batch), self.eager)
        self.empty = self.collect().empty
        if self.eager and not self.empty:
            return 1
        self.stage = MOVED
        if self.cache is not None:
            self.cache.prepare(self.batch)
        return 0

    cdef int screen(self) except -1 nogil:
        """Mend what is invalid, and open trials. After an exception it can be called again."""
        cdef Py_ssize_t i
        cdef const double* anchor = self.best if self.run.tally.best_violation < INFINITY else NULL
        if self.empty:
            for i in range(self.batch.count):  # any point may be moved, so early scores are dropped
                if self.batch.violation[i] != INFINITY:
                    self.batch.violation[i] = self.batch.value[i] = 0
            self.restoration.mend(self.batch, self.empty, anchor, self.shares.scratch)
            self.empty = 0
        if self.cache is not None:
            self.cache.hide(self.batch)
        if self.constraints is not None:
            self.constraints.apply(self.batch, &self.run)
            if self.judge is not None:
                self.judge.demote(self.batch)
            if self.cache is not None:  # a repair may lead to a known point
                self.cache.hide(self.batch)
        return self.open_trials()

    cdef int open_trials(self) except -1 nogil:
        """Open one for each valid point that the budget allows. The others never reach the objective."""
        cdef int64_t left = self.run.tally.max_evals - self.run.tally.evaluations
        cdef Py_ssize_t i, count = 0, d = self.region.d, m = 0 if self.constraints is None else self.constraints.m
        cdef Tile tile
        cdef Batch batch = self.batch[0]
        cdef int32_t* slots = self.trials.slots
        for i in range(batch.count):
            if batch.violation[i] == 0 and count < left:
                slots[count] = <int32_t>i
                count += 1
            elif batch.violation[i] == 0:
                batch.violation[i] = batch.value[i] = INFINITY
        if m != self.trials.m:
            self.trials.widen(m)
        self.trials.open(count)
        if count == batch.count:
            for i in range(tile_count(&batch)):
                tile = tile_of(&batch, i)
                kernels.unpack(&tile, self.trials.x + tile.first * d)
        else:
            for i in range(count):
                get_point(&batch, slots[i], self.trials.x + i * d)
        for i in range(count if self.region.coded else 0):
            self.region.decode_row(self.trials.x + i * d)
        for i in range(count if m else 0):
            memcpy(self.trials.constraints + i * m, self.constraints.values + slots[i] * m, m * sizeof(double))
        self.stage = HANDED
        return 0

    cdef int evaluate(self) except -1 nogil:
        """Whatever came back before an exception still counts."""
        cdef Py_ssize_t pending = self.trials.pending
        try:
            if pending and self.objective.compiled:
                self.grain = self.objective.grain or (pending + self.pool.threads - 1) // self.pool.threads
                self.pool.run(compute_rows, <void*>self, (pending + self.grain - 1) // self.grain, True)
            elif pending:
                call_python(self)
        finally:
            self.close_trials(self.collect().scored)
        return 0

    cdef int close_trials(self, Py_ssize_t calls) except -1 nogil:
        """Score the batch by the trials. `calls` were made for pending ones."""
        self.score(self.batch, self.trials)
        self.record(self.trials, calls + self.trials.count - self.trials.pending)
        if self.cache is not None:
            self.cache.exchange(self.batch, self.trials)
        if self.judge is not None:
            self.judge.close(self.trials)
        self.trials.count = self.trials.pending = 0
        self.stage = NONE
        return 0

    cdef int score(self, const Batch* batch, Trials trials) except -1 nogil:
        """NaN ranks after every number. Of several objectives, the first stands for all."""
        cdef double* value = batch.value
        cdef double* violation = batch.violation
        cdef const int32_t* slots = trials.slots
        cdef const double* values = trials.objectives
        cdef Py_ssize_t i, k = trials.k
        for i in range(trials.count):
            value[slots[i]] = self.run.sign * values[i * k] if trials.status[i] == COMPLETE else INFINITY
            violation[slots[i]] = 0 if trials.status[i] == COMPLETE else nan_violation()
        if trials.cut:
            trials.drop_unwanted()
            for i in range(trials.count):
                if trials.status[i] == PENDING:
                    value[slots[i]] = violation[slots[i]] = INFINITY
        if self.judge is not None:
            self.judge.score(batch, trials)
        return 0

    cdef int keep(self, const Batch* batch, Trials trials) except -1 nogil:
        """Archive a scored batch. Returns 1 if it holds a new best. `trials` is None if it needed none."""
        cdef Tally* tally = &self.run.tally
        cdef Py_ssize_t i = kernels.best_beating(
            batch.violation, batch.value, batch.count, tally.best_violation, tally.best_value
        )
        if self.archivist is not None:
            self.archivist.add(batch, trials, self.run.sign, self.solver.archive_size)
        if self.front is not None:
            self.front.add(batch, trials)
        if i < 0:
            return 0
        tally.best_violation, tally.best_value, tally.last_gain = batch.violation[i], batch.value[i], tally.iterations
        get_point(batch, i, self.best)
        if self.judge is not None:
            self.judge.note_best(trials, i)
        return 1

    cdef int record(self, Trials trials, Py_ssize_t calls) except -1 nogil:
        cdef Tally* tally = &self.run.tally
        cdef bint gain = self.keep(self.batch, trials)
        tally.evaluations += calls
        self.run.calls = calls
        if self.restoration is not None and self.restoration.stocked:
            self.restoration.remember(self.batch)
        if gain or calls:
            self.idle_points, self.idle_since = 0, tally.iterations
        else:
            self.idle_points += self.batch.count
        return 0

    cdef int conclude(self) except -1 nogil:
        """Let the solver learn from its batch."""
        cdef int outcome = self.solver.learn(&self.run, self.pool)
        self.solver.restate(&self.run, self.best)
        if outcome == UNDER_WAY and self.run.tally.evaluations < self.run.tally.max_evals and not self.trials.cut:
            return 0
        return self.end_iteration(outcome == SETTLED)

    cdef bint is_exhausted(self) noexcept nogil:
        """Whether the space has no new point, in a run that would rather end than repeat one."""
        return self.cache is not None and (self.run.tally.open_ended or self.cache.strict) and self.cache.exhausted()

    cdef int end_iteration(self, bint settled) except -1 nogil:
        """Show the run to its monitors, and decide whether it goes on."""
        cdef Tally* tally = &self.run.tally
        tally.iterations += 1
        tally.progress = min(1.0, max(
            <double>tally.evaluations / tally.max_evals, <double>tally.iterations / max(tally.max_iter, 1)
        ))
        if self.history is not None:
            self.history.observe(self.solver.population(), &self.run)
        if self.stop is not None and self.stop.observe(self.solver.population(), &self.run):
            self.ending = STOPPED
        elif tally.evaluations >= tally.max_evals:
            self.ending = MAX_EVALS
        elif tally.iterations > tally.max_iter:
            self.ending = MAX_ITER
        elif self.is_exhausted():
            self.ending = EXHAUSTED
        elif tally.open_ended and settled and (self.cache is None or not self.cache.finish()):
            self.ending = CONVERGED
        elif (
            tally.max_iter == INT64_MAX and self.idle_points >= IDLE_POINTS
            and tally.iterations - self.idle_since >= IDLE_ITERATIONS
        ):
            self.ending = CONVERGED if self.cache is not None and self.cache.strict and self.cache.count else FRUITLESS
        return 0

    cdef int step(self) except -1 nogil:
        if self.stage == NONE and self.propose():
            self.trials.next_id += self.batch.count
            self.record(None, self.batch.count)
        else:
            if self.stage == MOVED:
                self.screen()
            self.evaluate()
        self.conclude()
        self.unpolled += self.batch.count * self.batch.d
        if self.eager and self.unpolled < POLL_COORDINATES:
            return 0
        self.unpolled = 0
        return self.pool.poll()

    cdef int refuse_reentry(self) except -1 nogil:
        if self.proposing:
            raise RuntimeError("a constraint or a schedule cannot step the run that is calling it")
        return 0

    cdef int next_batch(self) except -1 nogil:
        self.refuse_reentry()
        self.proposing = True
        try:
            while self.ending == RUNNING and not self.trials.pending:
                if self.stage == NONE:
                    self.propose()
                if self.stage == MOVED:
                    self.screen()
                if not self.trials.pending:
                    self.close_trials(0)
                    self.conclude()
                    self.pool.poll()
        finally:
            self.proposing = False
        return 0

    cdef int accept(self) except -1 nogil:
        self.trials.finish(0, self.trials.pending)
        self.close_trials(self.trials.pending)
        return self.conclude()

    def advance(self, Objective objective not None, ThreadPool pool not None, iterations=None):
        """Run to the end, or for that many iterations."""
        cdef int64_t last = INT64_MAX if iterations is None else self.run.tally.iterations + iterations
        cdef ThreadPool alone = self.pool
        self.equip(objective, pool)
        try:
            with nogil:
                while self.ending == RUNNING and self.run.tally.iterations < last:
                    self.step()
        finally:
            self.equip(None, alone)

    def prepare(self):
        """Go on until there are points to evaluate, or the run ends."""
        with nogil:
            self.next_batch()

    def look_ahead(self):
        """Prepare, if the run could end before it has points to evaluate. In a plain box it cannot."""
        if self.stage != NONE or not (self.restoration is None and self.constraints is None and self.cache is None):
            self.prepare()

    def ask(self):
        """The points of the pending trials, as a new (n, d) array."""
        points = np.empty((self.trials.pending, self.region.d))
        memcpy(address(points), self.trials.x, self.trials.pending * self.region.d * sizeof(double))
        return points

    def tell(self, values):
        """Take one value for each of them, or with several objectives a row."""
        values = doubles(values)
        if not self.trials.pending or len(values) != self.trials.pending or values.ndim > 1 + (self.front is not None):
            raise ValueError(f"{self.trials.pending} points wait for values, not {values.shape}")
        self.trials.assign_all(values)
        with nogil:
            self.accept()

    @property
    def proposed(self):
        """Whether the solver has a batch out."""
        return self.stage != NONE

    def call_off(self):
        """End the run, unless it has ended."""
        if self.ending == RUNNING:
            self.ending = CALLED_OFF

    @property
    def tally(self):
        """The fields of contracts.pxd's Tally, as a dict."""
        return self.run.tally

    @property
    def best_point(self):
        """In the user's coordinates."""
        point = np.empty(self.region.d)
        cdef double* start = <double*>address(point)
        memcpy(start, self.best, self.region.d * sizeof(double))
        self.region.decode_row(start)
        return point

    cdef dict scalars(self):
        return <dict>self.tally | {
            "ending": <int>self.ending, "stage": <int>self.stage,
            "idle_points": self.idle_points, "idle_since": self.idle_since,
        }

    cdef int load_scalars(self, dict scalars) except -1:
        cdef Tally tally = scalars
        if min(tally.evaluations, tally.iterations, tally.last_gain) < 0 or not 0 <= tally.progress <= 1:
            raise ValueError(f"a run cannot have {tally}")
        self.run.tally = tally
        if not RUNNING <= scalars["ending"] <= EXHAUSTED:
            raise ValueError(f"a run cannot have the ending {scalars['ending']}")
        self.ending = Ending(scalars["ending"])
        self.idle_points, self.idle_since = scalars["idle_points"], scalars["idle_since"]
        if scalars["stage"] not in (NONE, MOVED, HANDED):
            raise ValueError(f"a batch cannot be at the stage {scalars['stage']}")
        self.require(self.trials.k == 1 or self.front is not None, scalars)
        self.batch, self.stage, self.empty = self.solver.batch(), scalars["stage"], 0
        if self.stage == HANDED:
            self.open_trials()
        return self.trials.resume()
