"""A compiled formula: the owner of the arrays that kernels/loops.pxd describes."""

from collections import deque
from functools import partial

import numpy as np

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY
from libc.stdint cimport int32_t
from libc.string cimport memcpy

from cpso._core.kernels cimport loops
from cpso._core.kernels.compiler cimport milliseconds
from cpso._core.kernels.dispatch cimport kernels
from cpso._core.kernels.layout cimport LANES
from cpso._core.kernels.loops cimport Command, Loop
from cpso._core.support.buffers cimport Block, address, doubles, zeros


cdef enum:
    POLL_CYCLES = 100000000  # between looks for Ctrl-C

# Seconds in the interpreter before the compiler is first asked. Its plan takes a fifth of the time by command.
cdef double FIRST_REVIEW = 0.03, REVIEW_BY_COMMAND = 2e-5

cdef object hot = deque(maxlen=16)  # machines that are due


def compile_hot():
    """Show the compiler the machines that are due. They cannot call it themselves, since it may be interrupted."""
    cdef Machine machine
    while hot:
        try:
            machine = hot.popleft()
        except IndexError:  # another thread has it
            return
        due = machine.spent + FIRST_REVIEW
        try:
            from cpso._core.jit.policy import review

            due = review(machine, machine.spent)
        finally:
            machine.due = INFINITY if machine.compiled else due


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
        self.running = &self.code
        self.due = FIRST_REVIEW + REVIEW_BY_COMMAND * (commands.nbytes // sizeof(Command)) if bands else INFINITY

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

    @property
    def listing(self):
        """The table of loops, the commands and the indices."""
        return self.arrays[0], self.arrays[1], self.arrays[3]

    @property
    def compiled(self):
        """Whether it has machine code. A copy, or a pickle, starts without."""
        return self.fused_arrays is not None

    def adopt(self, table, commands, indices, owner):
        """Go on with a listing that has FUSED commands. Other threads may still be running the old one."""
        table, commands, indices = [np.array(array, np.int32) for array in (table, commands, indices)]
        cdef Code code = self.code
        code.loops, code.commands = <Loop*>address(table), <Command*>address(commands)
        code.indices = <int32_t*>address(indices)
        if self.fused_arrays is None:
            self.fused, self.fused_arrays, self.due = code, (table, commands, indices, owner), INFINITY
            with nogil:  # a memory barrier, so that no thread sees the pointer before what it leads to
                pass
            self.running = &self.fused

    cdef void run(
        self, const double* x, Py_ssize_t point_step, Py_ssize_t variable_step, Py_ssize_t count, double* out,
        double* workspace,
    ) noexcept nogil:
        """The clock is coarse, but the ticks that fall within calls add up to their time. Threads may lose a few."""
        cdef bint timed = self.due < INFINITY and count >= self.code.fewest
        cdef long long began = milliseconds() if timed else 0
        kernels.evaluate(self.running, x, point_step, variable_step, count, out, workspace)
        cdef long long ticks = milliseconds() - began if timed else 0
        if ticks:
            self.spent += 1e-3 * ticks
            if self.spent >= self.due:
                self.due = INFINITY
                with gil:
                    hot.append(self)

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
                self.run(x, d, 1, part, out, <double*>workspace.start)
            PyErr_CheckSignals()
            if hot:
                compile_hot()
            x, out, left = x + part * d, out + part * m, left - part
        return values
