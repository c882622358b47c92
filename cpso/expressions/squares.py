"""Recognising a sum of squares in a graph."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from cpso.expressions.graph import Graph, ids_of, packed

_Ids = NDArray[np.int64]
_Terms = tuple[_Ids, NDArray[np.float64]]  # ids, and the weight of each

_MOST_VISITS = 20_000  # of nodes. Shared terms could otherwise take exponential time.


def residuals_of(graph: Graph, total: int, fewest: int) -> _Ids | None:
    """Return at least `fewest` ids whose squares add up to `total`, if it is plainly such a sum.

    It may be made of sums, means and factors that are constant and not negative.
    """
    waiting: list[_Terms] = [(np.array([total], np.int64), np.ones(1))]
    found: list[_Terms] = []
    for _ in range(_MOST_VISITS):
        if not waiting:
            break
        ids, weights = waiting.pop()
        owners = graph.owners(packed(ids)) if ids.min() != ids.max() else np.array([graph.node_of(ids[0])])
        if owners.min() != owners.max():
            waiting += [(ids[owners == k], weights[owners == k]) for k in np.unique(owners).tolist()]
        elif not (
            0 <= weights.min() <= weights.max() < np.inf and _split(graph, ids, weights, waiting, found)
        ):
            return None
    if waiting or sum(len(ids) for ids, _ in found) < fewest:
        return None
    ids, weights = (np.concatenate(each) for each in zip(*found, strict=True))
    return ids if (weights == 1).all() else graph.apply("MULTIPLY", ids, graph.numbers(np.sqrt(weights)))


def _split(
    graph: Graph, ids: _Ids, weights: NDArray[np.float64], waiting: list[_Terms], found: list[_Terms]
) -> bool:
    """Take apart some results of one node, into further terms or into residuals. False if neither."""
    if ids[0] < 0:
        return not graph.values(ids).any()
    node = graph.nodes[graph.node_of(ids[0])]
    if node.kind not in ("MAP", "FOLD"):
        return False
    operands = [np.broadcast_to(ids_of(argument), node.length) for argument in node.arguments]
    if node.kind == "FOLD":
        waiting.append((operands[0].copy(), np.full(node.length, weights.sum())))
        return node.operation == "ADD"
    first, last = operands[0][ids - node.first], operands[-1][ids - node.first]
    if node.operation == "SQUARE" or (node.operation == "MULTIPLY" and np.array_equal(first, last)):
        root = graph.nodes[max(graph.node_of(first[0]), 0)]
        if root.operation == "HYPOT" and ((root.first <= first) & (first < root.first + root.size)).all():
            parts = [np.broadcast_to(ids_of(each), root.length) for each in root.arguments]  # abs(complex)
            found += [(part[first - root.first], weights) for part in parts]
        else:
            found.append((first, weights))
    elif node.operation == "ADD":
        waiting += [(first, weights), (last, weights)]
    elif node.operation == "MULTIPLY" and min(first.max(), last.max()) < 0:
        term, factor = (first, last) if last.max() < 0 else (last, first)
        waiting.append((term, weights * graph.values(factor)))
    elif node.operation == "DIVIDE" and last.max() < 0 and graph.values(last).all():
        waiting.append((first, weights / graph.values(last)))
    else:
        return False
    return True
