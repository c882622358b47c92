"""Give a formula's loops their registers and memory, as the arrays that kernels/loops.pxd and repeats.pxd describe."""

import numpy as np

cimport cython
from cpython.bytes cimport PyBytes_FromStringAndSize
from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int32_t

from cpso._core.kernels cimport loops
from cpso._core.kernels.layout cimport LANES
from cpso._core.kernels.loops cimport BLOCK, Operand
from cpso._core.support.buffers cimport address
from cpso.expressions.nodes cimport Node, Nodes, Span, id_at, packed, span_of
from cpso.expressions.schedule cimport Body, Command, Read

from cpso._checks import fits_in_memory
from cpso._core.kernels.loops import Kind, Then
from cpso._core.kernels.program import Op
from cpso._core.support.machine import Machine
from cpso.expressions.nodes import ids_of
from cpso.expressions.operations import CYCLES
from cpso.expressions.schedule import schedule

MAX_ROWS = 1 << 30

cdef dict KINDS = {item.name: item.value for item in Kind} | {"GIVEN": Kind.COPY.value}
cdef dict OPS = {item.name: item.value for item in Op} | {"": 0}
cdef dict THENS = {item.name: item.value for item in Then}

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
    argument = packed(results) if results.size else graph.number(0.0)
    return Assembly(graph, schedule(graph, argument)).machine(argument, results.size)


@cython.final
cdef class Shelf:
    """Hands out runs of numbered places, and uses those that come back again."""

    cdef Py_ssize_t used
    cdef dict free

    def __init__(self, Py_ssize_t used=0):
        self.used, self.free = used, {}

    cdef Py_ssize_t take(self, Py_ssize_t size) except -1:
        cdef list free = self.free.get(size)
        if free:
            return free.pop()
        self.used += size
        if self.used > MAX_ROWS:
            raise OverflowError(f"a formula may hold {MAX_ROWS:,} numbers at a time. Use smaller arrays")
        return self.used - size

    cdef void give_back(self, Py_ssize_t place, Py_ssize_t size):
        self.free.setdefault(size, []).append(place)


@cython.final
cdef class Assembly:
    cdef Nodes graph
    cdef dict bodies, constants, tapes
    cdef Shelf memory, registers
    cdef object by_node
    cdef int32_t* rows    # by node: its first row, or the complement of its register
    cdef int32_t* last    # by node: the index of its last reader
    cdef list table, code
    cdef bytearray data, indices
    cdef Py_ssize_t totals
    cdef bint copies
    cdef double together, alone, on_numbers  # cycles for a band of points, for one on its own, and a part of the first
    cdef double rounds                       # how often the commands at hand run

    def __init__(self, Nodes graph, dict bodies):
        self.graph, self.bodies, self.constants, self.tapes = graph, bodies, {}, {}
        self.memory, self.registers, self.rounds = Shelf(graph.firsts[1]), Shelf(), 1
        self.by_node = np.zeros((2, graph.count), np.int32)
        self.rows = <int32_t*>address(self.by_node)
        self.last = self.rows + graph.count
        self.table, self.code, self.data, self.indices = [], [], bytearray(), bytearray()
        self.stored(np.zeros(1))  # what an operand that is NOWHERE points to

    def machine(self, results, Py_ssize_t count):
        self.add_body(self.bodies[0])
        sources = self.sources_of(results, count)
        cdef Py_ssize_t rows = max(self.memory.used, 1), fewest = min(int(self.together / max(self.alone, 1)) + 1, 64)
        cdef bint numbers = 2 * self.on_numbers > self.together
        cdef Py_ssize_t bands = min(max((CACHED_NUMBERS if numbers else CACHED_ROWS) // rows, 1), 8)
        if rows > (MOST_NUMBERS if numbers else MOST_ROWS) or fewest > LANES:
            bands = 0
        if rows > MOST_NUMBERS:
            fits_in_memory("a formula", 8 * rows)
        return Machine(
            self.table,
            np.frombuffer(b"".join(self.code), np.int32),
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
        cdef Command command
        cdef Read read
        for loop in body.loops:
            for command in <list>loop:
                for read in command.reads:
                    for index in read.sources:
                        self.last[<Py_ssize_t>index] = command.node.index
        for loop in body.loops:
            for command in <list>loop:
                if command.kept or command.node.kind == "LOOP":
                    self.last[command.node.index] = 0
        for loop in body.loops:
            self.add_loop(loop)

    cdef add_loop(self, list loop):
        """A register is free after its last reader. Rows are so only once an array's loop has ended."""
        cdef Py_ssize_t length = (<Command>loop[0]).node.length, totals = 0, first = len(self.code)
        cdef list finished = []
        cdef loops.Command made
        cdef Command command
        cdef Node node
        for command in loop:
            PyErr_CheckSignals()
            node = command.node
            if node.kind == "FINAL" or node.kind == "TABLE":
                continue
            if node.kind == "LOOP":
                self.end_loop(1, first)
                self.add_repeat(node)
                first = len(self.code)
            else:
                made.kind, made.opcode, made.then = KINDS[node.kind], OPS[command.operation], THENS[command.then]
                self.set_operands(command, &made)
            self.spend(command, finished)
            if length == 1:
                self.release(finished)
            if node.kind == "LOOP":
                continue
            if made.kind == loops.FOLD or made.kind == loops.SCAN:
                made.then, totals = totals, totals + 1
            if command.local:
                made.out = Operand(loops.REGISTER, self.registers.take(1), 0)
            else:
                made.out = Operand(loops.MEMORY, self.memory.take(node.size), 1)
            self.rows[node.index] = ~made.out.at if command.local else made.out.at
            self.code.append(PyBytes_FromStringAndSize(<char*>&made, sizeof(made)))
            self.count_cycles(command, &made)
        self.end_loop(length, first)
        self.release(finished)
        self.totals = max(self.totals, totals)

    cdef void end_loop(self, Py_ssize_t length, Py_ssize_t first):
        if len(self.code) > first:
            self.table.append((length, first, len(self.code)))

    cdef void spend(self, Command command, list finished):
        """Free the registers that a command is the last to read, and list the nodes in memory of which it is."""
        cdef Py_ssize_t index
        cdef Read read
        for read in command.reads:
            for index in read.sources:
                if self.last[index] == command.node.index:
                    self.last[index] = 0
                    if self.rows[index] < 0:
                        self.registers.give_back(~self.rows[index], 1)
                    else:
                        finished.append(self.graph.nodes[index])

    cdef void release(self, list nodes):
        cdef Node node
        while nodes:
            node = nodes.pop()
            self.memory.give_back(self.rows[node.index], node.size)

    cdef add_repeat(self, Node head):
        """A final value takes over the rows of its carried one."""
        cdef Body body = self.bodies[head.index]
        cdef Py_ssize_t place = len(self.table)
        cdef double rounds = self.rounds
        cdef Command command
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
            (self.tape_of(k), *self.listed(self.arguments_of(self.bodies[k].taped, 0))) for k in body.reversers
        ]
        repeat = [
            loop.most,
            loop.weight,
            *[self.sources_of(argument, 1)[0] for argument in head.arguments],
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
        finished = [command.node for commands in body.loops for command in commands if command.kept] + body.taped
        self.release(finished + [node for node in body.carried if node.index not in loop.finals])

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
        table = np.full((count, 2), (self.rows[node.owner], (<Node>self.graph.nodes[node.owner]).size))
        return np.column_stack([table, *[self.sources_of(argument, count) for argument in node.arguments]])

    cdef rows_of(self, list nodes):
        cdef Node node
        rows = [row for node in nodes for row in range(self.rows[node.index], self.rows[node.index] + node.size)]
        return np.array(rows, np.int32)

    cdef arguments_of(self, list nodes, Py_ssize_t which):
        cdef Node node
        parts = [self.sources_of(node.arguments[which], node.size) for node in nodes]
        return np.concatenate([np.zeros(0, np.int32), *parts])

    cdef void count_number(self, double cycles):
        self.together += self.rounds * (cycles + START_CYCLES // 2)
        self.on_numbers += self.rounds * (cycles + START_CYCLES // 2)
        self.alone += self.rounds * (cycles + START_CYCLES)

    cdef void count_cycles(self, Command command, const loops.Command* made):
        cdef Py_ssize_t k, length = command.node.length, laid_out = 0, scattered = 0
        cdef double cycles = CYCLES[command.operation]
        cdef const Operand* operands = &made.a
        if length == 1:
            self.count_number(cycles)
            return
        if made.kind == loops.PRODUCT:
            cycles = 2 * made.b.step
        elif made.kind == loops.SPARSE:  # a term is about as dear for one point as for a band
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

    cdef void set_operands(self, Command command, loops.Command* made):
        cdef Operand* operands = &made.a
        cdef Py_ssize_t k
        cdef Node node = command.node
        made.a = made.b = made.c = Operand(loops.NOWHERE, 0, 0)
        if made.kind == loops.SPARSE:
            starts = self.graph.values(ids_of(node.arguments[2]))
            k = int(starts[-1])
            weights = np.broadcast_to(self.graph.values(ids_of(node.arguments[1])), k)
            made.a = Operand(loops.GATHERED, self.listed(starts)[0], 0)
            made.b = Operand(loops.DATA, self.stored(weights), k)
            made.c = Operand(loops.GATHERED, self.listed(self.sources_of(node.arguments[0], k))[0], 0)
            return
        made.a = self.operand((<Read>command.reads[0]).argument)
        if made.kind == loops.PICK:
            k = span_of(node.arguments[1]).start
            self.copies |= k < self.graph.firsts[1]
            made.b = Operand(loops.MEMORY, self.row_of(k), span_of(node.arguments[1]).count)
        elif made.kind == loops.PRODUCT or made.kind == loops.SEARCH or made.kind == loops.TAKE:
            made.b = self.constant_table(node)
        else:
            for k in range(1, len(command.reads)):
                operands[k] = self.operand((<Read>command.reads[k]).argument)

    cdef Operand operand(self, argument) except *:
        cdef Span span = span_of(argument)
        cdef Py_ssize_t index = self.graph.node_of(span.start)
        if index < 0:
            return self.constant(argument, span)
        if self.rows[index] < 0:
            return Operand(loops.REGISTER, ~self.rows[index], 0)
        if span.listed == NULL and (span.count == 1 or index == self.graph.node_of(id_at(&span, span.count - 1))):
            place = loops.MEMORY if index else loops.VARIABLES
            return Operand(place, self.rows[index] + span.start - self.graph.firsts[index], span.step)
        rows = self.sources_of(argument, span.count)
        even = packed(rows)
        if type(even) is range:
            return Operand(loops.MEMORY, even.start, even.step)
        return Operand(loops.GATHERED, self.listed(rows)[0], 0)

    cdef Operand constant(self, argument, Span span) except *:
        cdef double[LANES] band
        cdef Py_ssize_t i
        at = self.constants.get(argument)
        if at is None and span.count == 1:
            for i in range(LANES):
                band[i] = self.graph.pooled[~span.start]
            at = self.constants[argument] = len(self.data) // sizeof(double)
            self.data += PyBytes_FromStringAndSize(<char*>band, sizeof(band))
        elif at is None:
            at = self.constants[argument] = self.stored(self.graph.values(ids_of(argument)))
        return Operand(loops.NUMBER if span.count == 1 else loops.DATA, at, 0)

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
        cdef Py_ssize_t index = self.graph.node_of(number)
        return self.rows[index] + number - self.graph.firsts[index]

    cdef sources_of(self, argument, Py_ssize_t count):
        """The row of each of an argument's entries, or for a constant the complement of its place in the data."""
        cdef Span span = span_of(argument)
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
                index = self.graph.node_of(number)
            out[i] = self.rows[index] + number - firsts[index]
            self.copies |= index == 0
        if constants:
            self.stored(values[:constants])
        return found
