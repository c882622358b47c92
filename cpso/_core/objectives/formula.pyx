"""A compiled formula as an objective."""

from cpso._core.engine.contracts cimport Objective
from cpso._core.kernels.dispatch cimport kernels
from cpso._core.kernels.layout cimport LANES, MAX_LANES, Tile
from cpso._core.support.machine cimport Machine


cdef enum:
    SHARED_CYCLES = 5000     # a point that takes this long is worth sharing a tile among threads for
    SLOW_CYCLES = 1000000    # and one that takes this long, looking for Ctrl-C within a tile


cdef class FormulaObjective(Objective):
    """Runs a machine with one value for each point, on up to `threads` threads."""

    cdef Machine machine

    def __init__(self, Machine machine not None, Py_ssize_t threads=1):
        self.machine, self.scratch_size = machine, machine.workspace_size
        self.compiled = self.threaded = True
        self.tiled = machine.cycles < (SHARED_CYCLES if threads > 1 else SLOW_CYCLES)
        self.grain = MAX_LANES if self.tiled else LANES if machine.code.bands else 1

    cdef void compute(
        self, const double* rows, Py_ssize_t count, Py_ssize_t d, double* values, double* scratch
    ) noexcept nogil:
        kernels.evaluate(&self.machine.code, rows, d, 1, count, values, scratch)

    cdef void compute_tile(self, const Tile* tile, double* values, double* scratch) noexcept nogil:
        kernels.evaluate(&self.machine.code, tile.x, 1, tile.stride, tile.count, values, scratch)
