# build: hot
"""What the phases of the default method share: the space, the batch, the best point and random numbers."""

import numpy as np

from libc.math cimport isfinite

from cpso._core.kernels.dispatch cimport kernels
from cpso._core.kernels.layout cimport CLAMP, PLACE, Tile, better, resize, set_point, tile_count, tile_of


cdef enum:
    CHUNK = 512  # random numbers drawn at a time


cdef int require(bint plausible, dict scalars) except -1:
    if not plausible:
        raise ValueError(f"the default method cannot be in the state {scalars}")
    return 0


cdef class Ground(Part):
    def __init__(self, Region region not None, Random random not None, Py_ssize_t capacity):
        cdef Py_ssize_t j, d = region.d
        self.region, self.d, self.capacity, self.dependent = region, d, capacity, region.dependent
        self.random = self.adopt("random", random)
        self.points = self.adopt("points", Points(capacity, d, random))
        self.width, self.whole = region.program.width, region.whole
        self.low = self.reals(None, 2 * d)
        self.high = self.low + d
        self.real = <unsigned char*>self.allocate(None, d, np.uint8)
        self.order = <int32_t*>self.allocate(None, d + capacity, np.int32)
        self.ranking = self.order + d
        for j in range(d):
            self.low[j], self.high[j] = region.program.box[2 * j], region.program.box[2 * j + 1]
            self.real[j] = self.width[j] > 0 and not self.whole[j]
            self.real_count += self.real[j]
            self.movers += self.width[j] > 0
            self.order[j] = region.program.steps[j].variable
        self.rows = self.reals(None, capacity * d)
        self.scratch = self.reals(None, region.scratch_size)

    cdef void follow(self, const Run* run) noexcept nogil:
        self.best, self.best_violation, self.best_value = run.best, run.tally.best_violation, run.tally.best_value

    cdef void send(self, Py_ssize_t count) noexcept nogil:
        cdef Py_ssize_t i
        resize(&self.points.batch, count)
        if self.points.batch.rule == PLACE:
            self.points.draw()
            return
        for i in range(count):
            set_point(&self.points.batch, i, self.rows + i * self.d)

    cdef void receive(self, const Batch* batch) noexcept nogil:
        cdef Py_ssize_t k
        cdef Tile tile
        for k in range(tile_count(batch)):
            tile = tile_of(batch, k)
            kernels.unpack(&tile, self.rows + tile.first * self.d)
        self.violation, self.value = batch.violation, batch.value
        self.points.batch.rule = CLAMP

    cdef double* point(self, Py_ssize_t i) noexcept nogil:
        return self.rows + i * self.d

    cdef bint usable(self, Py_ssize_t i) noexcept nogil:
        return self.violation[i] == 0 and isfinite(self.value[i])

    cdef double behind(self, double value) noexcept nogil:
        return value - self.best_value if self.best_violation == 0 and value > self.best_value else 0

    cdef Py_ssize_t scatter(self, Py_ssize_t count) noexcept nogil:
        self.points.batch.rule = PLACE
        return count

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
        """Shell sort, which needs no more memory and orders ties alike on every platform."""
        cdef int32_t* ranking = self.ranking
        cdef Py_ssize_t i, k, gap = 1
        cdef int32_t item
        for i in range(count):
            ranking[i] = <int32_t>i
        while 9 * gap < count:
            gap = 3 * gap + 1
        while gap:
            for i in range(gap, count):
                item, k = ranking[i], i - gap
                while k >= 0 and better(violation[item], value[item], violation[ranking[k]], value[ranking[k]]):
                    ranking[k + gap] = ranking[k]
                    k -= gap
                ranking[k + gap] = item
            gap //= 3
        return ranking


cdef class Phase(Part):
    cdef Py_ssize_t plan(self) noexcept nogil:
        return 0

    cdef bint learn(self, Py_ssize_t count) noexcept nogil:
        return False

    cdef bint midway(self) noexcept nogil:
        return False
