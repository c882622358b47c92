"""Which results depend on which inputs, so that those that never meet can share a direction.

This is the method of Curtis, Powell and Reid (1974). A set of inputs is an int with one bit for each.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpso.expressions.graph import Argument, Graph, Node, ids_of, packed
from cpso.expressions.nodes import count_of
from cpso.expressions.order import differentiable
from cpso.expressions.terms import located

_Ids = NDArray[np.int64]


def pattern(graph: Graph, nodes: list[Node], results: _Ids, inputs: _Ids) -> NDArray[np.bool_]:
    """Return a matrix that is true wherever the Jacobian may differ from 0, for nodes without loops."""
    sets: dict[int, Any] = {}  # By node: one set for all its entries, or an array of sets
    for bit, number in enumerate(inputs.tolist()):
        node = graph.nodes[graph.node_of(number)]
        if node.index not in sets:
            sets[node.index] = np.zeros(node.size, object)
        sets[node.index][number - node.first] = 1 << bit

    def at(index: int, positions: Any) -> Any:
        found = sets.get(index, 0)
        if type(found) is int:
            return found
        return found[ids_of(positions) if isinstance(positions, range) else positions]

    def read(argument: Argument) -> Any:
        parts = located(graph, argument)
        if not parts or parts[0][1] is None:
            return at(parts[0][0], parts[0][2]) if parts else 0
        found = np.zeros(count_of(argument), object)
        for index, where, positions in parts:
            found[where] = at(index, positions)
        return found

    for node in nodes:
        if node.index not in sets:
            found: Any = 0
            for argument in differentiable(node):
                found = _union(found, read(argument))
            if type(found) is not int and node.kind not in ("MAP", "COPY", "GIVEN"):
                found = (np.bitwise_or.accumulate if node.kind == "SCAN" else np.bitwise_or.reduce)(found)
            sets[node.index] = found
    rows, width = np.empty(len(results), object), (len(inputs) + 7) // 8
    rows[:] = read(packed(results))
    bits = np.frombuffer(b"".join(row.to_bytes(width, "little") for row in rows), np.uint8)
    return np.unpackbits(bits.reshape(-1, width), axis=1, count=len(inputs), bitorder="little").view(bool)


def _union(a: Any, b: Any) -> Any:
    """NumPy would turn an int beside an array into one of 64 bits."""
    if type(a) is type(b):
        return a | b
    number, array = (a, b) if type(a) is int else (b, a)
    return array | np.array(number, object) if number else array


def colours(rows: NDArray[np.bool_], most: int) -> _Ids | None:
    """Return a number for each row, the same only for rows with no column in common; None past `most`."""
    taken: list[int] = []
    found = []
    for row in _as_sets(rows):
        colour = next((k for k, columns in enumerate(taken) if not columns & row), len(taken))
        if colour == len(taken):
            if colour == most:
                return None
            taken.append(0)
        taken[colour] |= row
        found.append(colour)
    return np.array(found, np.int64)


def _as_sets(rows: NDArray[np.bool_]) -> Iterable[int]:
    return (int.from_bytes(row.tobytes(), "little") for row in np.packbits(rows, axis=1))
