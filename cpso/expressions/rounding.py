"""How far rounding can move a graph's results.

The graph is computed many times in NumPy, and each inexact step is disturbed at random by a little more than
a rounding error. The scatter of the results shows what cancellation, ill-conditioning and discontinuities
make of such errors. This is Monte Carlo arithmetic (Parker, 1997). A worst-case bound would grow without
limit in a long loop, and then excuse any difference.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpso.expressions.graph import Argument, Graph, Node, ids_of
from cpso.expressions.operations import OPERATIONS

_Array = NDArray[np.float64]

NOISE = 2.0**-46  # 64 ulp: well above the 4 ulp of the kernels' functions, so a tie falls either way
SAMPLES = 32  # A discontinuity that rounding can flip is missed with a chance of 2**-31.

_MOST_HELD = 4_000_000  # values in memory at a time
# These round nothing. The second kind rounds nothing as long as all its numbers are whole.
_EXACT = frozenset(["WHERE", "MIN", "MAX", "LESS", "LESS_EQUAL", "EQUAL", "NOT_EQUAL", "COPYSIGN", "NEGATE"])
_EXACT |= {"ABS", "SIGN", "FLOOR", "CEIL", "RINT", "TRUNC", "REMAINDER", "FLOOR_DIVIDE"}
_ARITHMETIC = frozenset(["ADD", "SUBTRACT", "MULTIPLY", "DIVIDE", "SQUARE", "SQRT", "POWER"])


def disturbed(graph: Graph, ids: NDArray[np.int64], point: _Array) -> Iterator[_Array]:
    """Yield the values of these ids at a point, with a column for each sample, a few columns at a time."""
    size = graph.nodes[-1].first + graph.nodes[-1].size
    width, rng = min(max(_MOST_HELD // size, 1), SAMPLES), np.random.default_rng(0)
    for _ in range(0, SAMPLES, width):
        samples = _Samples(graph, np.empty((size, width)), rng)
        samples.values[: len(point)] = point[:, None]
        with np.errstate(all="ignore"):
            for node in graph.nodes[1:]:
                samples.values[node.first : node.first + node.size] = samples.compute(node)
        yield samples.gather(ids)


class _Samples:
    """A row for each id of a graph, and a column for each sample."""

    def __init__(self, graph: Graph, values: _Array, rng: np.random.Generator) -> None:
        self.graph, self.values, self.rng = graph, values, rng
        self.noise = max(NOISE, 4 * graph.precision)

    def gather(self, ids: NDArray[np.int64]) -> _Array:
        found = self.values[np.maximum(ids, 0)]
        found[ids < 0] = self.graph.values(ids[ids < 0])[:, None]
        return found

    def read(self, argument: Argument, length: int) -> Any:
        if not isinstance(argument, int):
            return self.gather(ids_of(argument))
        row = self.values[argument] if argument >= 0 else self.graph.values(argument)
        return np.broadcast_to(row, (length, self.values.shape[1]))

    def disturb(self, values: _Array, exact: Any = False) -> _Array:
        noise = self.rng.uniform(-self.noise, self.noise, values.shape)
        return np.where(exact, values, values * (1 + noise))

    def compute(self, node: Node) -> Any:
        first, operation = self.read(node.arguments[0], node.length), node.operation
        if node.kind == "COPY":
            return first
        if node.kind in ("PRODUCT", "SEARCH", "TAKE"):
            return self.with_table(node, first, self.graph.values(ids_of(node.arguments[1])))
        function: Any = np.where if operation == "WHERE" else getattr(np, OPERATIONS[operation].ufunc)
        if node.kind in ("FOLD", "SCAN"):  # Another order rounds as if each term were disturbed.
            terms = first if operation in _EXACT else self.disturb(first, _whole(first))
            return function.reduce(terms) if node.kind == "FOLD" else function.accumulate(terms)
        operands = [first, *(self.read(argument, node.length) for argument in node.arguments[1:])]
        results = function(*operands)
        if operation in _EXACT:
            return results
        return self.disturb(results, operation in _ARITHMETIC and _whole(results, *operands))

    def with_table(self, node: Node, operand: _Array, table: _Array) -> Any:
        if node.kind == "SEARCH":
            return np.searchsorted(table, operand, "right")
        if node.kind == "TAKE":
            inside = (operand >= -len(table)) & (operand < len(table))
            return np.where(inside, table[np.where(inside, operand, 0).astype(np.intp)], np.nan)
        matrix = np.broadcast_to(table, node.length * len(operand)).reshape(node.length, -1)
        noise = self.rng.uniform(-self.noise, self.noise, (node.length, operand.shape[1]))
        exact = _whole(matrix).all() and _whole(operand).all()
        return matrix @ operand + (0.0 if exact else noise * (np.abs(matrix) @ np.abs(operand)))


def _whole(*arrays: _Array) -> Any:
    return np.logical_and.reduce([np.rint(array) == array for array in arrays])
