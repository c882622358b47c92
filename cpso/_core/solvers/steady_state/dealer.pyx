"""Deals a solver's batches point by point. See dealer.pxd."""

cimport cython
from libc.math cimport INFINITY

from cpso._core.engine.contracts cimport SETTLED, UNDER_WAY
from cpso._core.engine.steady_state cimport copy_point
from cpso._core.kernels.layout cimport CLAMP, KEPT, Tile, tile_count, tile_of

cdef double LOST = 8  # usual times away, after which the solver goes on as if a point could not be evaluated


@cython.final
cdef class Dealer(Part):
    """For a solver that its engine saves. `proposed` says that it has a confined batch, and waits for values."""

    def __init__(self, Solver solver not None, Region region not None, bint proposed):
        self.solver, self.region, self.pool = solver, region, ThreadPool()
        self.scratch = self.reals(None, region.scratch_size)
        if proposed:
            self.begin()

    cdef int64_t deal(self, const Run* run, Batch* single, double crowd) except -2 nogil:
        cdef State* now = &self.now
        if now.open and now.dealt >= self.solver.batch().count:
            now.waited += 1
            if now.waited <= LOST * crowd:
                return -1
            self.close_batch(run)
        if not now.open:
            self.open_batch(run)
        copy_point(single, 0, self.solver.batch(), now.dealt)
        single.rule = CLAMP
        now.dealt += 1
        return now.first + now.dealt - 1

    cdef int open_batch(self, const Run* run) except -1 nogil:
        self.solver.propose(run)
        cdef Batch* batch = self.solver.batch()
        cdef Py_ssize_t k
        cdef Tile tile
        for k in range(tile_count(batch)):
            tile = tile_of(batch, k)
            self.solver.move(&tile, self.scratch)
            if batch.rule != KEPT:
                self.region.confine_tile(&tile, batch.rule, self.scratch)
        self.begin()
        return 0

    cdef void begin(self) noexcept nogil:
        cdef Batch* batch = self.solver.batch()
        cdef Py_ssize_t i
        for i in range(batch.count):
            batch.violation[i] = batch.value[i] = INFINITY
        self.now.open = True

    cdef int collect(self, const Run* run, const Batch* single, int64_t ticket) except -1 nogil:
        """A result that comes after its batch was given up is of no use to the solver."""
        cdef State* now = &self.now
        if not now.first <= ticket < now.first + now.dealt:
            return 0
        cdef Batch* batch = self.solver.batch()
        cdef Py_ssize_t i = ticket - now.first
        copy_point(batch, i, single, 0)
        batch.violation[i], batch.value[i] = single.violation[0], single.value[0]
        now.back, now.calls = now.back + 1, now.calls + run.calls
        return self.close_batch(run) if now.back >= batch.count else 0

    cdef int close_batch(self, const Run* run) except -1 nogil:
        cdef Run own = run[0]
        own.calls = self.now.calls
        cdef int outcome = self.solver.learn(&own, self.pool)
        cdef bint settled = self.now.settled if outcome == UNDER_WAY else outcome == SETTLED
        self.now = State(False, self.now.first + self.now.dealt, dealt=0, back=0, calls=0, waited=0, settled=settled)
        return 0

    cdef dict scalars(self):
        return self.now

    cdef int load_scalars(self, dict scalars) except -1:
        self.now = scalars
        return self.require(0 <= self.now.dealt <= self.solver.capacity and 0 <= self.now.first < 2**62, scalars)
