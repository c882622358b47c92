"""Give a formula's loops their registers and memory, as the arrays that kernels/loops.pxd and repeats.pxd describe."""

import numpy as np

cimport cython
from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.stdint cimport int32_t, int64_t

from cpso._core.kernels cimport loops, program as ops
from cpso._core.kernels.layout cimport LANES
from cpso._core.kernels.loops cimport BLOCK, Operand
from cpso._core.support.buffers cimport address
from cpso.expressions cimport nodes as kinds
from cpso.expressions.ints cimport Ints, zero_ints
from cpso.expressions.nodes cimport Node, Nodes, Span, id_at, packed, span_of
from cpso.expressions.schedule cimport Body, Command, Schedule

from cpso._checks import fits_in_memory
from cpso._core.kernels.program import Op
from cpso._core.support.machine import Machine
from cpso.expressions.nodes import ids_of
from cpso.expressions.operations import CYCLES

MAX_ROWS = 1 << 30

cdef double[ops.CBRT + 1] OP_CYCLES
for name, cycles in CYCLES.items():
    OP_CYCLES[<int>Op[name] if name else 0] = cycles

cdef enum:
    START_CYCLES = 25       # roughly, for starting on a command
    USUAL_ROUNDS = 100      # of a repeat, for the count of cycles
    # Rows, times the bands for the first of each pair. Past the second, points go alone, so that memory does not
    # grow with their number. Arrays should fit the second-level cache with room to spare. Arithmetic on numbers gains
    # more from wide rows, which share the start of each command, than it loses to the cache.
    CACHED_ROWS = 2048
    MOST_ROWS = 16384
    CACHED_NUMBERS = 131072
    MOST_NUMBERS = 1048576


def assemble(Nodes graph, results):
    """Return the machine that computes these ids from the variables."""
    argument = packed(results) if results.size else graph.constant(0.0)
    return Assembly(Schedule(graph, argument)).machine(argument, results.size)


@cython.final
cdef class Shelf:
    """Hands out runs of numbered places, and uses those that come back again."""

    cdef Py_ssize_t used
    cdef Ints singles
    cdef dict free

    def __init__(self, Py_ssize_t used=0):
        self.used, self.singles, self.free = used, Ints(), {}

    cdef Py_ssize_t take(self, Py_ssize_t size) except -1:
        if size == 1 and self.singles.count:
            return self.singles.pop()
        if size > 1 and self.free.get(size):
            return self.free[size].pop()
        self.used += size
        if self.used > MAX_ROWS:
            raise OverflowError(f"a formula may hold {MAX_ROWS:,} numbers at a time. Use smaller arrays")
        return self.used - size

    cdef void give_back(self, Py_ssize_t place, Py_ssize_t size):
        if size == 1:
            self.singles.push(place)
        else:
            self.free.setdefault(size, []).append(place)


@cython.final
cdef class Assembly:
    cdef Nodes graph
    cdef Schedule schedule
    cdef dict bodies, constants, tapes
    cdef Shelf memory, registers
    cdef Ints by_node, code
    cdef Ints bands       # by constant: where the data has a band of it, if it does
    cdef int32_t* rows    # by node: its first row, or the complement of its register
    cdef int32_t* last    # by node: the index of its last reader
    cdef list table
    cdef Py_ssize_t count  # of commands
    cdef bytearray data, indices
    cdef Py_ssize_t totals
    cdef bint copies
    cdef double together, alone, on_numbers  # cycles for a band of points, for one on its own, and a part of the first
    cdef double rounds                       # how often the commands at hand run

    def __init__(self, Schedule schedule):
        cdef Nodes graph = schedule.graph
        self.graph, self.schedule, self.bodies, self.constants, self.tapes = graph, schedule, schedule.bodies, {}, {}
        self.memory, self.registers, self.rounds = Shelf(graph.firsts[1]), Shelf(), 1
        self.by_node, self.bands = zero_ints(2 * graph.count), zero_ints(graph.pool_size)
        self.rows = self.by_node.items
        self.last = self.rows + graph.count
        self.table, self.code, self.data, self.indices = [], Ints(), bytearray(), bytearray()
        self.stored(np.zeros(1))  # what an operand that is NOWHERE points to

    def machine(self, results, Py_ssize_t count):
        self.add_body(self.bodies[0])
        sources = self.sources_of(span_of(results), count)
        cdef Py_ssize_t rows = max(self.memory.used, 1), fewest = min(int(self.together / max(self.alone, 1)) + 1, 64)
        cdef bint numbers = 2 * self.on_numbers > self.together
        cdef Py_ssize_t bands = min(max((CACHED_NUMBERS if numbers else CACHED_ROWS) // rows, 1), 8)
        if rows > (MOST_NUMBERS if numbers else MOST_ROWS) or fewest > LANES:
            bands = 0
        if rows > MOST_NUMBERS:
            fits_in_memory("a formula", 8 * rows)
        return Machine(
            self.table,
            self.code.array(),
            np.frombuffer(self.data),
            np.frombuffer(self.indices, np.int32),
            sources,
            d=self.graph.firsts[1],
            rows=rows,
            registers=self.registers.used,
            totals=self.totals,
            bands=bands,
            fewest=fewest,
            copies=self.copies,
            cycles=int(min(self.together / LANES if bands else self.alone, 1e15)),
            tapes=len(self.tapes),
        )

    cdef add_body(self, Body body):
        cdef const Command* command
        cdef Py_ssize_t i, k, source
        cdef Node node
        for loop in body.loops:
            for node in <list>loop:
                command = self.schedule.commands + node.index
                for i in range(command.read_count):
                    for k in range(command.reads[i].first, command.reads[i].last):
                        source = self.schedule.sources.items[k]
                        if not self.schedule.commands[source].kept and self.graph.at(source).role != kinds.LOOP:
                            self.last[source] = node.index
        for loop in body.loops:
            self.add_loop(loop)

    cdef add_loop(self, list loop):
        """A register is free after its last reader. Rows are so only once an array's loop has ended."""
        cdef Py_ssize_t k, length = (<Node>loop[0]).length, totals = 0, first = self.count
        cdef Ints finished = Ints()
        cdef const Command* command
        cdef loops.Command made
        cdef Node node
        for node in loop:
            command = self.schedule.commands + node.index
            if node.role == kinds.FINAL or node.role == kinds.TABLE:
                continue
            if node.role == kinds.LOOP:
                self.end_loop(1, first)
                self.add_repeat(node)
                first = self.count
            else:
                made.kind = kinds.COPY if node.role == kinds.GIVEN else node.role
                made.opcode, made.then = command.opcode, command.then
                self.set_operands(node, &made)
            self.spend(node.index, finished)
            if length == 1:
                self.release(finished)
            if node.role == kinds.LOOP:
                continue
            if made.kind == loops.FOLD or made.kind == loops.SCAN:
                made.then, totals = totals, totals + 1
            if command.local:
                made.out = Operand(loops.REGISTER, self.registers.take(1), 0)
            else:
                made.out = Operand(loops.MEMORY, self.memory.take(node.size), 1)
            self.rows[node.index] = ~made.out.at if command.local else made.out.at
            for k in range(<Py_ssize_t>(sizeof(made) // sizeof(int32_t))):
                self.code.push((<int32_t*>&made)[k])
            self.count += 1
            self.count_cycles(length, &made)
        self.end_loop(length, first)
        self.release(finished)
        self.totals = max(self.totals, totals)

    cdef void end_loop(self, Py_ssize_t length, Py_ssize_t first):
        if self.count > first:
            self.table.append((length, first, self.count))

    cdef int spend(self, Py_ssize_t index, Ints finished) except -1:
        """Free the registers that a command is the last to read, and list the nodes in memory of which it is."""
        cdef const Command* command = self.schedule.commands + index
        cdef Py_ssize_t i, k, source
        for i in range(command.read_count):
            for k in range(command.reads[i].first, command.reads[i].last):
                source = self.schedule.sources.items[k]
                if self.last[source] == index:
                    self.last[source] = 0
                    if self.rows[source] < 0:
                        self.registers.give_back(~self.rows[source], 1)
                    else:
                        finished.push(source)
        return 0

    cdef int release(self, Ints nodes) except -1:
        cdef Py_ssize_t index
        while nodes.count:
            index = nodes.pop()
            self.memory.give_back(self.rows[index], self.graph.firsts[index + 1] - self.graph.firsts[index])
        return 0

    cdef add_repeat(self, Node head):
        """A final value takes over the rows of its carried one."""
        cdef Body body = self.bodies[head.index]
        cdef Py_ssize_t place = len(self.table)
        cdef double rounds = self.rounds
        cdef Node node
        loop = self.graph.loops[head.index]
        for node in body.carried + body.taped + body.tables:
            self.rows[node.index] = self.memory.take(node.size)
        for node in body.carried:
            if node.index in loop.finals:
                self.rows[<Py_ssize_t>loop.finals[node.index].index] = self.rows[node.index]
        self.table.append(None)
        self.rounds *= min(loop.most, USUAL_ROUNDS)
        self.add_body(body)
        carried, steps = self.rows_of(body.carried), self.arguments_of(body.carried, 1)
        deposits = [self.deposits_of(node) for node in body.deposits]
        recordings = [
            (self.tape_of(k), *self.listed(self.arguments_of((<Body>self.bodies[k]).taped, 0)))
            for k in body.reversers
        ]
        repeat = [
            loop.most,
            loop.weight,
            *[self.sources_of(span_of(argument), 1)[0] for argument in head.arguments],
            *self.listed(np.column_stack([self.arguments_of(body.carried, 0), carried])),
            *self.listed(self.staged(steps, carried)),
            *self.listed([(self.rows[node.index], node.size) for node in body.tables]),
            *self.listed(np.concatenate(deposits) if deposits else []),
            *self.listed(recordings),
            self.tape_of(head.index) if loop.reverses else -1,
            *self.listed(self.rows_of(body.taped)),
        ]
        self.table[place] = (0, self.listed(repeat)[0], len(self.table))
        self.count_number(START_CYCLES + 2 * (len(carried) + sum(map(len, deposits))))
        self.rounds = rounds
        finished = [node for nodes in body.loops for node in nodes if self.schedule.commands[node.index].kept]
        for node in finished + body.taped + [node for node in body.carried if node.index not in loop.finals]:
            self.memory.give_back(self.rows[node.index], node.size)

    cdef tape_of(self, index):
        return self.tapes.setdefault(index, len(self.tapes))

    cdef staged(self, sources, rows):
        """The moves that end a round. A carried value that another one takes over is first put aside."""
        sources, rows = sources[sources != rows], rows[sources != rows]
        clashing = np.flatnonzero(np.isin(sources, rows))
        aside = self.memory.take(len(clashing)) + np.arange(len(clashing))
        first = np.column_stack([sources[clashing], aside])
        sources[clashing] = aside
        return np.concatenate([first, np.column_stack([sources, rows])])

    cdef deposits_of(self, Node node):
        cdef Py_ssize_t count = max([span_of(argument).count for argument in node.arguments])
        table = np.full((count, 2), (self.rows[node.owner], self.graph.at(node.owner).size))
        return np.column_stack([table, *[self.sources_of(span_of(each), count) for each in node.arguments]])

    cdef rows_of(self, list nodes):
        cdef Node node
        rows = [row for node in nodes for row in range(self.rows[node.index], self.rows[node.index] + node.size)]
        return np.array(rows, np.int32)

    cdef arguments_of(self, list nodes, Py_ssize_t which):
        cdef Node node
        parts = [self.sources_of(span_of(node.arguments[which]), node.size) for node in nodes]
        return np.concatenate([np.zeros(0, np.int32), *parts])

    cdef void count_number(self, double cycles) noexcept:
        self.together += self.rounds * (cycles + START_CYCLES // 2)
        self.on_numbers += self.rounds * (cycles + START_CYCLES // 2)
        self.alone += self.rounds * (cycles + START_CYCLES)

    cdef void count_cycles(self, Py_ssize_t length, const loops.Command* made) noexcept:
        cdef Py_ssize_t k, laid_out = 0, scattered = 0
        cdef double cycles = OP_CYCLES[made.opcode]
        cdef const Operand* operands = &made.a
        if length == 1:
            self.count_number(cycles)
            return
        if made.kind == loops.PRODUCT:
            cycles = 2 * made.b.step
        elif made.kind == loops.SPARSE:  # a term is about as slow for one point as for a band
            cycles = 2 * (made.b.step + length)
            self.together += self.rounds * (cycles + START_CYCLES)
            self.alone += self.rounds * (cycles + START_CYCLES)
            return
        for k in range(3):
            laid_out += operands[k].place == loops.DATA or operands[k].place == loops.GATHERED
            scattered += operands[k].place == loops.GATHERED or (
                loops.VARIABLES <= operands[k].place <= loops.MEMORY and not 0 <= operands[k].step <= 1
            )
        self.together += self.rounds * (length * (cycles + 2 * laid_out) + START_CYCLES * (1 + length // BLOCK))
        self.alone += self.rounds * (
            (length + LANES - 1) // LANES * (cycles + 10 * scattered + 24 * (made.kind == loops.SCAN))
            + START_CYCLES * (1 + length // (BLOCK * LANES))
        )

    cdef void set_operands(self, Node node, loops.Command* made):
        cdef const Command* command = self.schedule.commands + node.index
        cdef Operand* operands = &made.a
        cdef Py_ssize_t k
        made.a = made.b = made.c = Operand(loops.NOWHERE, 0, 0)
        if made.kind == loops.SPARSE:
            starts = self.graph.values(ids_of(node.arguments[2]))
            k = int(starts[-1])
            weights = np.broadcast_to(self.graph.values(ids_of(node.arguments[1])), k)
            made.a = Operand(loops.GATHERED, self.listed(starts)[0], 0)
            made.b = Operand(loops.DATA, self.stored(weights), k)
            made.c = Operand(loops.GATHERED, self.listed(self.sources_of(command.reads[0].span, k))[0], 0)
            return
        made.a = self.operand(command.reads[0].span)
        if made.kind == loops.PICK:
            k = command.reads[1].span.start
            self.copies |= k < self.graph.firsts[1]
            made.b = Operand(loops.MEMORY, self.row_of(k), command.reads[1].span.count)
        elif made.kind == loops.PRODUCT or made.kind == loops.SEARCH or made.kind == loops.TAKE:
            made.b = self.constant_table(node)
        else:
            for k in range(1, command.read_count):
                operands[k] = self.operand(command.reads[k].span)

    cdef Operand operand(self, Span span) except *:
        cdef Py_ssize_t index = self.graph.find(span.start)
        if index < 0:
            return self.constant(span) if span.count == 1 else self.constant_array(span)
        if self.rows[index] < 0:
            return Operand(loops.REGISTER, ~self.rows[index], 0)
        if span.listed == NULL and (span.count == 1 or index == self.graph.find(id_at(&span, span.count - 1))):
            place = loops.MEMORY if index else loops.VARIABLES
            return Operand(place, self.rows[index] + span.start - self.graph.firsts[index], span.step)
        rows = self.sources_of(span, span.count)
        even = packed(rows)
        if type(even) is range:
            return Operand(loops.MEMORY, even.start, even.step)
        return Operand(loops.GATHERED, self.listed(rows)[0], 0)

    cdef Operand constant(self, Span span) except *:
        cdef double[LANES] band
        cdef Py_ssize_t i
        if not self.bands.items[~span.start]:
            for i in range(LANES):
                band[i] = self.graph.pooled[~span.start]
            self.bands.items[~span.start] = len(self.data) // sizeof(double)
            self.data += PyBytes_FromStringAndSize(<char*>band, sizeof(band))
        return Operand(loops.NUMBER, self.bands.items[~span.start], 0)

    cdef Operand constant_array(self, Span span) except *:
        if span.listed == NULL:
            argument = range(span.start, span.start + span.count * span.step, span.step)
        else:
            argument = PyBytes_FromStringAndSize(<const char*>span.listed, span.count * sizeof(int64_t))
        if argument not in self.constants:
            self.constants[argument] = self.stored(self.graph.values(ids_of(argument)))
        return Operand(loops.DATA, self.constants[argument], 0)

    cdef Operand constant_table(self, Node node) except *:
        """The table of a SEARCH or a TAKE, or the matrix of a PRODUCT."""
        key = (node.arguments[1], node.length if node.kind == "PRODUCT" else 0)
        if key not in self.constants:
            values = self.graph.values(ids_of(node.arguments[1]))
            width = span_of(node.arguments[0]).count if node.kind == "PRODUCT" else len(values)
            if node.kind == "PRODUCT":
                matrix = np.zeros(((node.length + LANES - 1) // LANES * LANES, width))
                matrix[: node.length] = values.reshape(-1, width) if len(values) > 1 else values
                values = matrix.reshape(-1, LANES, width).transpose(0, 2, 1).ravel()
            self.constants[key] = (self.stored(values), width)
        at, width = self.constants[key]
        return Operand(loops.DATA, at, width)

    cdef Py_ssize_t stored(self, values) except -1:
        """Add values to the data, with the last repeated up to a whole band, and return where they start."""
        cdef Py_ssize_t start = len(self.data) // sizeof(double)
        self.data += values.tobytes()
        self.data += values[-1:].tobytes() * ((LANES - len(values) % LANES) % LANES)
        return start

    cdef tuple listed(self, items):
        """Add whole numbers, or rows of them, to the indices. Return where they start, and how many there are."""
        start = len(self.indices) // sizeof(int32_t)
        self.indices += np.asarray(items, np.int32).tobytes()
        return start, len(items)

    cdef Py_ssize_t row_of(self, Py_ssize_t number) noexcept:
        cdef Py_ssize_t index = self.graph.find(number)
        return self.rows[index] + number - self.graph.firsts[index]

    cdef sources_of(self, Span span, Py_ssize_t count):
        """The row of each of an argument's entries, or for a constant the complement of its place in the data."""
        found = np.empty(count, np.int32)
        cdef int32_t* out = <int32_t*>address(found)
        cdef const Py_ssize_t* firsts = self.graph.firsts
        cdef Py_ssize_t i, number, constant = 0, index = 0, constants = 0, start = len(self.data) // sizeof(double)
        values = np.empty(count)
        cdef double* value = <double*>address(values)
        for i in range(count):
            number = id_at(&span, i)
            if number < 0:
                if number != constant:
                    value[constants], constant, constants = self.graph.pooled[~number], number, constants + 1
                out[i] = ~(start + constants - 1)
                continue
            if not firsts[index] <= number < firsts[index + 1]:
                index = self.graph.find(number)
            out[i] = self.rows[index] + number - firsts[index]
            self.copies |= index == 0
        if constants:
            self.stored(values[:constants])
        return found
