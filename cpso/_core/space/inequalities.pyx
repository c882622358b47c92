"""Limits and their slopes at one point, by reverse-mode differentiation of the stack code."""

import numpy as np

from libc cimport math

from cpso._core.kernels cimport program as ops
from cpso._core.kernels.program cimport Instruction, LimitCode, Step, arity
from cpso._core.kernels.scalar cimport apply, choose, floor_quotient
from cpso._core.space.region cimport LONG_CHAIN
from cpso._core.support.buffers cimport address, doubles


cdef inline double central_difference(int opcode, double x) noexcept nogil:
    cdef double step = 1e-6 * math.fabs(x) if x else 1e-6
    return (apply(opcode, 0, x + step) - apply(opcode, 0, x - step)) / (2 * step)


cdef inline (double, double) partials(int opcode, double a, double b, double result) noexcept nogil:
    """The slopes of that result in a and in b."""
    if opcode == ops.ADD:
        return 1, 1
    elif opcode == ops.SUBTRACT:
        return 1, -1
    elif opcode == ops.MULTIPLY:
        return b, a
    elif opcode == ops.DIVIDE:
        return 1 / b, -result / b
    elif opcode == ops.POWER:
        return b * math.pow(a, b - 1), result * math.log(a) if a > 0 else 0
    elif opcode == ops.MIN or opcode == ops.MAX or opcode == ops.AND or opcode == ops.OR:
        return result == a, result != a
    elif opcode == ops.NEGATE:
        return 0, -1
    elif opcode == ops.SQUARE:
        return 0, 2 * b
    elif opcode == ops.ABS:
        return 0, (b > 0) - (b < 0)
    elif opcode == ops.SQRT:
        return 0, 0.5 / result
    elif opcode == ops.EXP:
        return 0, result
    elif opcode == ops.LOG:
        return 0, 1 / b
    elif opcode == ops.SIN:
        return 0, math.cos(b)
    elif opcode == ops.COS:
        return 0, -math.sin(b)
    elif opcode == ops.TAN:
        return 0, 1 + result * result
    elif opcode == ops.REMAINDER:
        return 1, -floor_quotient(a, b)
    elif opcode == ops.COPYSIGN:
        return result / a, 0
    elif opcode == ops.ARCTAN2:
        return b / (a * a + b * b), -a / (a * a + b * b)
    elif opcode == ops.HYPOT:
        return a / result, b / result
    elif opcode >= ops.EXP:  # the rarer smooth functions; a slope only guides a step
        return 0, central_difference(opcode, b)
    return 0, 0


cdef list pieces(
    const Instruction* code, int32_t* links, int32_t* conditions, Py_ssize_t start, Py_ssize_t stop, int join
):
    """Link each operation of a limit to its earlier operands, and split the limit at each outermost `join`."""
    cdef list starts = [], pending = [(start, stop)], found = []
    cdef dict kept = {}
    cdef Py_ssize_t i
    for i in range(start, stop):
        if code[i].opcode == ops.KEEP:
            kept[code[i].operand] = i
        elif code[i].opcode == ops.RECALL:
            links[i] = kept[code[i].operand]
        if not arity(code[i].opcode):
            starts.append(i)
        elif arity(code[i].opcode) > 1:
            links[i] = starts.pop() - 1
        if code[i].opcode == ops.WHERE:
            conditions[i] = starts.pop() - 1
    while pending:
        start, stop = pending.pop()
        if start < stop and code[stop - 1].opcode == join:
            pending += [(links[stop - 1] + 1, stop - 1), (start, links[stop - 1] + 1)]
        else:
            found.append((start, stop))
    return found


cdef Py_ssize_t root(list parents, Py_ssize_t item):
    """The representative of an item's set, in a forest whose paths are halved on the way."""
    while parents[item] != item:
        parents[item] = parents[parents[item]]
        item = parents[item]
    return item


cdef class Inequalities(Part):
    def __init__(self, Region region not None):
        cdef const LimitCode* program = &region.program
        cdef const Step* step
        cdef Py_ssize_t i, k, start, stop, length = program.steps[program.d - 1].end
        cdef int32_t* links = self.indices(None, length, length)
        cdef int32_t* conditions = self.indices(None, length, length)
        cdef list rows = [], columns = []
        cdef dict entries
        for k in range(program.d):
            step = program.steps + k
            for upper, limit in enumerate((
                pieces(program.code, links, conditions, step.low, step.high, ops.MAX),
                pieces(program.code, links, conditions, step.high, step.end, ops.MIN),
            )):
                for start, stop in limit:
                    first = len(columns)
                    entries = {step.variable: first}
                    for i in range(start, stop):
                        if program.code[i].opcode == ops.VARIABLE:
                            links[i] = entries.setdefault(program.code[i].operand, first + len(entries))
                    columns += entries
                    rows.append((step.variable, upper, start, stop, first, len(columns)))
        self.region, self.count, self.links, self.conditions = region, len(rows), links, conditions
        self.rows = <Row*>self.hold(np.array(rows, np.int32))
        self.columns = <int32_t*>self.hold(np.array(columns, np.int32))
        self.values, self.adjoints = self.reals(None, length), self.reals(None, length)
        self.norms, self.room = self.reals(None, self.count), self.reals(None, self.count)
        self.slopes = self.reals(None, len(columns))

    cdef double run(self, const Row* row, const double* x) noexcept nogil:
        """Compute a row's limit, and keep every result on the way."""
        cdef const LimitCode* program = &self.region.program
        cdef double* values = self.values
        cdef Instruction step
        cdef Py_ssize_t i
        if row.start == row.stop:
            return program.box[2 * row.variable + row.upper]
        for i in range(row.start, row.stop):
            step = program.code[i]
            if step.opcode == ops.CONSTANT:
                values[i] = program.constants[step.operand]
            elif step.opcode == ops.VARIABLE:
                values[i] = x[step.operand]
            elif step.opcode == ops.KEEP or step.opcode == ops.RECALL:
                values[i] = values[i - 1 if step.opcode == ops.KEEP else self.links[i]]
            elif step.opcode == ops.LOOKUP:
                values[i] = program.constants[step.operand + <Py_ssize_t>math.fmin(
                    math.fmax(values[i - 1] + 0.5, 0), program.width[program.code[i - 1].operand]
                )]
            elif step.opcode == ops.WHERE:
                values[i] = choose(values[self.conditions[i]], values[self.links[i]], values[i - 1])
            else:
                values[i] = apply(step.opcode, values[self.links[i]], values[i - 1])
        return values[row.stop - 1]

    cdef void differentiate(self, const Row* row) noexcept nogil:
        """Fill in the slopes of a row that has just been run."""
        cdef const Instruction* code = self.region.program.code
        cdef double* adjoints = self.adjoints
        cdef double left, right, sign = 1 if row.upper else -1
        cdef Py_ssize_t i
        for i in range(row.first, row.last):
            self.slopes[i] = 0
        self.slopes[row.first] = -sign
        for i in range(row.start, row.stop):
            if code[i].opcode == ops.KEEP:
                adjoints[i - 1] = 0
        if row.start < row.stop:
            adjoints[row.stop - 1] = sign
        for i in range(row.stop - 1, row.start - 1, -1):
            if code[i].opcode == ops.VARIABLE:
                self.slopes[self.links[i]] += adjoints[i]
            elif code[i].opcode == ops.KEEP or code[i].opcode == ops.RECALL:
                adjoints[(i if code[i].opcode == ops.KEEP else self.links[i]) - 1] += adjoints[i]
            elif code[i].opcode == ops.WHERE:
                left = self.values[self.conditions[i]] != 0
                adjoints[self.conditions[i]] = 0
                adjoints[self.links[i]], adjoints[i - 1] = adjoints[i] * left, adjoints[i] * (1 - left)
            elif code[i].opcode != ops.CONSTANT:
                left, right = partials(
                    code[i].opcode, self.values[self.links[i]], self.values[i - 1], self.values[i]
                )
                # A slope that is not finite, as that of sqrt at 0, says nothing about any step.
                adjoints[i - 1] = adjoints[i] * right if math.isfinite(right) else 0
                if arity(code[i].opcode) == 2:
                    adjoints[self.links[i]] = adjoints[i] * left if math.isfinite(left) else 0

    cdef bint linearize(self, const double* x, const double* unit, bint normalize) noexcept nogil:
        cdef const Row* row
        cdef double room, length, total = 0
        cdef Py_ssize_t e, k
        for k in range(self.count):
            row = self.rows + k
            room = self.run(row, x) - x[row.variable]
            self.differentiate(row)
            length = 0
            for e in range(row.first, row.last):
                self.slopes[e] *= unit[self.columns[e]]
                length += self.slopes[e] * self.slopes[e]
            if normalize:
                self.norms[k] = 1 / math.sqrt(length) if length > 0 and math.isfinite(room + length) else 0
            for e in range(row.first, row.last):
                self.slopes[e] = self.slopes[e] * self.norms[k] if self.norms[k] else 0
            self.room[k] = (room if row.upper else -room) * self.norms[k] if self.norms[k] else 1
            total += self.room[k] + (length if self.norms[k] else 0)
        return math.isfinite(total)

    def units(self):
        """For each variable a length that counts as 1: its range, or the mean range of the chain that it is in.

        Variables that a limit adds or subtracts as they are have the same unit. Their ranges are no guide to
        it, since those of a chain with a fixed start begin at almost 0.
        """
        cdef Py_ssize_t e, k, d = self.region.d
        cdef const Row* row
        cdef list parents = list(range(d))
        middle, ones = self.region.box.mean(axis=1), np.ones(d)
        self.linearize(<double*>address(middle), <double*>address(ones), True)
        for k in range(self.count):
            row = self.rows + k
            for e in range(row.first + 1, row.last):
                if math.fabs(self.slopes[e]) == math.fabs(self.slopes[row.first]) > 0:
                    parents[root(parents, self.columns[e])] = root(parents, row.variable)
        chains = np.array([root(parents, k) for k in range(d)])
        widths = np.diff(self.region.box)[:, 0]
        sizes = np.bincount(chains)[chains]
        means = np.bincount(chains, widths)[chains] / sizes
        return np.where((sizes >= LONG_CHAIN) & (widths > 0), means, widths)

    def at(self, point):
        """The room in each row at a point, and the rows' slopes as a matrix; both scaled to unit slope."""
        cdef Py_ssize_t k, d = self.region.d
        point, unit, slopes = doubles(point).reshape(d), np.ones(d), np.zeros((self.count, d))
        self.linearize(<double*>address(point), <double*>address(unit), True)
        for k in range(self.count):
            push(self, k, 1, <double*>address(slopes) + k * d)
        return np.array([self.room[k] for k in range(self.count)]), slopes
