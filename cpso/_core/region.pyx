"""A space as the kernels see it: a program of limits, in search coordinates."""

from enum import IntEnum

import numpy as np

from . cimport layout, program as ops
from .buffers cimport address, aligned, doubles
from .dispatch cimport kernels
from .points cimport Points, rows_of
from .program cimport Instruction, Step
from .random cimport Random
from .rescue cimport rescue as rescue_batch

Op = IntEnum(
    "Op",
    "CONSTANT VARIABLE LOOKUP ADD SUBTRACT MULTIPLY DIVIDE POWER MIN MAX "
    "NEGATE SQUARE ABS SQRT EXP LOG SIN COS TAN FLOOR CEIL",
    start=0,
    module=__name__,
)


cdef Py_ssize_t depth_of(const Program* program) noexcept nogil:
    cdef Py_ssize_t k, i, height, depth = 0
    cdef const Step* step
    for k in range(program.d):
        step = program.steps + k
        height = 0
        for i in range(step.low, step.end):
            if i == step.high:
                height = 0
            if program.code[i].opcode <= ops.VARIABLE:
                height += 1
            elif ops.ADD <= program.code[i].opcode <= ops.MAX:
                height -= 1
            depth = max(depth, height)
    return depth


cdef class Region:
    """Confines points in dependency order. program.pxd describes the arrays; the caller vouches for them."""

    def __init__(self, code, constants, steps, box, tables, bint swap):
        code, steps, tables = [np.ascontiguousarray(array, np.int32) for array in (code, steps, tables)]
        constants, self.box = doubles(constants), doubles(box)
        width = self.box[:, 1] - self.box[:, 0]
        whole = np.zeros(len(width), np.uint8)
        self.arrays = (code, constants, steps, tables, width, whole)
        self.d = len(width)
        self.program = Program(
            <Instruction*>address(code), <double*>address(constants), <Step*>address(steps),
            <double*>address(self.box), <double*>address(width), self.d, 0, swap,
        )
        self.program.depth = depth_of(&self.program)
        if self.program.depth > ops.MAX_DEPTH:
            raise ValueError(f"a limit is nested {self.program.depth} deep, and {ops.MAX_DEPTH} is the most")
        self.scratch_size = layout.scratch_size(self.d) + ops.stack_size(&self.program) * layout.MAX_LANES
        self.tables = <int32_t*>address(tables)
        cdef unsigned char* flags = <unsigned char*>address(whole)
        cdef const Step* step
        cdef Py_ssize_t k
        for k in range(self.d):
            step = self.program.steps + k
            flags[step.variable] = step.whole != 0
            self.dependent |= step.low != step.end
            self.coded |= self.tables[k] >= 0
        self.whole = flags

    cdef Py_ssize_t confine_tile(self, const Tile* tile, Rule rule, double* scratch) noexcept nogil:
        return kernels.confine(&self.program, tile, rule, scratch + layout.scratch_size(self.d), scratch)

    cdef Py_ssize_t confine_batch(self, const Batch* batch, Rule rule, double* scratch) noexcept nogil:
        cdef Py_ssize_t k, empty = 0
        cdef Tile tile
        for k in range(layout.tile_count(batch)):
            tile = layout.tile_of(batch, k)
            empty += self.confine_tile(&tile, rule, scratch)
        return empty

    cdef void rescue(self, const Batch* batch, Py_ssize_t empty, const double* anchor, double* scratch) noexcept nogil:
        if 2 * empty > batch.count:
            rescue_batch(&self.program, batch, anchor, scratch + layout.scratch_size(self.d), scratch)

    cdef void decode_row(self, double* point) noexcept nogil:
        cdef Py_ssize_t j
        for j in range(self.d):
            if self.tables[j] >= 0 and 0 <= point[j] <= self.program.width[j]:
                point[j] = self.program.constants[self.tables[j] + <Py_ssize_t>point[j]]

    def confine(self, rows):
        """The nearest points in dependency order, and their gaps."""
        cdef Points points = Points(len(rows), self.d)
        points.fill(rows)
        scratch = aligned(self.scratch_size, np.float64)
        self.confine_batch(&points.batch, layout.CLAMP, <double*>address(scratch))
        return rows_of(&points.batch, points.batch.x), points.saved["value"][:points.capacity]

    def contains(self, rows):
        """Which points confinement leaves alone."""
        confined, gaps = self.confine(rows)
        return (confined == rows).all(axis=1) & (gaps == 0)

    def sample(self, Py_ssize_t n, seed):
        """Random points and their gaps, which are 0 unless no valid point was found."""
        cdef Points points = Points(n, self.d, Random(seed))
        scratch = aligned(self.scratch_size, np.float64)
        cdef double* memory = <double*>address(scratch)
        rows, gaps = np.empty((0, self.d)), np.empty(0)
        for attempt in range(64):
            points.draw()
            if self.confine_batch(&points.batch, layout.PLACE, memory) and attempt >= 32:
                rescue_batch(&self.program, &points.batch, NULL, memory + layout.scratch_size(self.d), memory)
            rows = np.concatenate([rows, rows_of(&points.batch, points.batch.x)])
            gaps = np.concatenate([gaps, points.saved["value"][:n]])
            best = np.argsort(gaps, kind="stable")[:n]
            rows, gaps = rows[best], gaps[best]
            if not gaps.any():
                break
        return rows, gaps

    def limits(self, point):
        """Each variable's low and high at a point, (d, 2)."""
        point = doubles(point).reshape(self.d)
        out, stack = np.empty((self.d, 2)), np.empty(ops.stack_size(&self.program) * layout.MAX_LANES)
        kernels.limits(&self.program, <double*>address(point), <double*>address(out), <double*>address(stack))
        return out

    def decode(self, rows):
        """A copy of points in the user's coordinates."""
        rows = np.array(rows, np.float64, order="C")
        cdef double* start = <double*>address(rows)
        cdef Py_ssize_t i
        if self.coded:
            for i in range(rows.size // self.d):
                self.decode_row(start + i * self.d)
        return rows
