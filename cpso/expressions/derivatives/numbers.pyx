"""One step of each mode, for the commonest nodes. A traced Python loop has thousands of operations on single numbers.

forward.py and reverse.py describe the arguments.
"""

from cpso._core.kernels cimport program as ops
from cpso.expressions.nodes cimport MAP, Node, Nodes, Span, span_of
from cpso.expressions.terms cimport Term, added, multiplied, of_id, term, terms_of

from cpso.expressions.derivatives.rules import RULES


cdef Term partial_of(Nodes graph, Node node, Py_ssize_t which):
    """What RULES gives, without a call for the commonest operations; None where it has no rule."""
    if node.opcode == ops.ADD or node.opcode == ops.SUBTRACT:
        return term(graph, None, -1 if which and node.opcode == ops.SUBTRACT else 1)
    if node.opcode == ops.MULTIPLY:
        return of_id(graph, node.operands[1 - which], 1)
    rule = RULES[node.operation][which]
    if rule is None:
        return None
    cdef tuple terms = terms_of(graph, node)
    return (<Term>terms[0]).like(rule(*terms))


cdef bint is_whole(Nodes graph, Span span, Py_ssize_t index):
    """Whether an argument is all of that node, in order."""
    return (
        span.listed == NULL and span.step == 1 and span.start == graph.firsts[index]
        and span.count == graph.at(index).size
    )


def pushed_forward(Nodes graph, Node node, dict tangents, at):
    """Return a node's tangents. `at` gives those of an entry of a node that is an array, or an input."""
    cdef dict found = {}, given
    cdef Term factor, tangent
    cdef Py_ssize_t which, index
    for which in range(node.arity):
        index = node.sources[which]
        if index < 0:
            continue
        given = tangents.get(index) if graph.at(index).size == 1 else None
        if given is None:
            given = at(index, node.operands[which] - graph.firsts[index])
        factor = partial_of(graph, node, which) if given else None
        if factor is not None:
            for k, tangent in given.items():
                add_to(found, k, multiplied(tangent, factor))
    return found


def pull_back(Nodes graph, Node node, dict pieces, set active, recalled):
    """Pass a node's cotangents on to the pieces of its operands."""
    cdef dict cotangents = pieces.pop(node.index, None), found
    if not cotangents:
        return
    cdef Term factor, cotangent
    cdef Py_ssize_t which
    for which in range(node.arity):
        index = node.sources[which]
        factor = partial_of(graph, node, which) if index in active else None
        if factor is None:
            continue
        if recalled is not None:
            factor = recalled(factor)
        found = pieces.get(index)
        if found is None:
            found = pieces[index] = {}
        whole = graph.at(node.sources[which]).size == 1
        for k, cotangent in cotangents.items():
            key = k if whole else (k, node.operands[which] - graph.firsts[node.sources[which]])
            add_to(found, key, multiplied(cotangent, factor))


def pulled_back_whole(Nodes graph, Node node, dict pieces, set active):
    """The same for a MAP on arrays, outside any loop. Return false, and do nothing, if it reads parts of nodes."""
    cdef dict cotangents = pieces.get(node.index), found
    cdef list reads = []
    cdef Span span
    cdef Term factor, cotangent
    cdef Py_ssize_t which, index
    if node.role != MAP or not cotangents or any([type(k) is not int for k in cotangents]):
        return False
    for which, argument in enumerate(node.arguments):
        span = span_of(argument)
        index = graph.find(span.start)
        if index >= 0 and span.count > 1 and not is_whole(graph, span, index):
            return False
        if index in active and RULES[node.operation][which] is not None:
            reads.append((which, index, span.start - graph.firsts[index] if span.count == 1 else None))
    del pieces[node.index]
    cdef tuple terms = terms_of(graph, node)
    for which, index, position in reads:
        factor, found = (<Term>terms[0]).like(RULES[node.operation][which](*terms)), pieces.setdefault(index, {})
        for k, cotangent in cotangents.items():
            if position is None:
                add_to(found, k, multiplied(cotangent, factor))
            else:
                key = k if graph.at(index).size == 1 else (k, position)
                add_to(found, key, multiplied(cotangent, factor).total(node.length))
    return True


cdef int add_to(dict sums, key, Term more) except -1:
    if more.factor != 0:
        before = sums.get(key)
        sums[key] = more if before is None else added(before, more, 1)
    return 0
