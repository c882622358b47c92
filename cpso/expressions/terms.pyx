"""The values that derivatives are made of: an argument times a constant factor.

The factor is multiplied in as late as can be, so signs and constant coefficients mostly cost nothing at run time.
Products are the operation CHAIN, in which 0 times anything is 0.
"""

import numpy as np

cimport cython
from libc.math cimport fabs

from cpso._core.kernels cimport program as ops
from cpso.expressions.nodes cimport Span, packed, span_of

from cpso.expressions.nodes import ids_of

cdef dict ON_ARRAYS = {  # for constants, which are worked out at once
    "ADD": np.add,
    "SUBTRACT": np.subtract,
    "MULTIPLY": np.multiply,
    "DIVIDE": np.divide,
    "SQUARE": np.square,
    "CHAIN": lambda a, b: np.where((a == 0) | (b == 0), 0.0, a * b),
}


cdef inline bint is_moderate(double factor) noexcept:
    """Only such a factor is put off, so that products of factors never overflow."""
    return 1e-100 < fabs(factor) < 1e100


cpdef Term term(Nodes graph, argument, double factor=1):
    """Return a factor times an argument, or the factor alone if the argument is None."""
    if type(argument) is int:
        return of_id(graph, argument, factor)
    if argument is not None and factor != 0 and not is_moderate(factor):
        return mapped(graph, "CHAIN", (argument, graph.constant(factor)), 1)
    cdef Term made = Term.__new__(Term)
    made.graph, made.argument, made.factor, made.number = graph, argument if factor != 0 else None, factor, -1
    return made


cdef Term of_id(Nodes graph, Py_ssize_t number, double factor):
    if number < 0 or factor == 0:
        return term(graph, None, factor * graph.pooled[~number] if number < 0 else 0)
    if not is_moderate(factor):
        return on_pair(graph, ops.CHAIN, number, graph.constant(factor), 1)
    cdef Term made = Term.__new__(Term)
    made.graph, made.argument, made.factor, made.number = graph, number, factor, number
    return made


cdef Term on_pair(Nodes graph, int opcode, Py_ssize_t a, Py_ssize_t b, double factor):
    """`mapped`, for two ids of which one varies."""
    cdef Py_ssize_t[2] operands = [a, b]
    return of_id(graph, graph.on_ids(opcode, operands), factor)


cpdef Term results_of(Nodes graph, first, Py_ssize_t size):
    """Return the term of consecutive ids."""
    return term(graph, first if size == 1 else range(first, first + size))


cpdef tuple terms_of(Nodes graph, Node node):
    """Return the terms of a node's arguments, and then that of its results."""
    cdef Term result = results_of(graph, node.first, node.size)
    if node.arity == 2:
        return term(graph, node.arguments[0]), term(graph, node.arguments[1]), result
    return (*[term(graph, argument) for argument in node.arguments], result)


def located(Nodes graph, argument):
    """Return (node, which entries of the argument it computes, their positions in the node) for each source.

    Either of the last two is an int or an array. The entries may be None for all, and the positions a range.
    """
    cdef tuple sources = graph.sources(argument)
    cdef Py_ssize_t first, index = sources[0]
    if len(sources) == 1:
        if index < 0:
            return []
        first = graph.firsts[index]
        if type(argument) is range:
            return [(index, None, range(argument.start - first, argument.stop - first, argument.step))]
        return [(index, None, (ids_of(argument) if type(argument) is bytes else argument) - first)]
    ids, owners = ids_of(argument), graph.owners(argument)
    order = np.argsort(owners, kind="stable")
    cdef list found = [], ends = np.searchsorted(owners[order], sources, "right").tolist()
    cdef Py_ssize_t end, start = 0
    for index, end in zip(sources, ends):
        if index >= 0 and end - start == 1:
            found.append((index, int(order[start]), int(ids[order[start]]) - graph.firsts[index]))
        elif index >= 0:
            found.append((index, order[start:end], ids[order[start:end]] - graph.firsts[index]))
        start = end
    return found


cdef Term mapped(Nodes graph, str operation, tuple arguments, double factor):
    cdef Py_ssize_t length = 1
    cdef bint constant = True
    cdef Span span
    for argument in arguments:
        span = span_of(argument)
        length, constant = max(length, span.count), constant and span.start < 0
    if constant and operation in ON_ARRAYS:
        with np.errstate(all="ignore"):
            values = ON_ARRAYS[operation](*[graph.values(ids_of(argument)) for argument in arguments])
        return term(graph, graph.table(values), factor)
    if length == 1:
        return term(graph, graph.on_numbers(operation, arguments), factor)
    first = graph.node("MAP", operation, arguments, length)
    return term(graph, range(first, first + length), factor)


cdef Term added(Term a, Term b, double sign):
    cdef Nodes graph = a.graph
    cdef double f = a.factor, g = sign * b.factor
    cdef Py_ssize_t number
    if a.number >= 0 and b.number >= 0 and a.number != b.number:  # as below, without objects
        if fabs(f) == 1:
            a, b, f, g = b, a, g, f
        number = a.number if fabs(f) == fabs(g) else of_id(graph, a.number, fabs(f / g)).value()
        if (f < 0) == (g < 0):
            return on_pair(graph, ops.ADD, number, b.number, g)
        return on_pair(graph, ops.SUBTRACT, number if f > 0 else b.number, b.number if f > 0 else number, fabs(g))
    if f == 0:
        return term(graph, b.argument, g)
    if g == 0 or a.argument == b.argument:
        return term(graph, a.argument, f + g)
    if b.argument is None or (a.argument is not None and fabs(f) == 1):  # b's factor is the one to keep
        a, b, f, g = b, a, g, f
    if a.argument is None:
        if g < 0:
            return mapped(graph, "SUBTRACT", (graph.constant(-f / g), b.argument), -g)
        return mapped(graph, "ADD", (graph.constant(f / g), b.argument), g)
    first = a.argument if fabs(f) == fabs(g) else term(graph, a.argument, fabs(f / g)).value()
    if (f < 0) == (g < 0):
        return mapped(graph, "ADD", (first, b.argument), g)
    return mapped(graph, "SUBTRACT", (first, b.argument) if f > 0 else (b.argument, first), fabs(g))


cdef Term multiplied(Term a, Term b):
    if a.factor == 0 or b.factor == 0:
        return term(a.graph, None, 0)
    if a.number >= 0 and b.number >= 0 and a.number != b.number:
        return on_pair(a.graph, ops.CHAIN, a.number, b.number, a.factor * b.factor)
    if b.argument is None and b.factor == 1:
        return a
    if a.argument is None or b.argument is None:
        return term(a.graph, b.argument if a.argument is None else a.argument, a.factor * b.factor)
    if a.argument == b.argument:
        return mapped(a.graph, "SQUARE", (a.argument,), a.factor * b.factor)
    return mapped(a.graph, "CHAIN", (a.argument, b.argument), a.factor * b.factor)


cdef Term divided(Term a, Term b):
    if b.argument is None or a.factor == 0:
        return term(a.graph, a.argument, a.factor / b.factor if a.factor else 0)
    top = a.graph.constant(1.0) if a.argument is None else a.argument
    return mapped(a.graph, "DIVIDE", (top, b.argument), a.factor / b.factor)


@cython.final
@cython.no_gc
cdef class Term:
    """Works with + - * / as an array would, and is false if it is known to be 0. `term` makes one."""

    cdef Term like(self, other):
        return other if type(other) is Term else term(self.graph, None, other)

    def __bool__(self):
        return self.factor != 0

    def __neg__(self):
        return term(self.graph, self.argument, -self.factor)

    def __add__(self, other):
        return added(self, self.like(other), 1)

    def __radd__(self, other):
        return added(self.like(other), self, 1)

    def __sub__(self, other):
        return added(self, self.like(other), -1)

    def __rsub__(self, other):
        return added(self.like(other), self, -1)

    def __mul__(self, other):
        return multiplied(self, self.like(other))

    def __rmul__(self, other):
        return multiplied(self.like(other), self)

    def __truediv__(self, other):
        return divided(self, self.like(other))

    def __rtruediv__(self, other):
        return divided(self.like(other), self)

    def apply(self, str operation, *others):
        """Return an operation that the kernels have, on this term and others."""
        return mapped(self.graph, operation, tuple([self.like(each).value() for each in (self, *others)]), 1)

    cpdef value(self):
        """Return the argument with the factor multiplied in."""
        if self.argument is None:
            return self.graph.constant(self.factor + 0.0)
        if self.factor == 1:
            return self.argument
        if self.number >= 0:
            return on_pair(self.graph, ops.MULTIPLY, self.number, self.graph.constant(self.factor), 1).argument
        return mapped(self.graph, "MULTIPLY", (self.argument, self.graph.constant(self.factor)), 1).value()

    def ids(self, count):
        """Return the ids of the value, for this many entries."""
        value = self.value()
        return np.full(count, value, np.int64) if type(value) is int else ids_of(value)

    def known(self):
        """Return the number or the array if it is constant, or else None."""
        if self.argument is None:
            return self.factor
        return self.factor * self.graph.values(ids_of(self.argument)) if span_of(self.argument).start < 0 else None

    def entries(self, positions):
        """Return the entries at an int, a range or an array of positions."""
        if self.argument is None or type(self.argument) is int:
            return self
        cdef Span span = span_of(self.argument)
        if type(positions) is int:
            argument = span.start + positions * span.step if span.listed == NULL else span.listed[<Py_ssize_t>positions]
        elif span.listed != NULL:
            argument = packed(ids_of(self.argument)[ids_of(positions) if type(positions) is range else positions])
        elif type(positions) is range:
            start = span.start + positions.start * span.step
            argument = range(start, start + len(positions) * positions.step * span.step, positions.step * span.step)
        else:
            argument = packed(span.start + positions * span.step)
        if span.start < 0 and type(argument) is not int:
            argument = self.graph.table(self.graph.values(ids_of(argument)))
        return term(self.graph, argument, self.factor)

    def total(self, count):
        """Return the sum of this many entries."""
        if self.argument is None or type(self.argument) is int:
            return self * count
        if span_of(self.argument).start < 0:
            return term(self.graph, None, self.known().sum())
        return term(self.graph, self.graph.node("FOLD", "ADD", (self.argument,), count), self.factor)
