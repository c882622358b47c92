"""The evaluator of a compiled formula."""

from cpso._core.engine.contracts cimport Evaluator
from cpso._core.kernels.layout cimport LANES, MAX_LANES, Tile
from cpso._core.support.machine cimport Machine

from cpso._core.support.machine import compile_hot


cdef enum:
    SHARED_CYCLES = 5000     # a point that takes this long is worth sharing a tile among threads for
    SLOW_CYCLES = 1000000    # and one that takes this long, looking for Ctrl-C within a tile


cdef class FormulaEvaluator(Evaluator):
    """Runs a machine that gives each point's answer, on up to `threads` threads.

    `derive()`, if given, returns the machine for answers with their Jacobians. Only a run that needs it calls that.
    """

    cdef readonly Machine machine
    cdef Machine derivatives
    cdef object derive

    def __init__(self, Machine machine not None, Py_ssize_t threads=1, derive=None):
        self.machine, self.width, self.scratch_size = machine, machine.code.result_count, machine.workspace_size
        self.compiled = self.threaded = True
        self.derive, self.differentiable = derive, derive is not None
        self.tiled = machine.cycles < (SHARED_CYCLES if threads > 1 else SLOW_CYCLES)
        self.grain = MAX_LANES if self.tiled else LANES if machine.code.bands else 1
        compile_hot()  # runs that are too short to poll may still add up

    cdef void compute(
        self, const double* rows, Py_ssize_t count, Py_ssize_t d, double* values, double* scratch
    ) noexcept nogil:
        self.machine.run(rows, d, 1, count, values, scratch)

    cdef void compute_tile(self, const Tile* tile, double* values, double* scratch) noexcept nogil:
        self.machine.run(tile.x, 1, tile.stride, tile.count, values, scratch)

    cdef int prepare_derivatives(self) except -1:
        if self.derivatives is None:
            self.derivatives = self.derive()
            self.scratch_size = max(self.scratch_size, self.derivatives.workspace_size)
        return 0

    cdef void differentiate(
        self, const double* rows, Py_ssize_t count, Py_ssize_t d, double* values, double* scratch
    ) noexcept nogil:
        self.derivatives.run(rows, d, 1, count, values, scratch)
