# build: hot
"""What row solvers share: the space, the batch, the best point and random numbers."""

import numpy as np

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, isfinite

from cpso._core.engine.contracts cimport SETTLED
from cpso._core.kernels.dispatch cimport kernels
from cpso._core.kernels.layout cimport CLAMP, PLACE, Tile, resize, tile_count, tile_of
from cpso._core.linalg.dense cimport clip
from cpso._core.linalg.sorting cimport argsort
from cpso._core.support.buffers cimport address, doubles
from cpso._core.support.threads cimport ThreadPool


cdef enum:
    CHUNK = 512  # random numbers drawn at a time, which fit on the stack


@cython.final
cdef class Workspace(Part):
    def __init__(self, Region region not None, Random random not None, Py_ssize_t capacity, starts=()):
        cdef Py_ssize_t j, d = region.d
        self.region, self.d, self.capacity = region, d, capacity
        self.random = self.adopt("random", random)
        self.points = self.adopt("points", Points(capacity, d, random))
        self.violation, self.value = self.points.batch.violation, self.points.batch.value
        self.window = self.adopt("window", Window(region, starts))
        self.low = self.reals(None, 2 * d)
        self.high = self.low + d
        self.best = Point(self.low, INFINITY, INFINITY)
        self.real = <unsigned char*>self.allocate(None, d, np.uint8)
        self.ranking = self.indices(None, 2 * capacity, capacity)
        for j in range(d):
            self.low[j], self.high[j] = region.program.box[2 * j], region.program.box[2 * j + 1]
            self.real[j] = self.high[j] > self.low[j] and not region.discrete[j]
            self.real_count += self.real[j]
            self.discrete_count += self.high[j] > self.low[j] and region.discrete[j]
        self.rows = self.reals(None, capacity * d)
        self.scratch = self.reals(None, region.scratch_size)

    cdef void follow(self, const Run* run) noexcept nogil:
        self.best = Point(run.best, run.tally.best_violation, run.tally.best_value)
        self.open_ended = run.tally.open_ended

    cdef void send(self, Py_ssize_t count) noexcept nogil:
        cdef Py_ssize_t k
        cdef Tile tile
        resize(&self.points.batch, count)
        if self.points.batch.rule == PLACE:
            self.points.draw()
            return
        for k in range(tile_count(&self.points.batch)):
            tile = tile_of(&self.points.batch, k)
            kernels.pack(self.rows + tile.first * self.d, &tile)

    cdef void receive(self) noexcept nogil:
        cdef Py_ssize_t k
        cdef Tile tile
        for k in range(tile_count(&self.points.batch)):
            tile = tile_of(&self.points.batch, k)
            kernels.unpack(&tile, self.rows + tile.first * self.d)
        self.points.batch.rule = CLAMP

    cdef double* point(self, Py_ssize_t i) noexcept nogil:
        return self.rows + i * self.d

    cdef Point scored(self, Py_ssize_t i) noexcept nogil:
        return Point(self.point(i), self.violation[i], self.value[i])

    cdef Point best_of_batch(self) noexcept nogil:
        return self.scored(self.rank(self.violation, self.value, self.points.batch.count)[0])

    cdef bint usable(self, Py_ssize_t i) noexcept nogil:
        return self.violation[i] == 0 and isfinite(self.value[i])

    cdef double behind(self, double value) noexcept nogil:
        return value - self.best.value if self.best.violation == 0 and value > self.best.value else 0

    cdef double negligible(self, double value) noexcept nogil:
        """It would take 10,000 such gains to catch up with the best, or it is rounding."""
        return 1e-4 * self.behind(value) + 16 * DBL_EPSILON * fabs(value)

    cdef Py_ssize_t scatter(self, Py_ssize_t count) noexcept nogil:
        cdef Py_ssize_t i, j
        cdef double low, high, centre
        if not self.window.zoomed:
            self.points.batch.rule = PLACE  # `send` draws them, and the engine finds their places
            return count
        self.draw(count)
        for j in range(self.d):
            if self.window.zoom[j] < 1:
                centre = clip(0, self.low[j], self.high[j])
                low = max(self.low[j], centre - self.window.unit[j] / 2)
                high = min(self.high[j], centre + self.window.unit[j] / 2)
                for i in range(count):
                    self.point(i)[j] = low + (high - low) * self.random.uniform()
        return count

    cdef void draw(self, Py_ssize_t count) noexcept nogil:
        resize(&self.points.batch, count)
        self.points.draw()
        self.region.confine_batch(&self.points.batch, PLACE, self.scratch)
        self.receive()

    cdef double spacing(self, Py_ssize_t j, double x) noexcept nogil:
        if not self.region.discrete[j]:
            return 0
        return (self.region.neighbour(j, x, 1) - self.region.neighbour(j, x, -1)) / 2

    cdef void find_limits(self, const double* point, double* limits) noexcept nogil:
        kernels.limits(&self.region.program, point, limits, self.scratch)

    cdef void uniforms(self, double* out, Py_ssize_t count) noexcept nogil:
        cdef double drawn[CHUNK]
        cdef Py_ssize_t k
        for k in range(count):
            if k % CHUNK == 0:
                kernels.uniforms(self.random.generator, drawn, min(count - k, <Py_ssize_t>CHUNK))
            out[k] = drawn[k % CHUNK]

    cdef void normals(self, double* out, Py_ssize_t count) noexcept nogil:
        cdef float drawn[CHUNK]
        cdef Py_ssize_t k, size
        while count > 0:
            size = min(count, <Py_ssize_t>CHUNK)
            kernels.normals(self.random.generator, drawn, size)
            for k in range(size):
                out[k] = drawn[k]
            out += size
            count -= size

    cdef const int32_t* rank(self, const double* violation, const double* value, Py_ssize_t count) noexcept nogil:
        argsort(self.ranking, violation, value, count)
        return self.ranking


cdef class RowSolver(Solver):
    """Its batches hold up to `capacity` points, or as many as the workspace has room for."""

    def __init__(self, Workspace work not None, Py_ssize_t capacity):
        self.work, self.capacity = work, min(capacity, work.capacity)

    cdef int propose(self, const Run* run) except -1 nogil:
        self.work.follow(run)
        self.work.send(self.fill())
        return 0

    cdef Batch* batch(self) noexcept nogil:
        return &self.work.points.batch

    cdef int learn(self, const Run* run, ThreadPool pool) except -1 nogil:
        self.work.follow(run)
        self.work.receive()
        return self.update(self.work.points.batch.count)

    cdef Py_ssize_t fill(self) noexcept nogil:
        return self.work.scatter(self.capacity)

    cdef int update(self, Py_ssize_t count) noexcept nogil:
        return SETTLED

    cdef bint start(self, Point point) noexcept nogil:
        return True

    def start_at(self, x, double value):
        """Begin at a valid point whose value is known, to run outside a portfolio."""
        x = doubles(x).reshape(self.work.d)
        return self.start(Point(<double*>address(x), 0, value))
