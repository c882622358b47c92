"""A formula as a graph of operations on flat arrays.

Every number that a formula computes has an id, and the ids of one node's results are consecutive. An array of
the formula is then just an integer array of ids, which NumPy itself can slice, reshape, join and assign to.
Constants have negative ids.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from cpso._checks import fits_in_memory
from cpso.expressions.approximations import Approximations
from cpso.expressions.loops import Argument, Loop
from cpso.expressions.nodes import Node, Nodes, ends_of, ids_of, packed
from cpso.expressions.simplify import REWRITTEN, Ids, rewritten

__all__ = ["MAX_ENTRIES", "Argument", "Graph", "Ids", "Node", "ids_of", "packed"]

MAX_ENTRIES = 50_000_000  # in one array

_SHORT = 4  # Fewer entries than this are joined one by one
_DEEPEST_RESTRICTION = 16
_FEWEST_RESTRICTED = 128  # entries. A smaller node is quicker to compute whole than to trace again in parts


class Graph(Nodes):
    """Builds nodes from arrays of ids. nodes.pxd lists the kinds of node."""

    def __init__(self, variables: int, literal: bool = False) -> None:
        """The variables get the first ids. A `literal` graph has only MAP nodes, as they were written."""
        super().__init__(variables, literal)
        self.precision = 0.0  # The plain function's relative error, where it has less than double precision
        self.approximations = Approximations()
        self.open_loop = 0  # The index of the innermost loop whose body is being built
        self._parts: dict[Argument, Argument] = {}  # Computed apart. Asked twice, they get the same ids.

    def numbers(self, values: NDArray[np.float64]) -> NDArray[np.int64]:
        """Return the ids of constants, in their shape. The values are copied."""
        self.require_room(values.size)
        if not values.size or isinstance(argument := self.table(values), int):
            return np.full(values.shape, argument if values.size else -1, np.int64)
        return ids_of(argument).reshape(values.shape)

    def require_room(self, count: int) -> None:
        """Refuse an array of this many entries, if it is too large, before any memory is spent on it."""
        if count > MAX_ENTRIES:
            raise OverflowError(
                f"an array in a formula may have {MAX_ENTRIES:,} entries; got {count:,}. "
                "Use smaller arrays, or leave out cpso.formula"
            )
        if count > 1_000_000:
            fits_in_memory(f"an array of {count:,} entries in a formula", 64 * count)

    def apply(self, operation: str, *operands: Ids) -> Ids:
        """Return the ids of an operation's results. The operands are broadcast against each other."""
        if operation in REWRITTEN and not self.literal:
            simpler = rewritten(self, operation, *operands)
            if simpler is not None:
                return simpler
        if type(operands[0]) is type(operands[-1]) is type(operands[len(operands) // 2]) is int:
            return self.node("MAP", operation, operands, 1)
        ids = self.on_whole_arrays(operation, operands)
        return self.add("MAP", operation, operands) if ids is None else ids

    def add(self, kind: str, operation: str, operands: Sequence[Ids], table: Ids = None) -> Ids:
        """Return the ids of a command that works entry by entry, and perhaps reads a constant table."""
        extra = () if table is None else (packed(table),)
        return self._entry_by_entry(kind, operation, operands, extra)

    def _entry_by_entry(
        self, kind: str, operation: str, operands: Sequence[Ids], extra: tuple[Argument, ...]
    ) -> Ids:
        shapes = [operand.shape for operand in operands if type(operand) is not int]
        if not shapes:
            return self.node(kind, operation, (*operands, *extra), 1)
        shape = shapes[0] if shapes.count(shapes[0]) == len(shapes) else np.broadcast(*operands).shape
        if not (length := math.prod(shape)):
            return np.empty(shape, np.int64)
        self.require_room(length)
        arguments = [
            operand
            if type(operand) is int
            else self.argument(operand if operand.shape == shape else _spread(operand, shape))
            for operand in operands
        ]
        if all(type(argument) is int for argument in arguments):
            return np.full(shape, self.node(kind, operation, (*arguments, *extra), 1), np.int64)
        first = self.node(kind, operation, (*arguments, *extra), length)
        return np.arange(first, first + length, dtype=np.int64).reshape(shape)

    def fold(self, operation: str, ids: NDArray[np.int64]) -> NDArray[np.int64]:
        """Return the entries of each row of a matrix, joined by ADD, MULTIPLY, MIN or MAX."""
        rows, columns = ids.shape
        if columns <= rows or columns < _SHORT or self.literal:
            total, *others = ids[0].tolist() if rows == 1 else ids.T
            for other in others:
                total = self.apply(operation, total, other)
            return np.array(total, np.int64, ndmin=1)
        return np.array(
            [self.node("FOLD", operation, (self.argument(row),), columns) for row in ids], np.int64
        )

    def scan(self, operation: str, ids: NDArray[np.int64]) -> NDArray[np.int64]:
        """Return the running totals along each row of a matrix."""
        rows, columns = ids.shape
        if columns <= rows or self.literal:
            totals = ids.copy()
            for column in range(1, columns):
                totals[:, column] = self.apply(operation, totals[:, column - 1], ids[:, column])
            return totals
        firsts = [self.node("SCAN", operation, (self.argument(row),), columns) for row in ids]
        return np.array(firsts, np.int64)[:, None] + np.arange(columns)

    def product(self, matrix: NDArray[np.int64], vector: NDArray[np.int64]) -> NDArray[np.int64]:
        """Return a matrix times a vector."""
        rows, columns = matrix.shape
        if self.literal or rows < _SHORT or columns < 2 or matrix.max() >= 0 or vector.max() < 0:
            if columns > rows:
                return self.fold("ADD", self.apply("MULTIPLY", matrix, vector))
            terms = [self.apply("MULTIPLY", *pair) for pair in zip(matrix.T, vector.tolist(), strict=True)]
            return self.fold("ADD", np.transpose(terms))
        argument = self.argument(vector)
        if not isinstance(argument, range) or len(self.sources(argument)) > 1:
            argument = self.side_by_side(argument, columns)
        return self.node("PRODUCT", "", (argument, packed(matrix)), rows) + np.arange(rows)

    def take(self, table: NDArray[np.int64], index: Ids) -> Ids:
        """Return the entries of a flat table at indices that vary. One that is out of range gives NaN."""
        if not table.size:
            return self.apply("MULTIPLY", index, self.number(math.nan))
        argument = self.argument(table)
        if isinstance(argument, int) or table.flat[0] >= 0 or table.max() >= 0:
            return self._entry_by_entry("PICK", "", [index], (self.side_by_side(argument, table.size),))
        return self._entry_by_entry("TAKE", "", [index], (argument,))

    def side_by_side(self, argument: Argument, count: int) -> Argument:
        """Return `count` consecutive ids of one node that have the values of an argument."""
        in_order = argument.step == 1 if isinstance(argument, range) else count == 1
        if in_order and len(sources := self.sources(argument)) == 1 and sources[0] >= 0:
            return argument
        first = self.node("COPY", "", (argument,), count)
        return range(first, first + count) if count > 1 else first

    def loop(self, most: int, enter: int | None = None) -> Loop:
        """Return a loop of at most `most` rounds, which a point enters unless `enter` is 0 there."""
        return Loop(self, most, enter)

    def frozen(self, ids: Ids) -> Ids:
        """Return the same values, as constants for any derivative."""
        return self.with_derivatives(ids)

    def with_derivatives(self, value: Ids, *partials: tuple[Ids, Ids]) -> Ids:
        """Return the same values with stated derivatives: pairs of an argument and the derivative in it."""
        if self.literal:
            return value
        return self.add("GIVEN", "", [value, *(ids for pair in partials for ids in pair)])

    def independent(self, ids: Ids) -> Ids:
        """Return copies that nothing else reads yet, so that derivatives can be taken in them."""
        copies = [
            self.place("COPY", (one,), 1, self.scope_of((one,))).first for one in np.ravel(ids).tolist()
        ]
        return copies[0] if type(ids) is int else np.array(copies, np.int64).reshape(ids.shape)

    def argument(self, ids: NDArray[np.int64], depth: int = 0) -> Argument:
        """Return ids as a node reads them: either all constants, or none."""
        flat = ids.ravel()
        argument = packed(flat)
        if isinstance(argument, int):
            return argument
        low, high = ends_of(argument)
        if high < 0:
            return argument
        if low < 0:
            flat = flat.copy()
            flat[flat < 0] = self.add("COPY", "", [flat[flat < 0]])
            return packed(flat)
        if argument in self._parts:
            return self._parts[argument]
        node = self.nodes[self.node_of(low)]
        if (
            high < node.first + node.size
            and depth < _DEEPEST_RESTRICTION
            and _worth_restricting(node, len(flat))
        ):
            return self._parts.setdefault(argument, self._restricted(node, flat - node.first, depth + 1))
        return argument

    def _restricted(self, node: Node, positions: NDArray[np.int64], depth: int) -> Argument:
        """Compute some entries of a node from those of its arguments, so that the whole is never stored."""
        node.restricted += len(positions)
        arguments = tuple(
            argument if isinstance(argument, int) else self.argument(ids_of(argument)[positions], depth)
            for argument in node.arguments
        )
        if all(isinstance(argument, int) for argument in arguments):
            return self.node("MAP", node.operation, arguments, 1)
        first = self.node("MAP", node.operation, arguments, len(positions))
        return range(first, first + len(positions))


def _spread(ids: NDArray[np.int64], shape: tuple[int, ...]) -> NDArray[np.int64]:
    """Return ids broadcast to a shape. They are read in a row, so a view would save nothing."""
    spread = np.empty(shape, np.int64)
    spread[...] = ids
    return spread


def _worth_restricting(node: Node, count: int) -> bool:
    """Tell whether a part of a node is small enough to compute apart, yet too long to be one of very many."""
    return (
        node.kind == "MAP"
        and node.size > _FEWEST_RESTRICTED
        and 2 * count <= node.size
        and node.restricted + count <= node.size
        and (node.size <= 16 * count or count >= 256)
    )
