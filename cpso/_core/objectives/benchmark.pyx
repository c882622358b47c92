"""The kernels' benchmark functions as objectives."""

from cpso._core.kernels.dispatch cimport kernels
from cpso._core.kernels.layout cimport LANES, Tile, widest_tile
from cpso._core.support.buffers cimport doubles


cdef class Benchmark(Evaluator):
    """The kernel function of that name. Call it with one point, or with the rows of an (n, d) array."""

    def __init__(self, str name):
        self.function = kernels.function(name.encode())
        if self.function == NULL:
            raise ValueError(f"there is no compiled function named {name!r}")
        self.compiled = self.tiled = self.threaded = True
        self.grain = 256

    cdef void compute_tile(self, const Tile* tile, double* values, double* scratch) noexcept nogil:
        self.function(tile.x, tile.d, tile.stride, tile.lanes, values)

    cdef void compute(
        self, const double* rows, Py_ssize_t count, Py_ssize_t d, double* values, double* scratch
    ) noexcept nogil:
        cdef Tile tile
        cdef Py_ssize_t i, j
        tile.x, tile.d, tile.stride = scratch + 2 * d * widest_tile(d), d, LANES
        while count > 0:
            tile.count = tile.lanes = min(count, LANES)
            for i in range(tile.lanes):
                for j in range(d):
                    tile.x[j * LANES + i] = rows[i * d + j]
            self.compute_tile(&tile, values, scratch)
            rows += LANES * d
            values += LANES
            count -= LANES

    def __call__(self, x):
        points = doubles(x)
        if points.ndim > 2:
            raise ValueError(f"expected a point or an (n, d) array, not shape {points.shape}")
        self.check(points.shape[points.ndim - 1])
        return self.values(points) if points.ndim == 2 else self.values(points[None]).item()
