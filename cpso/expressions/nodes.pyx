"""The store of a graph's nodes, compiled because a traced loop makes one for each operation."""

import sys

import numpy as np

cimport cython
from cpython.bytes cimport PyBytes_AsString, PyBytes_FromStringAndSize
from cpython.mem cimport PyMem_Free, PyMem_Realloc
from libc.stdint cimport uint64_t
from libc.string cimport memcmp, memcpy

from cpso._core.kernels cimport program as ops
from cpso._core.support.buffers cimport address
from cpso.expressions.ints cimport zero_ints

from cpso._core.kernels.program import Op
from cpso.expressions.operations import KEEP_TRUTHS, KEEP_WHOLES, OPERATIONS, TRUTHS, WHOLES

MAX_NODES = 1_000_000
MAX_LITERAL = 5_000_000  # nodes, where each entry of an array is one
MAX_LISTED = 250_000_000  # ids in all the arguments that are not evenly spaced

cdef object arange = np.arange, int64 = np.int64
cdef dict ROLES = {role.name: role.value for role in Role}
cdef list NAMES = [sys.intern(op.name) for op in Op]
cdef dict OPS = {name: Op[name].value for name in OPERATIONS} | {"": 0}
# By Op: the least type of its result, and whether the types of its operands can raise that
cdef Type[ops.CBRT + 1] GIVES
cdef bint[ops.CBRT + 1] INHERITS
for name in OPERATIONS:
    GIVES[<int>OPS[name]] = TRUTH if name in TRUTHS | KEEP_TRUTHS else WHOLE if name in WHOLES | KEEP_WHOLES else REAL
    INHERITS[<int>OPS[name]] = name in KEEP_TRUTHS | KEEP_WHOLES
cdef frozenset REWRITTEN = frozenset(["GREATER", "GREATER_EQUAL", "NOT", "AND", "OR"])


cdef Span span_of(object argument) except *:
    cdef const int64_t* listed
    if type(argument) is bytes:
        listed = <const int64_t*>PyBytes_AsString(argument)
        return Span(listed, listed[0], 0, len(argument) // sizeof(int64_t))
    if type(argument) is range:
        return Span(NULL, argument.start, argument.step, len(argument))
    return Span(NULL, argument, 0, 1)


def count_of(argument):
    """Return how many ids an argument names."""
    return span_of(argument).count


def ids_of(argument):
    """Return an argument as a flat array."""
    if type(argument) is range:
        return np.arange(argument.start, argument.stop, argument.step, dtype=np.int64)
    return np.frombuffer(argument, np.int64) if type(argument) is bytes else np.array([argument], np.int64)


cpdef object packed(object ids):
    """Return an array of one or more ids as an argument, in its shortest form."""
    ids = np.ascontiguousarray(ids, np.int64)
    cdef const int64_t* listed = <const int64_t*>address(ids)
    cdef Py_ssize_t i, count = ids.size
    if not count:
        raise ValueError("an argument needs at least one id")
    cdef Py_ssize_t step = listed[1] - listed[0] if count > 1 else 0
    for i in range(2, count):
        if listed[i] - listed[i - 1] != step:
            return PyBytes_FromStringAndSize(<const char*>listed, count * sizeof(int64_t))
    return range(listed[0], listed[0] + step * count, step) if step else listed[0]


def ends_of(argument):
    """Return the least and the greatest id of an argument."""
    cdef Span span = span_of(argument)
    cdef Py_ssize_t i, low = span.start, high = id_at(&span, span.count - 1)
    low, high = min(low, high), max(low, high)
    for i in range(0 if span.listed == NULL else span.count):
        low, high = min(low, span.listed[i]), max(high, span.listed[i])
    return low, high


cdef void* resized(void* memory, size_t size) except NULL:
    memory = PyMem_Realloc(memory, size)
    if memory == NULL:
        raise MemoryError
    return memory


@cython.final
@cython.no_gc
cdef class Node:
    def __repr__(self):
        return f"<{self.kind} {self.operation} of {self.size} from id {self.first}>"


cdef class Nodes:
    """Nodes, each after those that it reads unless it is a part of a loop. Asked for one twice, it makes one."""

    def __init__(self, Py_ssize_t variables, bint literal=False):
        self.nodes, self.loops, self.literal, self.known, self.constants = [], {}, literal, {}, {}
        self.pool, self.slots = np.empty(64), zero_ints(64)
        self.pooled = <double*>address(self.pool)
        self.added("INPUT", (), variables, 0, 0).length = variables

    def __dealloc__(self):
        PyMem_Free(self.firsts)
        PyMem_Free(self.items)

    cdef Py_ssize_t add_to_pool(self, const double* values, Py_ssize_t count) except 0:
        cdef Py_ssize_t start = self.pool_size
        if start + count > len(self.pool):
            self.pool = np.concatenate([self.pool[:start], np.empty(start + 2 * count)])
            self.pooled = <double*>address(self.pool)
        memcpy(self.pooled + start, values, count * sizeof(double))
        self.pool_size += count
        return ~start

    def number(self, double value):
        """Return the id of a constant."""
        return self.constant(value)

    cdef object constant(self, double value):
        key = value if value != 0 and value == value else repr(value)  # 0.0 == -0.0, and NaN equals nothing.
        found = self.constants.get(key)
        if found is None:
            found = self.constants[key] = self.add_to_pool(&value, 1)
        return found

    def table(self, values):
        """Return the argument for an array of one or more constants. The values are copied."""
        key = np.asarray(values, np.float64).tobytes()
        cdef const int64_t* bits = <const int64_t*>PyBytes_AsString(key)
        cdef Py_ssize_t i, count = len(key) // sizeof(double)
        for i in range(1, count):
            if bits[i] != bits[0]:
                first = self.constants.get(key)
                if first is None:
                    first = self.constants[key] = self.add_to_pool(<const double*>bits, count)
                return range(first, first - count, -1)
        return self.number((<const double*>bits)[0])

    def values(self, ids):
        """Return the constants with these ids."""
        return self.pool[~ids]

    def fingerprint(self):
        """Return something that is equal for two graphs only if they are the same."""
        cdef Node node
        return (
            [(node.kind, node.operation, node.arguments, node.length, node.size, node.owner) for node in self.nodes],
            [loop.most for loop in self.loops.values()] + [node.scope for node in self.nodes if self.loops],
            self.pool[: self.pool_size].tobytes(),
        )

    def node_of(self, Py_ssize_t number):
        """Return the index of the node that computes an id, or -1 for a constant."""
        return self.find(number)

    cdef Py_ssize_t find(self, Py_ssize_t number) noexcept:
        cdef Py_ssize_t half, low = 0, size = self.count
        if number < 0:
            return -1
        if number < self.firsts[1]:
            return 0
        half = size - (self.firsts[size] - number)  # right if all later nodes are single numbers
        if 0 < half < size and self.firsts[half] == number:
            return half
        while size > 1:
            half = size >> 1
            low += half if self.firsts[low + half] <= number else 0
            size -= half
        return low

    def owners(self, argument):
        """Return `node_of` for each id of an argument, as an array."""
        cdef Span span = span_of(argument)
        found = np.empty(span.count, np.int64)
        cdef int64_t* out = <int64_t*>address(found)
        cdef Py_ssize_t i, number, index = -1
        for i in range(span.count):
            number = id_at(&span, i)
            if index < 0 or not self.firsts[index] <= number < self.firsts[index + 1]:
                index = self.find(number)
            out[i] = index
        return found

    cpdef tuple sources(self, object argument):
        """Return the indices of the nodes that compute an argument, in order. -1 stands for any constants."""
        cdef Span span = span_of(argument)
        cdef Py_ssize_t i, number, index = self.find(span.start)
        if span.listed == NULL and (span.count == 1 or index == self.find(id_at(&span, span.count - 1))):
            return (index,)
        cdef list found = []
        cdef bint constants = False
        self.visits += 1
        index = 0
        for i in range(span.count):
            number = id_at(&span, i)
            if number < 0:
                constants = True
            elif not (self.firsts[index] <= number < self.firsts[index + 1] and found):
                index = self.find(number)
                if (<Node>self.items[index]).visit != self.visits:
                    (<Node>self.items[index]).visit = self.visits
                    found.append(index)
        return tuple([-1] * constants + sorted(found))

    cpdef Py_ssize_t scope_of(self, tuple arguments) except -1:
        """Return the innermost loop that any of these arguments depends on, or 0."""
        cdef Py_ssize_t index, scope = 0
        for argument in arguments:
            for index in self.sources(argument):
                if index > 0:
                    scope = max(scope, self.at(index).scope)
        return scope

    cdef Type type_of(self, Span span) noexcept:
        """An array of constants, or one that is gathered from several nodes, counts as real."""
        cdef Py_ssize_t index = self.find(span.start)
        cdef double value
        if span.listed != NULL or (span.count > 1 and index != self.find(id_at(&span, span.count - 1))):
            return REAL
        if index >= 0:
            return self.at(index).type
        value = self.pooled[~span.start] if span.count == 1 else 0.5
        return TRUTH if value == 0 or value == 1 else WHOLE if value % 1 == 0 else REAL

    def place(self, str kind, tuple arguments, Py_ssize_t size, Py_ssize_t scope, Py_ssize_t owner=0):
        """Add a node that is unlike any other, whatever it reads."""
        return self.added(kind, arguments, size, scope, owner)

    cdef Node added(self, str kind, tuple arguments, Py_ssize_t size, Py_ssize_t scope, Py_ssize_t owner):
        cdef Node node = Node.__new__(Node)
        if self.count > MAX_NODES and not (self.literal and self.count <= MAX_LITERAL):
            raise OverflowError(
                f"a formula may have {MAX_NODES:,} steps. Write its loops as operations on whole arrays"
            )
        if self.count + 2 > self.room:
            self.firsts = <Py_ssize_t*>resized(self.firsts, (2 * self.count + 64) * sizeof(Py_ssize_t))
            self.items = <PyObject**>resized(self.items, (2 * self.count + 64) * sizeof(PyObject*))
            self.room, self.firsts[0] = 2 * self.count + 64, 0
        node.kind, node.operation, node.arguments, node.type = kind, "", arguments, REAL
        node.index, node.length, node.first, node.size = self.count, 1, self.firsts[self.count], size
        node.scope, node.owner, node.role = scope, owner, MAP if kind == "MAP" else ROLES[kind]
        self.nodes.append(node)
        self.items[self.count] = <PyObject*>node
        self.count += 1
        self.firsts[self.count] = node.first + size
        return node

    cpdef object node(self, str kind, str operation, tuple arguments, Py_ssize_t length):
        """Return the first id of the node that does this, over `length` entries."""
        if length == 1 and kind == "MAP":
            return self.on_numbers(operation, arguments)
        cdef tuple key = (kind, operation, arguments, length)
        first = self.known.get(key)
        if first is not None:
            return first
        for argument in arguments:
            if type(argument) is bytes:
                self.listed += len(argument) // sizeof(int64_t)
                if self.listed > MAX_LISTED:
                    raise OverflowError(
                        f"a formula may broadcast and rearrange {MAX_LISTED:,} entries in all. Use smaller arrays"
                    )
        cdef Py_ssize_t scope = self.scope_of(arguments) if self.loops else 0
        cdef Node node = self.added(kind, arguments, 1 if kind == "FOLD" else length, scope, 0)
        node.operation, node.opcode, node.length = operation, OPS[operation], length
        if node.role == MAP:
            node.type = GIVES[node.opcode]
            for argument in arguments[node.opcode == ops.WHERE :] if INHERITS[node.opcode] else ():
                node.type = max(node.type, self.type_of(span_of(argument)))
        elif node.role == SEARCH:
            node.type = WHOLE
        first = self.known[key] = node.first
        return first

    cdef Py_ssize_t slot_of(self, int opcode, int arity, const Py_ssize_t* operands) noexcept:
        """Where the hash table has this node, or else the free slot for it."""
        cdef uint64_t mixed = opcode
        cdef Py_ssize_t k, slot
        for k in range(arity):
            mixed = (mixed + <uint64_t>operands[k]) * 0x9E3779B97F4A7C15ULL  # Knuth's multiplicative hashing
            mixed ^= mixed >> 32
        while True:
            slot = mixed & (self.slots.count - 1)
            k = self.slots.items[slot]
            if not k or (
                (<Node>self.items[k]).opcode == opcode
                and not memcmp((<Node>self.items[k]).operands, operands, arity * sizeof(Py_ssize_t))
            ):
                return slot
            mixed += 1

    cdef object on_numbers(self, str operation, tuple arguments):
        cdef int k, opcode = OPS[operation], arity = len(arguments)
        cdef Py_ssize_t[3] operands
        if opcode < ops.WHERE or arity != ops.arity(opcode):
            raise ValueError(f"{operation!r} does not take {arity} operands")
        for k in range(arity):
            operands[k] = arguments[k]
            if operands[k] >= self.firsts[self.count] or ~operands[k] >= self.pool_size:
                raise ValueError("an id belongs to another graph")
        return self.on_ids(opcode, operands, arguments)

    cdef Py_ssize_t on_ids(self, int opcode, const Py_ssize_t* operands, tuple arguments=None) except -1:
        """The id of an operation on single numbers. `arguments` has the operands again, if they are at hand."""
        cdef int k, arity = ops.arity(opcode)
        cdef Node node, source
        if 2 * self.count >= self.slots.count:
            self.slots = zero_ints(4 << (<object>self.count).bit_length())
            for node in self.nodes:
                if node.arity:
                    self.slots.items[self.slot_of(node.opcode, node.arity, node.operands)] = node.index
        cdef Py_ssize_t slot = self.slot_of(opcode, arity, operands)
        if self.slots.items[slot]:
            return self.firsts[self.slots.items[slot]]
        if arguments is None:
            arguments = (operands[0], operands[1]) if arity == 2 else tuple([operands[k] for k in range(arity)])
        node = self.added("MAP", arguments, 1, 0, 0)
        node.operation, node.opcode, node.arity = NAMES[opcode], opcode, arity
        node.type, node.written = GIVES[opcode], 1
        for k in range(arity):
            node.operands[k], node.sources[k] = operands[k], self.find(operands[k])
            source = self.at(max(node.sources[k], 0))
            node.scope, node.written = max(node.scope, source.scope), node.written + max(source.written, 1)
            if INHERITS[opcode] and node.type != REAL and (k or opcode != ops.WHERE):
                node.type = max(node.type, self.type_of(Span(NULL, operands[k], 0, 1)))
        self.slots.items[slot] = node.index
        return node.first

    def on_whole_arrays(self, str operation, operands):
        """Return the ids of a MAP whose arrays have one shape, and are all of a node or a table. Else None.

        That is the common case, in which no argument needs a copy, and no part of a node can be computed apart.
        """
        cdef list arguments = []
        cdef Span span
        cdef Py_ssize_t index, length = 0
        shape = None
        for operand in operands:
            if type(operand) is not int:
                if operand.size < 2 or shape is not None and operand.shape != shape:
                    return None
                shape, operand = operand.shape, packed(operand)
                span = span_of(operand)
                index, length = self.find(span.start), span.count
                if span.listed != NULL or span.step != (-1 if index < 0 else 1) or index >= 0 and (
                    span.start != self.firsts[index] or length != self.at(index).size
                ):
                    return None
            arguments.append(operand)
        if shape is None:
            return None
        first = self.node("MAP", operation, tuple(arguments), length)
        ids = arange(first, first + length, dtype=int64)
        return ids if len(shape) == 1 else ids.reshape(shape)

    def unary(self, str operation, a):
        """Return `apply(operation, a)` for one id."""
        if operation in REWRITTEN and not self.literal:
            return self.apply(operation, a)
        return self.on_numbers(operation, (a,))

    def binary(self, str operation, a, b):
        """Return `apply(operation, a, b)` for single ids."""
        if not self.literal:
            if (operation == "MULTIPLY" and a == b) or (operation == "POWER" and b == self.constants.get(2.0)):
                return self.on_numbers("SQUARE", (a,))
            if operation in REWRITTEN or (b < 0 and (operation == "POWER" or operation == "DIVIDE")):
                return self.apply(operation, a, b)
        return self.on_numbers(operation, (a, b))
