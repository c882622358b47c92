"""Moving and evaluating on a pool's threads. See runner.pxd."""

import numpy as np

cimport cython
from libc.string cimport memset

from cpso._core.engine.trials cimport PENDING, Table
from cpso._core.kernels.dispatch cimport kernels
from cpso._core.kernels.layout cimport KEPT, MAX_LANES, Tile, tile_count, tile_of, widest_tile
from cpso._core.support.buffers cimport address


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


cdef void move_tile(void* runner, Py_ssize_t index, Py_ssize_t thread) noexcept nogil:
    cdef Share* share = (<Runner>runner).shares + thread
    cdef Batch* batch = (<Runner>runner).batch
    cdef Tile tile = tile_of(batch, index)
    cdef double values[MAX_LANES]
    (<Runner>runner).solver.move(&tile, share.scratch)
    cdef Py_ssize_t empty = 0
    if batch.rule != KEPT:
        empty = (<Runner>runner).region.confine_tile(&tile, batch.rule, share.scratch)
        share.count += empty
    elif not (<Runner>runner).fused:
        memset(tile.value, 0, tile.count * sizeof(double))
        memset(tile.violation, 0, tile.count * sizeof(double))
    if (<Runner>runner).fused and not empty:
        if (<Runner>runner).region.coded:
            decode_tile((<Runner>runner).region, &tile, share)
        (<Runner>runner).evaluator.compute_tile(&tile, values, share.scratch)
        kernels.score(&tile, values, (<Runner>runner).trials.table.sign)


cdef void compute_rows(void* runner, Py_ssize_t index, Py_ssize_t thread) noexcept nogil:
    cdef Share* share = (<Runner>runner).shares + thread
    cdef const Table* t = &(<Runner>runner).trials.table
    cdef Py_ssize_t i, size = (<Runner>runner).size, first = t.batch + index * (<Runner>runner).grain
    cdef Py_ssize_t count = min((<Runner>runner).grain, t.end - first)
    cdef double* answers = (<Runner>runner).answers + (first - t.batch) * size
    cdef bint derived = (<Runner>runner).trials.derived
    if t.status[first] != PENDING:
        return
    if derived:
        (<Runner>runner).evaluator.differentiate(t.x + first * t.d, count, t.d, answers, share.scratch)
    else:
        (<Runner>runner).evaluator.compute(t.x + first * t.d, count, t.d, answers, share.scratch)
    for i in range(count):
        (<Runner>runner).trials.finish(first + i, answers + i * size)
        if derived:
            (<Runner>runner).trials.take_jacobian(first + i, answers + i * size + t.k + t.after)
    share.count += count


cdef int call_python(Runner runner) except -1 with gil:
    runner.evaluator.calls = 0
    try:
        runner.evaluator.call(runner.trials)
    finally:
        runner.calls = runner.evaluator.calls
    return 0


@cython.final
cdef class Runner(Part):
    def __init__(self, Region region not None, Solver solver not None, Trials trials not None):
        self.region, self.solver, self.trials = region, solver, trials
        self.equip(None, ThreadPool())

    cdef int equip(self, Evaluator evaluator, ThreadPool pool) except -1:
        cdef Py_ssize_t k, d = self.region.d
        cdef Py_ssize_t size = max(self.region.scratch_size, 0 if evaluator is None else evaluator.scratch_size)
        self.evaluator, self.pool, self.prepared = evaluator, pool, False
        if pool.threads > self.share_count or size > self.scratch_size:
            self.scratch_size = max(size, self.scratch_size)
            self.shares = <Share*>self.allocate(None, pool.threads * sizeof(Share), np.uint8)
            for k in range(pool.threads):
                self.shares[k].scratch = self.reals(None, self.scratch_size)
                if self.region.coded:
                    self.shares[k].decoded = self.reals(None, widest_tile(d) * d)
            self.share_count = pool.threads
        return 0

    cdef Py_ssize_t collect(self) noexcept nogil:
        """Add up what the threads counted, and start them from 0 again."""
        cdef Py_ssize_t k, total = 0
        for k in range(self.share_count):
            total, self.shares[k].count = total + self.shares[k].count, 0
        return total

    cdef Py_ssize_t move(self, Batch* batch, bint fused) except -1 nogil:
        self.batch, self.fused = batch, fused
        self.pool.run(move_tile, <void*>self, tile_count(batch), fused)
        return self.collect()

    cdef int evaluate(self) except -1 nogil:
        cdef const Table* t = &self.trials.table
        cdef Py_ssize_t count = t.end - t.batch, pending = self.trials.count(PENDING)
        self.calls = 0
        if not pending:
            return 0
        if not self.evaluator.compiled:
            return call_python(self)
        if self.trials.derived and not self.prepared:
            with gil:
                self.evaluator.prepare_derivatives()
                self.equip(self.evaluator, self.pool)
                self.prepared = True
        self.size = self.evaluator.width * (1 + t.d * self.trials.derived)
        if count * self.size > self.room:
            with gil:
                self.buffer = np.empty(2 * count * self.size)
                self.answers, self.room = <double*>address(self.buffer), len(self.buffer)
        # A batch from a checkpoint may have finished trials among the others.
        self.grain = 1 if pending < count else self.evaluator.grain or (count - 1) // self.pool.threads + 1
        try:
            self.pool.run(compute_rows, <void*>self, (count - 1) // self.grain + 1, True)
        finally:
            self.calls = self.collect()
        return 0
