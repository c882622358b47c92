"""A space as the kernels see it: a program of limits, in search coordinates."""

import numpy as np

from libc.math cimport fabs, pow
from libc.string cimport memcmp

from cpso._core.kernels cimport layout, program as ops
from cpso._core.kernels.dispatch cimport kernels
from cpso._core.kernels.program cimport Instruction, Step
from cpso._core.support.buffers cimport Block, address, doubles, zeros
from cpso._core.support.points cimport Points, rows_of


cdef Py_ssize_t depth_of(const Program* program) noexcept nogil:
    cdef Py_ssize_t k, i, height, depth = 0
    cdef const Step* step
    for k in range(program.d):
        step = program.steps + k
        height = 0
        for i in range(step.low, step.end):
            if i == step.high:
                height = 0
            height += 1 - ops.arity(program.code[i].opcode)
            depth = max(depth, height)
    return depth


cdef bint is_mirrored(const Program* program, const Step* step) noexcept nogil:
    cdef const Instruction* low = program.code + step.low
    cdef const Instruction* high = program.code + step.high
    cdef Py_ssize_t i, count = step.end - step.high
    if step.high - step.low != count + 1 or low[count].opcode != ops.NEGATE:
        return False
    for i in range(count):
        if low[i].opcode != high[i].opcode:
            return False
        if low[i].opcode == ops.CONSTANT:
            if memcmp(program.constants + low[i].operand, program.constants + high[i].operand, sizeof(double)):
                return False
        elif low[i].operand != high[i].operand:
            return False
    return True


cdef object chain_leans(Region region):
    """For each variable of a long chain, how many values share what it leaves: negative if they lie below it.

    In a chain such as `ordered`, each variable's interval closes as the one before reaches an end of its range.
    Uniform draws would halve the room at every link and crowd nearly all values into that end.
    """
    cdef const Program* program = &region.program
    cdef const Step* step
    cdef const Instruction* code
    cdef Py_ssize_t i, k, d = region.d
    with np.errstate(all="ignore"):
        at_low, at_high = [np.diff(region.limits(corner))[:, 0] for corner in region.box.T]
        closes_high, closes_low = at_high < 1e-9 * at_low.clip(0), at_low < 1e-9 * at_high.clip(0)
    cdef list sides = (1 * (closes_high & (at_low > 0)) - (closes_low & (at_high > 0))).tolist()
    cdef list turns = [0] * d, links = []
    for k in range(d):
        step = program.steps + k
        turns[step.variable] = k + 1
        if sides[step.variable]:
            code = program.code + step.low
            used = [code[i].operand for i in range(step.end - step.low) if code[i].opcode == ops.VARIABLE]
            before = max(used, key=turns.__getitem__)
            if 0 < turns[before] <= k:
                links.append((before, step.variable, sides[step.variable]))
    cdef list counts = [0] * d, lengths = [0] * d
    for before, after, side in reversed(links):
        counts[before] = max(counts[before], side * (1 + max(1, side * counts[after])), key=abs)
    for before, after, _ in links:
        lengths[after] = lengths[before] = max(lengths[before], abs(counts[before]))
    return np.where(np.array(lengths) >= LONG_CHAIN, counts, 0.0)


cdef void lean(const double* leans, const Tile* tile, double* quantiles) noexcept nogil:
    """Turn each uniform quantile into the least, or the greatest, of as many as `leans` says."""
    cdef double* row
    cdef Py_ssize_t i, j
    for j in range(tile.d):
        row = quantiles + j * tile.stride
        for i in range(tile.lanes if leans[j] else 0):
            row[i] = 1 - pow(1 - row[i], 1 / leans[j]) if leans[j] > 0 else pow(row[i], 1 / fabs(leans[j]))


cdef class Region:
    """Confines points in dependency order. program.pxd describes the arrays; the caller vouches for them."""

    def __init__(self, code, constants, steps, box, tables, bint swap):
        code, steps, tables = [np.ascontiguousarray(array, np.int32) for array in (code, steps, tables)]
        constants, self.box = doubles(constants), doubles(box)
        self.d = len(self.box)
        cdef Block width = zeros(self.d, np.float64), marks = zeros(2 * self.d, np.uint8)
        cdef unsigned char* whole = <unsigned char*>marks.start
        cdef unsigned char* mirrored = whole + self.d
        self.arrays = (code, constants, steps, tables, width, marks)
        self.program = Program(
            <Instruction*>address(code), <double*>address(constants), <Step*>address(steps),
            <double*>address(self.box), <double*>width.start, mirrored, self.d, 0, swap,
        )
        self.program.depth = depth_of(&self.program)
        if self.program.depth > ops.MAX_DEPTH:
            raise ValueError(f"a limit is nested {self.program.depth} deep, and {ops.MAX_DEPTH} is the most")
        self.scratch_size = layout.scratch_size(self.d) + ops.stack_size(&self.program) * layout.MAX_LANES
        self.tables = <int32_t*>address(tables)
        cdef const Step* step
        cdef Py_ssize_t k
        self.plain = True
        for k in range(self.d):
            (<double*>width.start)[k] = self.program.box[2 * k + 1] - self.program.box[2 * k]
            self.widest = max(self.widest, self.program.width[k])
            step = self.program.steps + k
            self.plain &= step.low == step.end and not step.whole
            whole[step.variable], mirrored[step.variable] = step.whole != 0, is_mirrored(&self.program, step)
            self.dependent |= step.low != step.end
            self.coded |= self.tables[k] >= 0
        self.whole = whole
        if self.dependent and self.d >= LONG_CHAIN:
            leans = chain_leans(self)
            if leans.any():
                self.arrays += (leans,)
                self.leans = <double*>address(leans)

    cdef Py_ssize_t confine_tile(self, const Tile* tile, Rule rule, double* scratch) noexcept nogil:
        if rule == layout.PLACE and self.leans != NULL:
            lean(self.leans, tile, tile.x)
            if tile.v != NULL:
                lean(self.leans, tile, tile.v)
        return kernels.confine(&self.program, tile, rule, scratch + layout.scratch_size(self.d), scratch)

    cdef Py_ssize_t confine_batch(self, const Batch* batch, Rule rule, double* scratch) noexcept nogil:
        cdef Py_ssize_t k, empty = 0
        cdef Tile tile
        for k in range(layout.tile_count(batch)):
            tile = layout.tile_of(batch, k)
            empty += self.confine_tile(&tile, rule, scratch)
        return empty

    cdef void decode_row(self, double* point) noexcept nogil:
        cdef Py_ssize_t j
        for j in range(self.d):
            if self.tables[j] >= 0 and 0 <= point[j] <= self.program.width[j]:
                point[j] = self.program.constants[self.tables[j] + <Py_ssize_t>point[j]]

    cdef tuple settle(self, rows, Rule rule):
        cdef Points points = Points(len(rows), self.d)
        points.fill(rows)
        cdef Block scratch = zeros(self.scratch_size, np.float64)
        self.confine_batch(&points.batch, rule, <double*>scratch.start)
        return rows_of(&points.batch, points.batch.x), points.array_of("value")[:points.capacity]

    @property
    def width(self):
        """Each variable's range in the maximal box."""
        return self.box[:, 1] - self.box[:, 0]

    @property
    def whole_variables(self):
        """Which variables take whole numbers only."""
        return np.frombuffer(self.whole[:self.d], np.bool_)

    def confine(self, rows):
        """The nearest points in dependency order, and their gaps."""
        return self.settle(rows, layout.CLAMP)

    def contains(self, rows):
        """Which points confinement leaves alone."""
        confined, gaps = self.confine(rows)
        return (confined == rows).all(axis=1) & (gaps == 0)

    def place(self, quantiles):
        """The points that draws with these quantiles give, and their gaps."""
        return self.settle(quantiles, layout.PLACE)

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
