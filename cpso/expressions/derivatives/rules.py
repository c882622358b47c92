"""The derivatives of each kind of node in its arguments. Both modes work from these rules."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from cpso.expressions.graph import Argument, Graph, Node, ids_of, packed
from cpso.expressions.nodes import count_of, ends_of
from cpso.expressions.terms import Term, results_of, term, terms_of


def _share(smaller: Term, larger: Term) -> Term:
    """Return 1 where the first is the smaller, and 0 where it is the larger.

    Two variables share a tie, so that min(a, b) + max(a, b) has the derivatives of a + b.
    """
    if smaller.known() is not None or larger.known() is not None:
        return smaller.apply("LESS_EQUAL", larger)
    if ends_of(smaller.value()) > ends_of(larger.value()):  # So both orders use the same comparisons.
        return 1 - _share(larger, smaller)
    return (smaller.apply("LESS_EQUAL", larger) + smaller.apply("LESS", larger)) / 2


# For each operand: the derivative in it, from the operands and the result y. The operations that give truths
# or whole numbers have none, and those that `simplify` always rewrites need none.
RULES: dict[str, Sequence[Callable[..., Term | float] | None]] = {
    "WHERE": [None, lambda c, a, b, y: c.apply("NOT_EQUAL", 0), lambda c, a, b, y: c.apply("EQUAL", 0)],
    "ADD": [lambda a, b, y: 1, lambda a, b, y: 1],
    "SUBTRACT": [lambda a, b, y: 1, lambda a, b, y: -1],
    "MULTIPLY": [lambda a, b, y: b, lambda a, b, y: a],
    "CHAIN": [lambda a, b, y: b, lambda a, b, y: a],
    "DIVIDE": [lambda a, b, y: 1 / b, lambda a, b, y: -y * (1 / b)],
    "MIN": [lambda a, b, y: _share(a, b), lambda a, b, y: _share(b, a)],
    "MAX": [lambda a, b, y: _share(b, a), lambda a, b, y: _share(a, b)],
    "REMAINDER": [lambda a, b, y: 1, lambda a, b, y: -a.apply("FLOOR_DIVIDE", b)],
    "COPYSIGN": [lambda a, b, y: a.apply("SIGN") * y.apply("SIGN"), None],
    "POWER": [lambda a, b, y: b * a.apply("POWER", b - 1), lambda a, b, y: y * a.apply("LOG")],
    "ARCTAN2": [lambda a, b, y: b * (1 / (a * a + b * b)), lambda a, b, y: -a * (1 / (a * a + b * b))],
    "HYPOT": [lambda a, b, y: a * (1 / y), lambda a, b, y: b * (1 / y)],
    "NEGATE": [lambda a, y: -1],
    "SQUARE": [lambda a, y: 2 * a],
    "ABS": [lambda a, y: a.apply("SIGN")],
    "SQRT": [lambda a, y: 0.5 / y],
    "EXP": [lambda a, y: y],
    "EXP2": [lambda a, y: math.log(2) * y],
    "EXPM1": [lambda a, y: a.apply("EXP")],
    "LOG": [lambda a, y: 1 / a],
    "LOG2": [lambda a, y: 1 / math.log(2) / a],
    "LOG10": [lambda a, y: 1 / math.log(10) / a],
    "LOG1P": [lambda a, y: 1 / (1 + a)],
    "SIN": [lambda a, y: a.apply("COS")],
    "COS": [lambda a, y: -a.apply("SIN")],
    "TAN": [lambda a, y: 1 + y * y],
    "ARCSIN": [lambda a, y: 1 / ((1 - a) * (1 + a)).apply("SQRT")],
    "ARCCOS": [lambda a, y: -1 / ((1 - a) * (1 + a)).apply("SQRT")],
    "ARCTAN": [lambda a, y: 1 / (1 + a * a)],
    "SINH": [lambda a, y: a.apply("COSH")],
    "COSH": [lambda a, y: a.apply("SINH")],
    "TANH": [lambda a, y: 1 - y * y],
    "ARCSINH": [lambda a, y: 1 / a.apply("HYPOT", 1)],
    "ARCCOSH": [lambda a, y: 1 / ((a - 1) * (a + 1)).apply("SQRT")],
    "ARCTANH": [lambda a, y: 1 / ((1 - a) * (1 + a))],
    "CBRT": [lambda a, y: 1 / 3 / (y * y)],
}

ENTRYWISE = frozenset(["MAP", "COPY", "GIVEN", "FOLD", "SCAN"])

_NEUTRAL = {"MULTIPLY": 1.0, "MIN": math.inf, "MAX": -math.inf, "CHAIN": 0.0}


def partial(graph: Graph, node: Node, which: int) -> Term | float:
    """Return the derivative of a node's entries in those of one argument, for a kind in ENTRYWISE.

    A FOLD adds up what results, and a SCAN carries it on by `carrying`.
    """
    if node.kind == "MAP":
        rule = RULES[node.operation][which]
        return 0 if rule is None else rule(*terms_of(graph, node))
    if node.kind == "GIVEN":
        return term(graph, node.arguments[which + 1]) if which % 2 else 0
    if node.kind == "COPY" or node.operation == "ADD" or which:
        return 1
    entries, *_, result = terms_of(graph, node)
    if node.kind == "SCAN":
        before = shifted(result, node.length, _NEUTRAL[node.operation])
        return before if node.operation == "CHAIN" else _of_pair(node.operation, 1, before, entries)
    if node.operation == "MULTIPLY":  # The product of all others, without dividing by what may be 0
        backward = range(node.length - 1, -1, -1)
        before, after = (
            shifted(_scan(graph, "MULTIPLY", [each], node.length), node.length, 1.0)
            for each in (entries, entries.entries(backward))
        )
        return before * after.entries(backward)
    ties = entries.apply("EQUAL", result)
    return ties * (1 / ties.total(node.length))


def carrying(graph: Graph, node: Node) -> Term | None:
    """Return the derivative of each entry of a SCAN in the entry before; None if it is 1."""
    if node.operation == "ADD":
        return None
    entries, *_, result = terms_of(graph, node)
    if node.operation == "CHAIN":
        return entries
    return _of_pair(node.operation, 0, shifted(result, node.length, _NEUTRAL[node.operation]), entries)


def _of_pair(operation: str, which: int, a: Term, b: Term) -> Term:
    rule: Any = RULES[operation][which]
    found: Term = rule(a, b, None)
    return found


def shifted(values: Term, count: int, first: float) -> Term:
    """Return an array moved on by one place, with a number in the first."""
    graph = values.graph
    return term(graph, graph.argument(np.append(graph.number(first), values.ids(count)[:-1])))


def accumulated(values: Term, factors: Term | None, count: int) -> Term:
    """Return the array whose entry i is factors[i] times the entry before, plus values[i]."""
    graph = values.graph
    if factors is None and (known := values.known()) is not None:
        return term(graph, graph.table(np.cumsum(np.broadcast_to(known, count))))
    if factors is None:
        return _scan(graph, "ADD", [term(graph, values.argument)], count) * values.factor
    return _scan(graph, "CHAIN", [factors, values], count)


def _scan(graph: Graph, operation: str, operands: list[Term], count: int) -> Term:
    arguments = tuple(operand.value() for operand in operands)
    return results_of(graph, graph.node("SCAN", operation, arguments, count), count)


def matrix_of(graph: Graph, node: Node) -> Any:
    """Return the ids of a PRODUCT's constant matrix."""
    columns = count_of(node.arguments[0])
    return np.broadcast_to(ids_of(node.arguments[1]), node.length * columns).reshape(-1, columns)


def times_matrix(matrix: Any, vector: Term) -> Term:
    """Return a matrix of constant ids times a vector."""
    graph, columns = vector.graph, matrix.shape[1]
    if (known := vector.known()) is not None:
        known = np.broadcast_to(known, columns)
        used = np.flatnonzero(known)
        return term(graph, graph.table(graph.values(matrix[:, used]) @ known[used]))
    ids = graph.product(matrix, term(graph, vector.argument).ids(columns))
    return term(graph, graph.argument(ids), vector.factor)


def sparse_parts(graph: Graph, node: Node) -> tuple[Any, Any]:
    """Return for each term of a SPARSE node the entry that it is added to, and its weight."""
    counts = np.diff(graph.values(ids_of(node.arguments[2]))).astype(np.int64)
    targets = np.repeat(np.arange(node.length), counts)
    return targets, np.broadcast_to(graph.values(ids_of(node.arguments[1])), len(targets))


def summed_at(graph: Graph, size: int, targets: Any, ids: Any, weights: Any) -> Term:
    """Return the array of `size` entries to which weighted ids, none of them constant, are added."""
    order = np.argsort(targets, kind="stable")
    starts = np.searchsorted(targets[order], np.arange(size + 1))
    arguments = (packed(ids[order]), graph.table(weights[order]), graph.table(starts))
    return results_of(graph, graph.node("SPARSE", "", arguments, size), size)


def picked(table: Term, size: int, index: Argument) -> Term:
    """Return the entries of a table at indices that vary."""
    graph = table.graph
    ids = graph.take(table.ids(size), index if isinstance(index, int) else ids_of(index))
    return term(graph, ids if isinstance(ids, int) else packed(ids))
