"""Find the nodes that some results need, and put those of each loop in an order in which they can be computed."""

cimport cython

from cpso.expressions cimport nodes as kinds
from cpso.expressions.ints cimport Ints, zero_ints
from cpso.expressions.nodes cimport REAL, Node, Nodes

LEAKED = "a value from inside a loop of the formula is used outside that loop"


def ordered(Nodes graph, results, inputs=None):
    """Return lists of nodes by scope. A loop's own node stands in the list of the scope around it.

    With the indices of some nodes as `inputs`, return only what passes derivatives from those to the results.
    Loops that are still open then count as the scope 0.
    """
    cdef Needs needs = Needs(graph, inputs)
    cdef Py_ssize_t k
    cdef Node node
    needs.follow(results)
    if inputs is not None:
        needs.keep_reached()
    if not graph.loops:
        return {0: [graph.at(k) for k in range(graph.count) if needs.wanted.items[k]]}
    for k in graph.sources(results) if inputs is None else ():
        if k > 0 and graph.at(k).scope:
            raise ValueError(LEAKED)
    cdef Ints order = in_order(needs.wanted, needs.awaited())
    cdef dict scopes = {0: []}
    for k in range(order.count):
        node = graph.at(order.items[k])
        if node.role == kinds.LOOP:
            scopes.setdefault(node.index, [])
        scopes.setdefault(node.scope if needs.closed.items[node.scope] else 0, []).append(node)
    return scopes


cpdef tuple differentiable(Node node):
    """Return the arguments in which a node has a derivative."""
    if node.type != REAL or node.role == kinds.TAKE or node.role == kinds.LOOP:
        return ()
    if node.role == kinds.GIVEN:
        return node.arguments[1::2]
    if node.role == kinds.PICK or node.role == kinds.DEPOSIT or node.operation == "WHERE":
        return node.arguments[1:]
    if node.role == kinds.TAPED:
        raise ValueError("a derivative that was taken in reverse through a loop cannot be differentiated again")
    return node.arguments[:1] if node.role == kinds.PRODUCT or node.role == kinds.SPARSE else node.arguments


@cython.final
cdef class Links:
    """For each node a chain of other nodes, the latest first. A link is counted from 1, and 0 ends a chain."""

    cdef Ints first, following, target

    def __init__(self, Py_ssize_t count):
        self.first, self.following, self.target = zero_ints(count), zero_ints(1), zero_ints(1)

    cdef int add(self, Py_ssize_t index, Py_ssize_t target) except -1:
        self.following.push(self.first.items[index])
        self.first.items[index] = self.target.count
        return self.target.push(target)


@cython.final
cdef class Needs:
    cdef Nodes graph
    cdef object inputs
    cdef Py_ssize_t floor     # no node before this one is followed. The variables are there from the start
    cdef Ints wanted, closed  # by node; the second for those of loops
    cdef Ints readers, read   # pairs of a node and one that it reads
    cdef Ints pending

    def __init__(self, Nodes graph, inputs):
        self.graph, self.inputs, self.floor = graph, inputs, 1 if inputs is None else min(inputs)
        self.wanted, self.closed = zero_ints(graph.count), zero_ints(graph.count)
        self.readers, self.read, self.pending = Ints(), Ints(), Ints()
        for index, loop in graph.loops.items():
            self.closed.items[<Py_ssize_t>index] = loop.closed

    cdef int want(self, Py_ssize_t index) except -1:
        if index >= self.floor and not self.wanted.items[index]:
            self.wanted.items[index] = True
            self.pending.push(index)
        return 0

    cdef int note(self, Node reader, Py_ssize_t index) except -1:
        if index >= self.floor:
            self.readers.push(reader.index)
            self.read.push(index)
        return self.want(index)

    cdef follow(self, results):
        cdef bint values = self.inputs is None, loops = bool(self.graph.loops)
        cdef Py_ssize_t k, start
        cdef Node node
        for k in self.graph.sources(results):
            self.want(k)
        while self.pending.count:
            node, start = self.graph.at(self.pending.pop()), self.read.count
            if node.arity:
                for k in range(0 if values else node.arity == 3 if node.type == REAL else 3, node.arity):
                    self.note(node, node.sources[k])
            else:
                for argument in self.arguments_of(node):
                    for k in self.graph.sources(argument):
                        self.note(node, k)
            if node.role == kinds.TABLE:
                for k in self.graph.loops[node.owner].deposits[node.index]:
                    self.note(node, k)
            elif values and loops:
                self.check_scopes(node, start)
            if values and loops:
                self.want(node.scope)
                self.want(self.graph.loops[node.index].reverses if node.role == kinds.LOOP else node.owner)

    cdef tuple arguments_of(self, Node node):
        if self.inputs is None:
            return node.arguments[:1] if node.role == kinds.GIVEN else node.arguments
        if node.index in self.inputs or (node.role == kinds.CARRIED and not self.closed.items[node.scope]):
            return ()
        return differentiable(node)

    cdef int check_scopes(self, Node node, Py_ssize_t start) except -1:
        """A node may read only what is known where it stands."""
        cdef Py_ssize_t k, scope, inner = node.scope
        if node.role == kinds.FINAL:
            inner = node.owner
        elif node.role == kinds.TAPED:
            inner = self.graph.loops[node.scope].reverses
        elif node.role == kinds.LOOP:
            inner = node.index
            if not self.closed.items[inner]:
                raise ValueError(LEAKED)
        for k in range(start, self.read.count):
            scope = inner
            while scope != self.graph.at(self.read.items[k]).scope:
                if not scope:
                    raise ValueError(LEAKED)
                scope = self.graph.at(scope).scope
        return 0

    cdef keep_reached(self):
        """Keep what depends on the inputs, with the loops that it lies in."""
        cdef Links readers = Links(self.graph.count)
        cdef Py_ssize_t k, link
        for k in range(self.read.count):
            readers.add(self.read.items[k], self.readers.items[k])
        starts = [k for k in self.inputs if self.wanted.items[k]]
        self.wanted, self.floor = zero_ints(self.graph.count), 0
        for k in starts:
            self.want(k)
        while self.pending.count:
            k = self.pending.pop()
            link = readers.first.items[k]
            while link:
                self.want(readers.target.items[link])
                link = readers.following.items[link]
            if self.closed.items[self.graph.at(k).scope]:
                self.want(self.graph.at(k).scope)

    cdef Links awaited(self):
        """What must be placed before each node. There is no cycle, since only a loop waits for what it carries."""
        cdef Links waits = Links(self.graph.count)
        cdef Py_ssize_t k
        cdef Node node
        for k in range(self.read.count):
            node = self.graph.at(self.readers.items[k])
            if node.role == kinds.TAPED:
                waits.add(self.graph.loops[node.scope].reverses, self.read.items[k])
            elif node.role != kinds.FINAL and node.role != kinds.TABLE and self.wanted.items[node.index]:
                waits.add(node.scope if node.role == kinds.CARRIED else node.index, self.read.items[k])
        for k in range(self.graph.count):
            node = self.graph.at(k)
            if not self.wanted.items[k]:
                continue
            if node.role == kinds.FINAL or node.role == kinds.TABLE:
                waits.add(k, node.owner)
            elif node.role == kinds.LOOP and self.graph.loops[k].reverses:
                waits.add(k, self.graph.loops[k].reverses)
            if self.closed.items[node.scope]:
                waits.add(node.scope, k)
        return waits


cdef Ints in_order(Ints wanted, Links waits):
    """A depth-first search with a stack of its own, which keeps the order of the indices wherever it can."""
    cdef Ints found = Ints(), pending = Ints(), entered = zero_ints(wanted.count)
    cdef Py_ssize_t root, index, link
    for root in range(wanted.count):
        pending.push(root)
        while pending.count:
            index = pending.pop()
            if index < 0:
                found.push(~index)
            elif wanted.items[index] and not entered.items[index]:
                entered.items[index] = True
                pending.push(~index)
                link = waits.first.items[index]
                while link:
                    pending.push(waits.target.items[link])
                    link = waits.following.items[link]
    return found
