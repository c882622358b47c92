"""A literal graph, read one number at a time, and its lowering to the stack code that computes limits."""

import numpy as np

from cpso._core.kernels cimport program as ops
from cpso.expressions.nodes cimport Node, Nodes, Span, id_at, span_of

from cpso._core.kernels.program import Op

cdef dict OPS = {item.name: item.value for item in Op}

cdef enum:
    # A value that is used twice is computed twice, as a text would have it, while the code stays this short
    ALWAYS_WRITTEN_OUT = 256
    MOST_GROWTH = 4  # or within this many times the length that it has with each value computed once.


cpdef tuple parts(Nodes graph, Py_ssize_t number):
    """Return ("CONSTANT", its value), ("VARIABLE", its index), or an operation and the ids of its operands."""
    cdef Node node
    cdef Span span
    cdef list operands
    while number >= graph.firsts[1]:
        node = graph.nodes[graph.node_of(number)]
        if node.kind == "MAP" and node.length == 1:
            return node.operation, node.arguments
        if node.kind != "MAP" and node.kind != "COPY":
            raise ValueError(f"a limit works on single numbers, and has no {node.kind}")
        operands = []
        for argument in node.arguments:
            span = span_of(argument)
            operands.append(id_at(&span, number - node.first))
        if node.kind == "MAP":
            return node.operation, tuple(operands)
        number = operands[0]
    return ("CONSTANT", graph.pooled[~number]) if number < 0 else ("VARIABLE", number)


cpdef list steps(Nodes graph, results, str stop=""):
    """Return (id, *parts) for all that the results need, each once and after its operands.

    The operands of the operation `stop` are not followed.
    """
    cdef list found = [], pending = list(results)
    cdef set seen = set()
    pending.reverse()
    while pending:
        number = pending.pop()
        if type(number) is tuple:
            found.append(number)
        elif number not in seen:
            seen.add(number)
            operation, operands = parts(graph, number)
            if type(operands) is tuple and operation != stop:
                pending.append((number, operation, operands))
                pending.extend(operands[::-1])
            else:
                found.append((number, operation, operands))
    return found


def variables_in(Nodes graph, results):
    """Return the variables that any of the results reads."""
    return sorted({step[2] for step in steps(graph, results) if step[1] == "VARIABLE"})


cpdef list pieces(Nodes graph, number, str operation):
    """Return the distinct values that an outermost MIN or MAX, and those directly in it, choose among."""
    cdef list found = [], pending = [number]
    cdef set seen = set()
    while pending:
        number = pending.pop()
        if number not in seen:
            seen.add(number)
            name, operands = parts(graph, number)
            if name == operation:
                pending.extend(operands[::-1])
            else:
                found.append(number)
    return found


cdef (double, double) sizes(Nodes graph, number) except *:
    """Instructions if each value is computed whenever it is used, and about as many if it is computed once."""
    cdef dict written = {}
    cdef double size = 1, shared = 1
    for key, _, operands in steps(graph, (number,)):
        size = 1
        for operand in operands if type(operands) is tuple else ():
            size += <double>written[operand]
            shared += 1
        written[key] = size
    return size, shared


cdef inline bint is_written_out(double written, double shared) noexcept:
    return written <= ALWAYS_WRITTEN_OUT or written <= MOST_GROWTH * shared


def size_of(Nodes graph, number):
    """Return the number of operands and operations in an id's code; roughly, if that shares values."""
    written, shared = sizes(graph, number)
    return int(written if is_written_out(written, shared) else shared)


cdef class StackCode:
    """Collects the code of kernels/program.pxd."""

    cdef Nodes graph
    cdef list code, tables
    cdef readonly list constants

    def __init__(self, Nodes graph, tables, list constants):
        """`tables` says for each variable where its options start in `constants`, or is -1. `constants` grows."""
        self.graph, self.tables, self.constants, self.code = graph, list(tables), constants, []

    def __len__(self):
        return len(self.code) // 2

    def array(self):
        """Return the instructions, as rows."""
        return np.array(self.code, np.int32).reshape(-1, 2)

    def add(self, number):
        """Add the code that leaves one value on the stack.

        The arguments of an outermost min or max share nothing, since each is an inequality of its own.
        """
        cdef dict uses
        written, shared = sizes(self.graph, number)
        if is_written_out(written, shared):
            self.add_piece(number, {}, 0)
            return
        join = parts(self.graph, number)[0]
        for place, piece in enumerate(pieces(self.graph, number, join) if join in ("MIN", "MAX") else [number]):
            uses = {}
            for _, _, operands in steps(self.graph, (piece,)):
                for operand in operands if type(operands) is tuple else ():
                    uses[operand] = uses.get(operand, 0) + 1
            self.add_piece(piece, uses, place > 0)
            if place:
                self.code += (OPS[join], 0)

    cdef add_piece(self, number, dict uses, Py_ssize_t height):
        """Keep each result that has several `uses`, above the highest level that the stack reaches."""
        cdef list pending = [number], free = [], levels = []
        cdef dict kept = {}
        cdef Py_ssize_t slots = 0, highest = height
        while pending:
            number = pending.pop()
            if type(number) is tuple:
                number, operation, operands = number
                self.code += (OPS[operation], 0)
                height -= len(operands) - 1
                if uses.get(number, 0) > 1:
                    slots += not free
                    kept[number] = free.pop() if free else slots - 1
                    self.code += (ops.KEEP, kept[number])
                    levels.append(len(self.code) - 1)
                continue
            operation, operands = parts(self.graph, number)
            if number in kept:
                self.code += (ops.RECALL, kept[number])
                levels.append(len(self.code) - 1)
                uses[number] -= 1
                if uses[number] == 1:
                    free.append(kept[number])
            elif type(operands) is tuple:
                pending.append((number, operation, operands))
                pending.extend(operands[::-1])
                continue
            elif operation == "CONSTANT":
                self.code += (ops.CONSTANT, len(self.constants))
                self.constants.append(operands)
            else:
                self.code += (ops.VARIABLE, operands)
                if self.tables[operands] >= 0:
                    self.code += (ops.LOOKUP, self.tables[operands])
            height += 1
            highest = max(highest, height)
        for place in levels:
            self.code[place] += highest
