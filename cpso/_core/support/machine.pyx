"""A compiled formula: the owner of the arrays that kernels/loops.pxd describes."""

from functools import partial

import numpy as np

from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int32_t
from libc.string cimport memcpy

from cpso._core.kernels cimport loops
from cpso._core.kernels.dispatch cimport kernels
from cpso._core.kernels.layout cimport LANES
from cpso._core.kernels.loops cimport Command, Loop
from cpso._core.support.buffers cimport Block, address, doubles, zeros


cdef enum:
    POLL_CYCLES = 100000000  # between looks for Ctrl-C


cdef class Machine:
    """Call it with (n, d) points for their (n, m) values. Whoever makes it vouches for the code."""

    def __init__(
        self, table, commands, data, indices, results, *, d, rows, registers, totals, bands, fewest, copies, cycles,
        tapes,
    ):
        table, commands, indices, results = [np.array(array, np.int32) for array in (table, commands, indices, results)]
        data = doubles(data)
        cdef Block aligned = zeros(len(data), np.float64)
        memcpy(aligned.start, address(data), len(data) * sizeof(double))
        self.arrays = (table, commands, aligned, indices, results)
        self.code = Code(
            <Loop*>address(table), <Command*>address(commands), <double*>aligned.start, <int32_t*>address(indices),
            <int32_t*>address(results), len(table), len(results), d, rows, registers, totals, bands, fewest, tapes,
            copies,
        )
        self.cycles, self.workspace_size = cycles, loops.workspace_size(&self.code)

    def __reduce__(self):
        cdef Code code = self.code
        table, commands, data, indices, results = self.arrays
        sizes = dict(d=code.d, rows=code.rows, registers=code.registers, totals=code.totals, tapes=code.tapes)
        make = partial(Machine, **sizes, bands=code.bands, fewest=code.fewest, copies=code.copies, cycles=self.cycles)
        return make, (table, commands, (<Block>data).array(), indices, results)

    @property
    def width(self):
        """Values for each point."""
        return self.code.result_count

    def __call__(self, points):
        points = doubles(points)
        if points.shape[1:] != (self.code.d,):
            raise ValueError(f"the formula has {self.code.d} variables, but the points have shape {points.shape}")
        cdef Py_ssize_t part, left = len(points), d = self.code.d, m = self.code.result_count
        values = np.empty((left, m))
        cdef Block workspace = zeros(self.workspace_size, np.float64)
        cdef const double* x = <double*>address(points)
        cdef double* out = <double*>address(values)
        cdef Py_ssize_t k, most = LANES * (1 + POLL_CYCLES // LANES // (self.cycles + 1))
        for k in range(self.code.loop_count):
            if self.code.loops[k].length == 0:  # a repeat may take far longer than `cycles` says
                most = max(LANES * self.code.bands, 1)
        while left:
            part = min(left, most)
            with nogil:
                kernels.evaluate(&self.code, x, d, 1, part, out, <double*>workspace.start)
            PyErr_CheckSignals()
            x, out, left = x + part * d, out + part * m, left - part
        return values
