"""Find the nodes that some results need, and put those of each loop in an order in which they can be computed."""

from cpython.exc cimport PyErr_CheckSignals

from cpso.expressions.nodes cimport REAL, Node, Nodes

LEAKED = "a value from inside a loop of the formula is used outside that loop"


def ordered(Nodes graph, results, inputs=None):
    """Return lists of nodes by scope. A loop's own node stands in the list of the scope around it.

    With the indices of some nodes as `inputs`, return only what passes derivatives from those to the results.
    Loops that are still open then count as the scope 0.
    """
    cdef dict needs = needed(graph, results, inputs)
    cdef Node node
    if inputs is not None:
        needs = reached(graph, needs, inputs)
    if not graph.loops:
        return {0: [graph.nodes[index] for index in sorted(needs)]}
    if inputs is None:
        for index in graph.sources(results):
            if index > 0 and (<Node>graph.nodes[index]).scope:
                raise ValueError(LEAKED)
    cdef dict scopes = {0: []}
    for index in in_order(awaited(graph, needs)):
        node = graph.nodes[index]
        if node.kind == "LOOP":
            scopes.setdefault(index, [])
        scopes.setdefault(node.scope if is_closed(graph, node.scope) else 0, []).append(node)
    return scopes


cpdef tuple differentiable(Node node):
    """Return the arguments in which a node has a derivative."""
    cdef str kind = node.kind
    if node.type != REAL:
        return ()
    if kind == "MAP":
        return node.arguments[1:] if node.operation == "WHERE" else node.arguments
    if kind == "GIVEN":
        return node.arguments[1::2]
    if kind == "PICK" or kind == "DEPOSIT":
        return node.arguments[1:]
    if kind == "PRODUCT" or kind == "SPARSE":
        return node.arguments[:1]
    if kind == "TAPED":
        raise ValueError("a derivative that was taken in reverse through a loop cannot be differentiated again")
    return () if kind == "TAKE" or kind == "LOOP" else node.arguments


cdef bint is_closed(Nodes graph, Py_ssize_t scope) except -1:
    return scope and graph.loops[scope].closed


cdef dict needed(Nodes graph, results, inputs):
    """The nodes that each needed node reads, by index. The variables are there from the start, and are left out."""
    cdef dict needs = {}
    cdef list reads, pending = list(graph.sources(results))
    cdef Py_ssize_t index, floor = 1 if inputs is None else min(inputs)
    cdef tuple arguments
    cdef Node node
    while pending:
        key = pending.pop()
        index = key
        if index < floor or key in needs:
            continue
        PyErr_CheckSignals()
        node = graph.nodes[index]
        reads = needs[key] = []
        if inputs is None:
            arguments = node.arguments[:1] if node.kind == "GIVEN" else node.arguments
        elif key in inputs or (node.kind == "CARRIED" and not is_closed(graph, node.scope)):
            continue
        else:
            arguments = differentiable(node)
        for argument in arguments:
            reads.extend(graph.sources(argument))
        if graph.loops:
            if node.kind == "TABLE":
                reads.extend(graph.loops[node.owner].deposits[key])
            if inputs is None:
                pending.extend(loops_behind(graph, node, reads))
        pending.extend(reads)
    return needs


cdef list loops_behind(Nodes graph, Node node, list reads):
    """The loops that must run for a node, which may read only what is known where it stands."""
    cdef Py_ssize_t index, scope, inner = node.scope
    if node.kind == "FINAL":
        inner = node.owner
    elif node.kind == "TAPED":
        inner = graph.loops[node.scope].reverses
    elif node.kind == "LOOP":
        inner = node.index
        if not is_closed(graph, inner):
            raise ValueError(LEAKED)
    for index in reads if node.kind != "TABLE" else ():
        scope = inner
        while index > 0 and scope != (<Node>graph.nodes[index]).scope:
            if not scope:
                raise ValueError(LEAKED)
            scope = (<Node>graph.nodes[scope]).scope
    if node.kind == "LOOP":
        return [node.scope, graph.loops[inner].reverses]
    return [node.scope, node.owner]


cdef dict reached(Nodes graph, dict needs, inputs):
    """The part of `needs` that depends on the inputs, with the loops that it lies in."""
    cdef dict readers = {}, found = {}
    cdef list pending = [index for index in inputs if index in needs]
    cdef Node node
    for index, reads in needs.items():
        for source in <list>reads:
            readers.setdefault(source, []).append(index)
    while pending:
        index = pending.pop()
        if index not in found:
            found[index] = needs.get(index, [])
            pending.extend(readers.get(index, ()))
            node = graph.nodes[index]
            if node.scope and is_closed(graph, node.scope):
                pending.append(node.scope)
    return found


cdef dict awaited(Nodes graph, dict needs):
    """What must be placed before each node. Unlike `needs` it has no cycle: a loop waits for all that is in it."""
    cdef dict waits = {index: list(reads) for index, reads in needs.items()}
    cdef Node node
    for index in needs:
        node = graph.nodes[index]
        if node.kind == "FINAL" or node.kind == "TABLE":
            waits[index] = [node.owner]
        elif node.kind == "LOOP":
            waits[index].append(graph.loops[index].reverses)
        if node.scope in waits:
            if node.kind == "CARRIED" or node.kind == "TAPED":
                waits[node.scope if node.kind == "CARRIED" else graph.loops[node.scope].reverses] += waits[index]
                waits[index] = []
            waits[node.scope].append(index)
    return waits


cdef list in_order(dict waits):
    """A depth-first search with a stack of its own, which keeps the order of the indices wherever it can."""
    cdef list found = [], pending = sorted(waits, reverse=True)
    cdef set entered = set()
    cdef Py_ssize_t index
    while pending:
        index = pending.pop()
        if index < 0:
            found.append(~index)
        elif index not in entered:
            entered.add(index)
            pending.append(~index)
            before = [source for source in <list>waits[index] if source not in entered and source in waits]
            if before:
                pending.extend(sorted(before, reverse=True))
    return found
