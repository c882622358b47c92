"""A space as the kernels see it: a program of limits, in search coordinates."""

import numpy as np

from cpython.pycapsule cimport PyCapsule_New
from libc.math cimport NAN, exp, fabs, pow, rint, sinh
from libc.stdlib cimport free, malloc
from libc.string cimport memcmp, memcpy

from cpso._core.kernels cimport layout, program as ops
from cpso._core.kernels.dispatch cimport kernels
from cpso._core.kernels.program cimport Instruction, Step
from cpso._core.kernels.scales cimport COUNTED, LOGARITHMIC, SAME, UNBOUNDED, Anchor, Scale
from cpso._core.support.buffers cimport Block, address, doubles, zeros
from cpso._core.support.points cimport Points, rows_of


cdef Py_ssize_t depth_of(const LimitCode* program) noexcept nogil:
    cdef Py_ssize_t k, i, height, depth = 0
    cdef const Step* step
    for k in range(program.d):
        step = program.steps + k
        height = 0
        for i in range(step.low, step.end):
            if i == step.high:
                height = 0
            height += 1 - ops.arity(program.code[i].opcode)
            depth = max(depth, program.code[i].operand + 1 if program.code[i].opcode == ops.KEEP else height)
    return depth


cdef bint is_mirrored(const LimitCode* program, const Step* step) noexcept nogil:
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
    cdef const LimitCode* program = &region.program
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
        if sides[step.variable] and not region.conditional[step.variable]:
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


cdef void note_scales(Region region) noexcept:
    """Set the flags that follow from the scales."""
    cdef const Step* step
    cdef const Scale* scale
    cdef Py_ssize_t j, k
    for k in range(region.d):
        step = region.program.steps + k
        j = step.variable
        scale = region.program.scales + j
        (<unsigned char*>region.whole)[j] &= scale.spacing == SAME or scale.spacing == COUNTED
        (<unsigned char*>region.logarithmic)[j] = scale.spacing == LOGARITHMIC
        (<unsigned char*>region.unbounded)[j] = scale.opened
        region.coded |= scale.spacing != SAME
        region.entangled |= scale.spacing != SAME and step.low != step.end


cdef object stack_for(const LimitCode* program):
    return np.empty(ops.stack_size(program) * layout.MAX_LANES)


cdef Py_ssize_t nearest_option(const double* options, Py_ssize_t count, double value) noexcept nogil:
    cdef Py_ssize_t middle, below = 0, above = count - 1
    while above - below > 1:
        middle = (below + above) // 2
        below, above = (middle, above) if options[middle] < value else (below, middle)
    return below if value - options[below] < options[above] - value else above


def stretch(scales, values):
    """The coordinate of each value on the scale that stands in its place, with no regard to anchors."""
    scales, values = np.ascontiguousarray(scales), np.array(values, np.float64, order="C")
    cdef const Scale* scale = <Scale*>address(scales)
    cdef double* start = <double*>address(values)
    cdef Py_ssize_t i
    for i in range(len(scales)):
        start[i] = kernels.stretch(scale + i, start[i])
    return values


cdef class Region:
    """Confines points in dependency order. The caller vouches for the arrays.

    program.pxd describes the first five. `categorical` and `conditional` list variables. `scaling` has the scales
    and anchors of scales.pxd, the maximal box of the values, and `unscaled`.
    """

    def __init__(self, code, constants, steps, box, tables, bint swap, categorical=(), conditional=(), scaling=None):
        code, steps, tables = [np.ascontiguousarray(array, np.int32) for array in (code, steps, tables)]
        constants, self.box = doubles(constants), doubles(box)
        self.d = len(self.box)
        cdef Block width = zeros(self.d, np.float64), marks = zeros(7 * self.d, np.uint8)
        cdef unsigned char* whole = <unsigned char*>marks.start
        cdef unsigned char* mirrored = whole + self.d
        self.whole, self.discrete = whole, whole + 2 * self.d
        self.categorical, self.conditional = whole + 3 * self.d, whole + 4 * self.d
        self.logarithmic, self.unbounded = whole + 5 * self.d, whole + 6 * self.d
        cdef Py_ssize_t k
        for k in categorical:
            (<unsigned char*>self.categorical)[k] = True
        for k in conditional:
            (<unsigned char*>self.conditional)[k] = True
        self.arrays = (code, constants, steps, tables, width, marks)
        self.program = LimitCode(
            <Instruction*>address(code), <double*>address(constants), <Step*>address(steps),
            <double*>address(self.box), <double*>width.start, mirrored, self.d, 0, swap,
            NULL, NULL, <double*>address(self.box),
        )
        if scaling is not None:
            scales, anchors, ranges, self.unscaled = scaling
            self.arrays += (scales, anchors, ranges)
            self.program.scales, self.program.anchors = <Scale*>address(scales), <Anchor*>address(anchors)
            self.program.ranges = <double*>address(ranges)
        self.program.depth = depth_of(&self.program)
        if self.program.depth > ops.MAX_DEPTH:
            raise ValueError(f"a limit is nested {self.program.depth} deep, and {ops.MAX_DEPTH} is the most")
        self.scratch_size = layout.scratch_size(self.d) + ops.stack_size(&self.program) * layout.MAX_LANES
        self.tables = <int32_t*>address(tables)
        cdef const Step* step
        self.plain = True
        for k in range(self.d):
            (<double*>width.start)[k] = self.program.box[2 * k + 1] - self.program.box[2 * k]
            self.widest = max(self.widest, self.program.width[k])
            step = self.program.steps + k
            self.plain &= step.low == step.end and not step.whole
            whole[step.variable], mirrored[step.variable] = step.whole != 0, is_mirrored(&self.program, step)
            self.dependent |= step.low != step.end
            self.coded |= self.tables[k] >= 0
        memcpy(<unsigned char*>self.discrete, whole, self.d)
        if scaling is not None:
            note_scales(self)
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
        cdef double* stack
        if self.entangled:
            stack = <double*>malloc(ops.stack_size(&self.program) * layout.MAX_LANES * sizeof(double))
            if stack == NULL:
                for j in range(self.d):
                    point[j] = NAN
                return
            kernels.decode(&self.program, point, stack)
            free(stack)
        elif self.program.scales != NULL:
            kernels.decode_alone(&self.program, point)
        for j in range(self.d):
            if self.tables[j] >= 0 and 0 <= point[j] <= self.program.width[j]:
                point[j] = self.program.constants[self.tables[j] + <Py_ssize_t>point[j]]

    cdef double neighbour(self, Py_ssize_t variable, double coordinate, int side) noexcept nogil:
        if self.program.scales == NULL:
            return coordinate + side
        cdef const Scale* scale = self.program.scales + variable
        if scale.spacing == LOGARITHMIC:
            return kernels.stretch(scale, max(rint(exp(coordinate)) + side * scale.step, 0.5))
        if scale.spacing == UNBOUNDED:
            return kernels.stretch(scale, rint(scale.unit * sinh(coordinate)) + side * scale.step)
        return coordinate + side * (max(scale.step, 1) if scale.spacing == SAME else 1)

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
    def skews(self):
        """How each variable's draws lean, as `chain_leans` says; 0 for even draws."""
        return np.array([self.leans[j] if self.leans != NULL else 0.0 for j in range(self.d)])

    @property
    def whole_variables(self):
        """Which variables take whole numbers only."""
        return np.frombuffer(self.whole[:self.d], np.bool_)

    @property
    def discrete_variables(self):
        """Which variables take separate values only, whole in search coordinates or not."""
        return np.frombuffer(self.discrete[:self.d], np.bool_)

    @property
    def unbounded_variables(self):
        """Which variables have an infinite range."""
        return np.frombuffer(self.unbounded[:self.d], np.bool_)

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
        out, stack = np.empty((self.d, 2)), stack_for(&self.program)
        kernels.limits(&self.program, <double*>address(point), <double*>address(out), <double*>address(stack))
        return out

    def enumerate(self, Py_ssize_t most):
        """All the points of the space, (n, d); or None if there are more than `most`, or no end of them.

        It is None too if the search for them meets 2,000,000 dead ends, as it may in a large cycle.
        """
        from cpso._core.space.listing import list_points

        if self.unbounded_variables.any():
            return None
        cdef Region unscaled = self.unscaled or self
        points = list_points(PyCapsule_New(&unscaled.program, NULL, NULL), most)
        return points if points is None or unscaled is self else self.encode(unscaled.decode(points))

    def encode(self, rows):
        """The search coordinates of valid points, (n, d). A numeric Choice becomes its nearest option's index."""
        values = np.array(rows, np.float64, order="C").reshape(-1, self.d)
        cdef double* start = <double*>address(values)
        cdef Py_ssize_t i, j, count = len(values)
        for j in range(self.d):
            for i in range(count if self.tables[j] >= 0 else 0):
                start[i * self.d + j] = nearest_option(
                    self.program.constants + self.tables[j], <Py_ssize_t>self.program.width[j] + 1,
                    start[i * self.d + j],
                )
        if self.unscaled is None:
            return values
        points, stack = np.empty_like(values), stack_for(&self.program)
        cdef double* out = <double*>address(points)
        cdef double* memory = <double*>address(stack)
        for i in range(count):
            kernels.encode(&self.program, start + i * self.d, out + i * self.d, memory)
        return points

    def decode(self, rows):
        """A copy of points in the user's coordinates."""
        rows = np.array(rows, np.float64, order="C")
        cdef double* start = <double*>address(rows)
        cdef Py_ssize_t i
        if self.coded:
            for i in range(rows.size // self.d):
                self.decode_row(start + i * self.d)
        return rows
