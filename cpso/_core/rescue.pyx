"""Valid points for spaces so thin that independent draws nearly always meet an empty interval."""

from libc.math cimport ldexp

from .dispatch cimport kernels
from .layout cimport CLAMP, PLACE, Tile, get_point, tile_count, tile_of


cdef enum:
    ATTEMPTS = 24


cdef void adopt_valid(const Tile* tile, const Tile* trial) noexcept nogil:
    """Replace each empty point by its trial, where that is valid. The velocity ends there."""
    cdef Py_ssize_t i, j
    for i in range(tile.count):
        if tile.flaw[i] != 0 and trial.flaw[i] == 0:
            tile.flaw[i] = tile.value[i] = 0
            for j in range(tile.d):
                tile.x[j * tile.stride + i] = trial.x[j * tile.stride + i]
                if tile.v != NULL:
                    tile.v[j * tile.stride + i] = 0


cdef void rescue_tile(
    const Program* program, const Tile* tile, const double* anchor, double* stack, double* scratch
) noexcept nogil:
    """Halve the way to the anchor, or with none, draw points whose variables share a quantile near 0 or 1."""
    cdef Tile trial = tile[0]
    cdef double value[64]
    cdef double flaw[64]
    cdef double quantile[64]
    cdef Py_ssize_t attempt, i, j, empty
    trial.x, trial.v, trial.value, trial.flaw = scratch, NULL, value, flaw
    for attempt in range(ATTEMPTS):
        empty = 0
        for i in range(tile.count):
            empty += tile.flaw[i] != 0
        if empty == 0:
            return
        kernels.uniforms(tile.generator, quantile, tile.lanes)
        for i in range(tile.lanes):
            quantile[i] = ldexp(quantile[i], -<int>attempt)
        for j in range(tile.d):
            for i in range(tile.lanes):
                if anchor != NULL:
                    trial.x[j * tile.stride + i] = anchor[j] + quantile[i] * (tile.x[j * tile.stride + i] - anchor[j])
                else:
                    trial.x[j * tile.stride + i] = quantile[i] if (attempt + i) % 2 else 1 - quantile[i]
        kernels.confine(program, &trial, PLACE if anchor == NULL else CLAMP, stack, scratch + tile.d * tile.stride)
        adopt_valid(tile, &trial)


cdef void rescue(
    const Program* program, const Batch* batch, const double* anchor, double* stack, double* scratch
) noexcept nogil:
    cdef Tile tile
    cdef Py_ssize_t i, k
    for k in range(tile_count(batch)):
        tile = tile_of(batch, k)
        rescue_tile(program, &tile, anchor, stack, scratch + batch.d)
        for i in range(tile.count):
            if anchor == NULL and tile.flaw[i] == 0:
                get_point(batch, tile.first + i, scratch)
                anchor = scratch
