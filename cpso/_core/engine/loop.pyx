"""The one loop of every method: move, confine, evaluate, remember."""

import numpy as np

from libc.math cimport INFINITY, NAN
from libc.stdint cimport INT64_MAX
from libc.string cimport memcpy, memset

from cpso._core.engine.contracts cimport SETTLED, UNDER_WAY, Tally
from cpso._core.kernels.dispatch cimport kernels
from cpso._core.kernels.layout cimport KEPT, MAX_LANES, Tile, get_point, nan_violation, tile_count, tile_of
from cpso._core.support.buffers cimport address, doubles


cdef enum:  # a run with no limit on iterations gives up after this many in vain, of both
    IDLE_POINTS = 50000
    IDLE_ITERATIONS = 200


cdef enum:  # our own functions are so quick that reading the clock after every small batch would show
    POLL_COORDINATES = 1024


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
        (<Engine>context).objective.compute_tile(&tile, values, share.scratch)
        kernels.score(&tile, values, (<Engine>context).run.sign)


cdef void compute_rows(void* context, Py_ssize_t index, Py_ssize_t thread) noexcept nogil:
    cdef Share* share = (<Engine>context).shares + thread
    cdef Py_ssize_t d = (<Engine>context).region.d, first = index * (<Engine>context).grain
    cdef Py_ssize_t count = min((<Engine>context).grain, (<Engine>context).pending - first)
    (<Engine>context).objective.compute(
        (<Engine>context).rows + first * d, count, d, (<Engine>context).values + first, share.scratch
    )
    share.count.scored += count


cdef int call_python(Engine engine) except -1 with gil:
    engine.objective.calls = 0
    try:
        engine.objective.call(engine.rows, engine.pending, engine.region.d, engine.values)
    finally:
        engine.shares.count.scored = engine.objective.calls
    return 0


cdef class Engine(Part):
    """Drives a search through a region, and is the only place that counts evaluations and keeps the best."""

    def __init__(
        self, Region region not None, Solver solver not None, *, max_evals=None, max_iter=None,
        bint open_ended=False, bint maximize=False, ConstraintHandler constraints=None,
        Monitor stop=None, Monitor history=None,
    ):
        self.region = region
        self.solver = self.adopt("solver", solver)
        self.constraints = self.adopt("constraints", constraints)
        self.stop = self.adopt("stop", stop)
        self.history = self.adopt("history", history)
        self.restoration = self.adopt("restoration", Restoration(region) if region.dependent else None)
        self.run.best = self.best = self.reals("best", region.d)
        self.run.sign = -1 if maximize else 1
        self.run.tally = Tally(
            evaluations=0, iterations=0, last_gain=0, best_value=INFINITY, best_violation=INFINITY, progress=0,
            max_evals=INT64_MAX if max_evals is None else min(max_evals, INT64_MAX),
            max_iter=INT64_MAX if max_iter is None else min(max_iter, INT64_MAX),
            open_ended=open_ended,
        )
        self.chosen = self.indices(None, solver.capacity, solver.capacity)
        self.rows = self.reals(None, solver.capacity * region.d)
        self.values = self.reals("values", solver.capacity)
        self.equip(None, ThreadPool())

    cdef int equip(self, Objective objective, ThreadPool pool) except -1:
        cdef Py_ssize_t k
        self.objective, self.pool = objective, pool
        if pool.threads > self.share_count:
            self.shares = <Share*>self.allocate(None, pool.threads * sizeof(Share), np.uint8)
            for k in range(pool.threads):
                self.shares[k].scratch = self.reals(None, self.region.scratch_size)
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
        self.solver.plan(&self.run)
        self.batch = self.solver.batch()
        self.eager = (
            self.objective is not None and self.objective.tiled and self.constraints is None
            and not self.region.coded and self.batch.count <= tally.max_evals - tally.evaluations
        )
        self.pool.run(advance_tile, <void*>self, tile_count(self.batch))
        cdef Py_ssize_t i, empty = self.collect().empty
        if self.eager and not empty:
            return 1
        if empty:
            for i in range(self.batch.count):  # the restoration may move any point, so early scores are dropped
                if self.batch.violation[i] != INFINITY:
                    self.batch.violation[i] = self.batch.value[i] = 0
            self.restoration.mend(
                self.batch, empty, self.best if tally.best_violation < INFINITY else NULL, self.shares.scratch
            )
        if self.constraints is not None:
            self.constraints.apply(self.batch, &self.run)
        self.choose()
        return 0

    cdef void choose(self) noexcept nogil:
        """Copy out the valid points that the budget allows. The others never reach the objective."""
        cdef int64_t left = self.run.tally.max_evals - self.run.tally.evaluations
        cdef Py_ssize_t i, count = 0, d = self.region.d
        cdef Tile tile
        cdef Batch batch = self.batch[0]
        cdef int32_t* chosen = self.chosen
        cdef double* values = self.values
        for i in range(batch.count):
            if batch.violation[i] == 0 and count < left:
                chosen[count], values[count] = <int32_t>i, NAN
                count += 1
            elif batch.violation[i] == 0:
                batch.violation[i] = batch.value[i] = INFINITY
        if count == self.batch.count:
            for i in range(tile_count(self.batch)):
                tile = tile_of(self.batch, i)
                kernels.unpack(&tile, self.rows + tile.first * d)
        else:
            for i in range(count):
                get_point(self.batch, self.chosen[i], self.rows + i * d)
        if self.region.coded:
            for i in range(count):
                self.region.decode_row(self.rows + i * d)
        self.pending, self.asked = count, True

    cdef int evaluate(self) except -1 nogil:
        """Fill `values`. Whatever came back before an exception still counts."""
        try:
            if self.pending and self.objective.compiled:
                self.grain = self.objective.grain or (self.pending + self.pool.threads - 1) // self.pool.threads
                self.pool.run(compute_rows, <void*>self, (self.pending + self.grain - 1) // self.grain)
            elif self.pending:
                call_python(self)
        finally:
            self.score()
            self.record(self.collect().scored)
        return 0

    cdef void score(self) noexcept nogil:
        """Give the chosen points their values, so that NaN ranks after every number."""
        cdef double value
        cdef Py_ssize_t i
        for i in range(self.pending):
            value = self.values[i]
            self.batch.value[self.chosen[i]] = self.run.sign * value if value == value else INFINITY
            self.batch.violation[self.chosen[i]] = 0 if value == value else nan_violation()
        self.pending, self.asked = 0, False

    cdef void record(self, Py_ssize_t calls) noexcept nogil:
        cdef Tally* tally = &self.run.tally
        cdef Py_ssize_t i = kernels.best_beating(
            self.batch.violation, self.batch.value, self.batch.count, tally.best_violation, tally.best_value
        )
        cdef bint gain = i >= 0
        tally.evaluations += calls
        if self.restoration is not None and self.restoration.stocked:
            self.restoration.remember(self.batch)
        if gain:
            tally.best_violation, tally.best_value = self.batch.violation[i], self.batch.value[i]
            tally.last_gain = tally.iterations
            get_point(self.batch, i, self.best)
        if gain or calls:
            self.idle_points, self.idle_since = 0, tally.iterations
        else:
            self.idle_points += self.batch.count

    cdef int conclude(self) except -1 nogil:
        """Let the search learn, and at the end of an iteration decide whether the run goes on."""
        cdef Tally* tally = &self.run.tally
        cdef int outcome = self.solver.learn(&self.run, self.pool)
        cdef bint spent = tally.evaluations >= tally.max_evals
        self.solver.restate(tally, self.best)
        if outcome == UNDER_WAY and not spent:
            return 0
        tally.iterations += 1
        tally.progress = min(1.0, max(
            <double>tally.evaluations / tally.max_evals, <double>tally.iterations / max(tally.max_iter, 1)
        ))
        if self.history is not None:
            self.history.observe(self.solver.population(), &self.run)
        if self.stop is not None and self.stop.observe(self.solver.population(), &self.run):
            self.ending = STOPPED
        elif spent:
            self.ending = MAX_EVALS
        elif tally.iterations > tally.max_iter:
            self.ending = MAX_ITER
        elif outcome == SETTLED and tally.open_ended:
            self.ending = CONVERGED
        elif (
            tally.max_iter == INT64_MAX and self.idle_points >= IDLE_POINTS
            and tally.iterations - self.idle_since >= IDLE_ITERATIONS
        ):
            self.ending = FRUITLESS
        return 0

    cdef int step(self) except -1 nogil:
        if not self.asked and self.propose():
            self.record(self.batch.count)
        else:
            self.evaluate()
        self.conclude()
        self.unpolled += self.batch.count * self.batch.d
        if self.eager and self.unpolled < POLL_COORDINATES:
            return 0
        self.unpolled = 0
        return self.pool.poll()

    cdef int next_batch(self) except -1 nogil:
        while self.ending == RUNNING and not self.asked:
            self.propose()
            if not self.pending:
                self.accept()
                self.pool.poll()
        return 0

    cdef int accept(self) except -1 nogil:
        cdef Py_ssize_t calls = self.pending
        self.score()
        self.record(calls)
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

    def ask(self):
        """The points that wait for values, as a new (n, d) array."""
        points = np.empty((self.pending, self.region.d))
        memcpy(address(points), self.rows, self.pending * self.region.d * sizeof(double))
        return points

    def tell(self, values):
        """Take one value for each point that waits."""
        values = doubles(values)
        if not self.asked or values.shape != (self.pending,):
            raise ValueError(f"{self.pending} points wait for values, not {values.shape}")
        memcpy(self.values, address(values), self.pending * sizeof(double))
        with nogil:
            self.accept()

    def call_off(self):
        """End the run, unless it has ended."""
        if self.ending == RUNNING:
            self.ending = CALLED_OFF

    @property
    def tally(self):
        """The fields of search.pxd's Tally, as a dict."""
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
            "ending": <int>self.ending, "asked": self.asked,
            "idle_points": self.idle_points, "idle_since": self.idle_since,
        }

    cdef int load_scalars(self, dict scalars) except -1:
        cdef Tally tally = scalars
        if min(tally.evaluations, tally.iterations, tally.last_gain) < 0 or not 0 <= tally.progress <= 1:
            raise ValueError(f"a run cannot have {tally}")
        self.run.tally = tally
        if not RUNNING <= scalars["ending"] <= FRUITLESS:
            raise ValueError(f"a run cannot have the ending {scalars['ending']}")
        self.ending = Ending(scalars["ending"])
        self.idle_points, self.idle_since = scalars["idle_points"], scalars["idle_since"]
        self.pending, self.asked = 0, False
        if scalars["asked"]:
            told = self.array_of("values").copy()  # what came back before the run was saved
            self.batch = self.solver.batch()
            self.choose()
            np.copyto(self.array_of("values"), told)
        return 0
