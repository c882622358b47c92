"""A literal graph, read one number at a time, and its lowering to the stack code that computes limits.

`parts` and `steps` take any literal graph. The rest needs one whose nodes are single numbers, as a space's is.
"""

from cpso._core.kernels cimport program as ops
from cpso.expressions.ints cimport Ints
from cpso.expressions.nodes cimport Node, Nodes, Span, id_at, span_of

from cpso.expressions.intervals import EVERYTHING
from cpso.expressions.operations import OPERATIONS

cdef dict ON_INTERVALS = {name: operation.on_intervals for name, operation in OPERATIONS.items()}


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
        node = graph.at(graph.find(number))
        if node.arity:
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


def steps(Nodes graph, results):
    """Return (id, *parts) for all that the results need, each once and after its operands."""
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
            if type(operands) is tuple:
                pending.append((number, operation, operands))
                pending.extend(operands[::-1])
            else:
                found.append((number, operation, operands))
    return found


cdef Ints nodes_under(Nodes graph, results):
    """The indices of the nodes that the results need, each once."""
    cdef Ints found = Ints()
    cdef Py_ssize_t k, done = 0
    cdef Node node
    graph.visits += 1
    for number in results:
        visit(graph, graph.find(number), found)
    while done < found.count:
        node = graph.at(found.items[done])
        for k in range(node.arity):
            visit(graph, node.sources[k], found)
        done += 1
    return found


cdef inline int visit(Nodes graph, Py_ssize_t index, Ints found) except -1:
    if index > 0 and graph.at(index).visit != graph.visits:
        graph.at(index).visit = graph.visits
        found.push(index)
    return 0


def variables_in(Nodes graph, results):
    """Return the variables that any of a list of results reads."""
    cdef Ints nodes = nodes_under(graph, results)
    cdef set found = {number for number in results if graph.find(number) == 0}
    cdef Py_ssize_t i, k
    cdef Node node
    for i in range(nodes.count):
        node = graph.at(nodes.items[i])
        for k in range(node.arity):
            if node.sources[k] == 0:
                found.add(node.operands[k])
    return sorted(found)


def deciders(Nodes graph, results):
    """Return the variables that decide which branches are taken."""
    cdef Ints nodes = nodes_under(graph, results)
    cdef Py_ssize_t i
    tests = [graph.at(nodes.items[i]).operands[0] for i in range(nodes.count) if graph.at(nodes.items[i]).arity == 3]
    return variables_in(graph, tests)


def bound(Nodes graph, result, dict spans, ranges, narrowed, fork, bint lazy):
    """Add to `spans` an interval for an id, and for each that it needs. Return how many were not there yet.

    A variable has its interval in `narrowed`, or else in `ranges`. `fork` gives that of a WHERE from its operands,
    which are bounded before unless `lazy`.
    """
    cdef list pending = [result]
    cdef Py_ssize_t number, count = 0
    cdef double value
    cdef Node node
    while pending:
        key = pending.pop()
        if type(key) is Node:
            node = key
            operands = [spans[operand] for operand in node.arguments]
            spans[node.first] = fork(*node.arguments) if node.arity == 3 else ON_INTERVALS[node.operation](*operands)
            continue
        if key in spans:
            continue
        number, count = key, count + 1
        if number < 0:
            value = graph.pooled[~number]
            spans[key] = (value, value) if value == value else EVERYTHING
        elif number < graph.firsts[1]:
            spans[key] = narrowed.get(key) or ranges[key]
        else:
            node = graph.at(graph.find(number))
            if lazy and node.arity == 3:
                spans[key] = fork(*node.arguments)
            else:
                pending.append(node)
                pending.extend(node.arguments)
    return count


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


cdef double written_size(Nodes graph, Py_ssize_t number) noexcept:
    return max(graph.at(max(graph.find(number), 0)).written, 1)


cpdef Py_ssize_t size_of(Nodes graph, number) except -1:
    """Return the number of operands and operations in an id's code; roughly, if that shares values."""
    cdef double written = written_size(graph, number)
    if written <= ALWAYS_WRITTEN_OUT:
        return <Py_ssize_t>written
    cdef Ints nodes = nodes_under(graph, (number,))
    cdef Py_ssize_t i, shared = 1
    for i in range(nodes.count):
        shared += graph.at(nodes.items[i]).arity
    return <Py_ssize_t>written if written <= MOST_GROWTH * shared else shared


cdef class StackCode:
    """Collects the code of kernels/program.pxd."""

    cdef Nodes graph
    cdef Ints code, pending
    cdef list tables
    cdef readonly list constants

    def __init__(self, Nodes graph, tables, list constants):
        """`tables` says for each variable where its options start in `constants`, or is -1. `constants` grows."""
        self.graph, self.tables, self.constants = graph, list(tables), constants
        self.code, self.pending = Ints(), Ints()

    def __len__(self):
        return self.code.count // 2

    def array(self):
        """Return the instructions, as rows."""
        return self.code.array().reshape(-1, 2)

    def add(self, number):
        """Add the code that leaves one value on the stack.

        The arguments of an outermost min or max share nothing, since each is an inequality of its own.
        """
        cdef Py_ssize_t i, k
        cdef Ints nodes
        cdef Node node
        cdef dict uses
        if size_of(self.graph, number) == written_size(self.graph, number):
            self.add_piece(number, None, 0)
            return
        join = parts(self.graph, number)[0]
        for place, piece in enumerate(pieces(self.graph, number, join) if join in ("MIN", "MAX") else [number]):
            uses, nodes = {}, nodes_under(self.graph, (piece,))
            for i in range(nodes.count):
                node = self.graph.at(nodes.items[i])
                for k in range(node.arity):
                    uses[node.sources[k]] = uses.get(node.sources[k], 0) + 1
            self.add_piece(piece, uses, place > 0)
            if place:
                self.emit(ops.MIN if join == "MIN" else ops.MAX, 0)

    cdef int emit(self, int opcode, Py_ssize_t operand) except -1:
        self.code.push(opcode)
        return self.code.push(operand)

    cdef add_piece(self, Py_ssize_t number, dict uses, Py_ssize_t height):
        """Keep the result of each node that has several `uses`, above the highest level that the stack reaches."""
        cdef Ints pending = self.pending  # pairs: an id, and whether the code of its operands is there
        cdef dict kept = {}
        cdef list free = []
        cdef Py_ssize_t k, slots = 0, highest = height, start = self.code.count
        cdef bint ready
        cdef Node node
        pending.push(number)
        pending.push(False)
        while pending.count:
            ready = pending.pop()
            number = pending.pop()
            node = self.graph.at(max(self.graph.find(number), 0))
            if ready:
                self.emit(node.opcode, 0)
                height -= node.arity
                if uses is not None and uses.get(node.index, 0) > 1:
                    slots += not free
                    kept[node.index] = free.pop() if free else slots - 1
                    self.emit(ops.KEEP, kept[node.index])
            elif number < 0:
                self.emit(ops.CONSTANT, len(self.constants))
                self.constants.append(self.graph.pooled[~number])
            elif not node.index:
                self.emit(ops.VARIABLE, number)
                if self.tables[number] >= 0:
                    self.emit(ops.LOOKUP, self.tables[number])
            elif slots and node.index in kept:
                self.emit(ops.RECALL, kept[node.index])
                uses[node.index] -= 1
                if uses[node.index] == 1:
                    free.append(kept[node.index])
            else:
                for k in range(node.arity, -1, -1):
                    pending.push(number if k == node.arity else node.operands[k])
                    pending.push(k == node.arity)
                continue
            height += 1
            highest = max(highest, height)
        for k in range(start, self.code.count if slots else start, 2):
            if self.code.items[k] == ops.KEEP or self.code.items[k] == ops.RECALL:
                self.code.items[k + 1] += highest
