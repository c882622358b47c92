"""The memory of a batch."""

import numpy as np

from cpso._core.kernels.dispatch cimport kernels
from cpso._core.kernels.layout cimport (
    CLAMP, KEPT, LANES, PLACE, Generator, Tile, resize, round_up, set_point, tile_count, tile_of, widest_tile,
)
from cpso._core.support.buffers cimport address, doubles
from cpso._core.support.random cimport Random


cdef object rows_of(const Batch* batch, const double* tiles):
    rows = np.empty((batch.count, batch.d))
    cdef double* out = <double*>address(rows)
    cdef Batch source = batch[0]
    cdef Tile tile
    cdef Py_ssize_t k
    source.x = <double*>tiles
    for k in range(tile_count(batch)):
        tile = tile_of(&source, k)
        kernels.unpack(&tile, out + tile.first * batch.d)
    return rows


cdef class Points(Part):
    """Room for `capacity` points of `d` variables, with velocities if `moving`. `random` seeds the tiles."""

    def __init__(self, Py_ssize_t capacity, Py_ssize_t d, Random random=None, bint moving=False):
        cdef Py_ssize_t k, stride = min(round_up(max(capacity, 1), LANES), widest_tile(d))
        self.capacity = capacity
        self.room = round_up(capacity, stride)
        self.batch.x = self.reals("x", self.room * d)
        self.batch.v = self.reals("v", self.room * d) if moving else NULL
        self.batch.value = self.reals("value", self.room)
        self.batch.violation = self.reals("violation", self.room)
        self.batch.generators = <Generator*>self.allocate(
            "generators", self.room // stride * sizeof(Generator) // 8, np.uint64
        )
        self.batch.d = d
        self.batch.stride = stride
        self.batch.rule = CLAMP
        resize(&self.batch, capacity)
        if random is not None:
            for k in range(self.room // stride):
                random.seed(self.batch.generators + k)

    cdef void draw(self) noexcept nogil:
        cdef Tile tile
        cdef Py_ssize_t k
        self.batch.rule = PLACE
        for k in range(tile_count(&self.batch)):
            tile = tile_of(&self.batch, k)
            kernels.uniforms(tile.generator, tile.x, tile.stride * tile.d)
            if tile.v != NULL:
                kernels.uniforms(tile.generator, tile.v, tile.stride * tile.d)

    cdef dict scalars(self):
        return {"count": self.batch.count, "rule": <int>self.batch.rule}

    cdef int load_scalars(self, dict scalars) except -1:
        if not (0 <= scalars["count"] <= self.capacity and 0 <= scalars["rule"] <= <int>KEPT):
            raise ValueError(f"a batch of at most {self.capacity} points cannot have {scalars}")
        resize(&self.batch, scalars["count"])
        self.batch.rule = scalars["rule"]
        return 0

    def fill(self, rows):
        """Propose the points of an (n, d) array."""
        rows = doubles(rows)
        if rows.shape[1:] != (self.batch.d,) or len(rows) > self.capacity:
            raise ValueError(f"{rows.shape} does not fit a batch of ({self.capacity}, {self.batch.d})")
        cdef const double* start = <double*>address(rows)
        cdef Py_ssize_t i
        resize(&self.batch, len(rows))
        for i in range(self.batch.count):
            set_point(&self.batch, i, start + i * self.batch.d)
