"""A formula as a graph of operations on flat arrays.

Every number that a formula computes has an id, and the ids of one node's results are consecutive. An array of
the formula is then just an integer array of ids, which NumPy itself can slice, reshape, join and assign to.
Constants have negative ids.
"""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from cpso._checks import fits_in_memory

Ids: TypeAlias = Any  # One id as an int, or an array of them
# The ids that a node reads: one for all its entries, evenly spaced ones, or the bytes of any others.
Argument: TypeAlias = int | range | bytes

MAX_NODES = 1_000_000

_MOST_MULTIPLIED = 16  # The largest power that is taken by multiplying
_SHORT = 4  # Fewer entries than this are joined one by one
_DEEPEST_RESTRICTION = 16
_MIRRORED = {"GREATER": "LESS", "GREATER_EQUAL": "LESS_EQUAL"}
_REWRITTEN = frozenset([*_MIRRORED, "NOT", "AND", "OR", "POWER", "MULTIPLY", "DIVIDE"])


class Node:
    """One command over `length` entries. Its `size` results have the ids from `first` on."""

    __slots__ = ("arguments", "first", "kind", "length", "operation", "restricted", "size")

    def __init__(
        self, kind: str, operation: str, arguments: tuple[Argument, ...], length: int, first: int
    ) -> None:
        """`kind` is "INPUT" or the name of a `Kind`, and `operation` a key of OPERATIONS, if it needs one."""
        self.kind, self.operation, self.arguments = kind, operation, arguments
        self.length, self.first, self.size = length, first, 1 if kind == "FOLD" else length
        self.restricted = 0  # Entries that other nodes compute again


def ids_of(argument: Argument) -> NDArray[np.int64]:
    """Return an argument as a flat array."""
    if isinstance(argument, range):
        return np.arange(argument.start, argument.stop, argument.step, dtype=np.int64)
    return (
        np.frombuffer(argument, np.int64) if isinstance(argument, bytes) else np.array([argument], np.int64)
    )


def packed(ids: NDArray[np.int64]) -> Argument:
    """Return a flat array of ids in its shortest form."""
    first, count = int(ids[0]), len(ids)
    step = int(ids[1]) - first if count > 1 else 0
    if int(ids[-1]) != first + step * (count - 1) or np.count_nonzero(ids[1:] - ids[:-1] != step):
        return ids.astype(np.int64, copy=False).tobytes()
    return range(first, first + step * count, step) if step else first


class Graph:
    """Nodes in an order in which they can be computed. Asked for the same node twice, it makes one."""

    def __init__(self, variables: int, literal: bool = False) -> None:
        """The variables get the first ids. A `literal` graph has only MAP nodes, as they were written."""
        self.nodes = [Node("INPUT", "", (), variables, 0)]
        self.firsts = [0]
        self.literal = literal
        self.precision = 0.0  # The plain function's relative error, where it has less than double precision
        self._next = variables
        self._known: dict[Any, int] = {}
        self._numbers: dict[Any, int] = {}
        self._pool, self._pooled = np.empty(64), 0  # The constant with the id k is at ~k.

    def number(self, value: float) -> int:
        """Return the id of a constant."""
        key = value if value and value == value else repr(value)  # 0.0 == -0.0, and NaN equals nothing.
        if (found := self._numbers.get(key)) is None:
            found = self._numbers[key] = self._add_to_pool([value])
        return found

    def numbers(self, values: NDArray[np.float64]) -> NDArray[np.int64]:
        """Return the ids of constants, in their shape. The values are copied."""
        flat = values.ravel()
        if not np.count_nonzero(flat.view(np.int64) != flat[:1].view(np.int64)):
            return np.full(values.shape, self.number(float(flat[0])) if len(flat) else -1, np.int64)
        if (first := self._numbers.get(key := flat.tobytes())) is None:
            first = self._numbers[key] = self._add_to_pool(flat)
        return np.arange(first, first - len(flat), -1, dtype=np.int64).reshape(values.shape)

    def values(self, ids: Ids) -> Any:
        """Return the constants with these ids."""
        return self._pool[~ids]

    def fingerprint(self) -> Any:
        """Return something that is equal for two graphs only if they are the same."""
        return self.nodes[0].size, list(self._known), self._pool[: self._pooled].tobytes()

    def node_of(self, number: int) -> int:
        """Return the index of the node that computes an id."""
        return bisect_right(self.firsts, number) - 1

    def apply(self, operation: str, *operands: Ids) -> Ids:
        """Return the ids of an operation's results. The operands are broadcast against each other."""
        if operation in _REWRITTEN and not self.literal:
            rewritten = self._rewritten(operation, *operands)
            if rewritten is not None:
                return rewritten
        return self.add("MAP", operation, operands)

    def add(self, kind: str, operation: str, operands: Sequence[Ids], table: Ids = None) -> Ids:
        """Return the ids of a command that works entry by entry, and perhaps reads a constant table."""
        extra = () if table is None else (packed(table),)
        shapes = [operand.shape for operand in operands if type(operand) is not int]
        if not shapes:
            return self._node(kind, operation, (*operands, *extra), 1)
        shape = shapes[0] if shapes.count(shapes[0]) == len(shapes) else np.broadcast_shapes(*shapes)
        if not (length := math.prod(shape)):
            return np.empty(shape, np.int64)
        if length > 1_000_000:
            fits_in_memory(f"an array of shape {shape} in a formula", 64 * length)
        arguments = [
            operand
            if type(operand) is int
            else self.argument(operand if operand.shape == shape else np.broadcast_to(operand, shape))
            for operand in operands
        ]
        if all(type(argument) is int for argument in arguments):
            return np.full(shape, self._node(kind, operation, (*arguments, *extra), 1), np.int64)
        first = self._node(kind, operation, (*arguments, *extra), length)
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
            [self._node("FOLD", operation, (self.argument(row),), columns) for row in ids], np.int64
        )

    def scan(self, operation: str, ids: NDArray[np.int64]) -> NDArray[np.int64]:
        """Return the running totals along each row of a matrix."""
        rows, columns = ids.shape
        if columns <= rows or self.literal:
            totals = ids.copy()
            for column in range(1, columns):
                totals[:, column] = self.apply(operation, totals[:, column - 1], ids[:, column])
            return totals
        firsts = [self._node("SCAN", operation, (self.argument(row),), columns) for row in ids]
        return np.array(firsts, np.int64)[:, None] + np.arange(columns)

    def product(self, matrix: NDArray[np.int64], vector: NDArray[np.int64]) -> NDArray[np.int64]:
        """Return a matrix times a vector."""
        rows, columns = matrix.shape
        if self.literal or rows < _SHORT or columns < 2 or matrix.max() >= 0 or vector.max() < 0:
            if columns > rows:
                return self.fold("ADD", self.apply("MULTIPLY", matrix, vector))
            terms = [self.apply("MULTIPLY", *pair) for pair in zip(matrix.T, vector.tolist(), strict=True)]
            return self.fold("ADD", np.transpose(terms))
        if isinstance(argument := self.argument(vector), bytes):
            argument = packed(self.add("COPY", "", [vector]))
        if type(argument) is int:
            argument = packed(self._node("COPY", "", (argument,), columns) + np.arange(columns))
        return self._node("PRODUCT", "", (argument, packed(matrix.ravel())), rows) + np.arange(rows)

    def argument(self, ids: NDArray[np.int64], depth: int = 0) -> Argument:
        """Return ids as a node reads them: either all constants, or none."""
        flat = ids.ravel()
        argument = packed(flat)
        if isinstance(argument, int):
            return argument
        low, high = (
            sorted([argument[0], argument[-1]]) if isinstance(argument, range) else (flat.min(), flat.max())
        )
        if high < 0:
            return argument
        if low < 0:
            flat = flat.copy()
            flat[flat < 0] = self.add("COPY", "", [flat[flat < 0]])
            return packed(flat)
        node = self.nodes[self.node_of(low)]
        if (
            high < node.first + node.size
            and depth < _DEEPEST_RESTRICTION
            and _worth_restricting(node, len(flat))
        ):
            return self._restricted(node, flat - node.first, depth + 1)
        return argument

    def _restricted(self, node: Node, positions: NDArray[np.int64], depth: int) -> Argument:
        """Compute some entries of a node from those of its arguments, so that the whole is never stored."""
        node.restricted += len(positions)
        arguments = tuple(
            argument if isinstance(argument, int) else self.argument(ids_of(argument)[positions], depth)
            for argument in node.arguments
        )
        if all(isinstance(argument, int) for argument in arguments):
            return self._node("MAP", node.operation, arguments, 1)
        first = self._node("MAP", node.operation, arguments, len(positions))
        return range(first, first + len(positions))

    def _node(self, kind: str, operation: str, arguments: tuple[Argument, ...], length: int) -> int:
        key = (kind, operation, arguments, length)
        if (first := self._known.get(key)) is None:
            if len(self.nodes) > MAX_NODES:
                raise OverflowError(
                    f"a formula may have {MAX_NODES:,} steps. Write its loops as operations on whole arrays"
                )
            first = self._known[key] = self._next
            self.nodes.append(node := Node(kind, operation, arguments, length, first))
            self.firsts.append(first)
            self._next += node.size
        return first

    def _add_to_pool(self, values: Sequence[float] | NDArray[np.float64]) -> int:
        start, self._pooled = self._pooled, self._pooled + len(values)
        if self._pooled > len(self._pool):
            self._pool = np.concatenate([self._pool[:start], np.empty(2 * self._pooled - start)])
        self._pool[start : self._pooled] = values
        return ~start

    def _rewritten(self, operation: str, a: Ids, b: Ids = None) -> Ids:
        """Return an operation in a form that the kernels have, or run faster; or None to leave it."""
        if operation in _MIRRORED:
            return self.apply(_MIRRORED[operation], b, a)
        if operation == "NOT":
            return self.apply("EQUAL", a, self.number(0.0))
        if operation in ("AND", "OR"):
            return self.apply("WHERE", a, *((b, a) if operation == "AND" else (a, b)))
        if operation == "MULTIPLY" and a is b:
            return self.apply("SQUARE", a)
        if type(b) is not int or b >= 0 or operation == "MULTIPLY":
            return None
        constant = float(self.values(b))
        if operation == "POWER":
            return self._power(a, constant)
        if abs(math.frexp(constant)[0]) == 0.5 and 1e-300 < abs(constant) < 1e300:  # Its inverse is exact.
            return self.apply("MULTIPLY", a, self.number(1 / constant))
        return None

    def _power(self, base: Ids, exponent: float) -> Ids:
        if not 0 < abs(exponent) <= _MOST_MULTIPLIED or exponent % 0.5:
            return None
        if exponent < 0:
            return self.apply("DIVIDE", self.number(1.0), self._power(base, -exponent))
        if exponent % 1:
            root = self.apply("SQRT", base)
            return (
                root if exponent == 0.5 else self.apply("MULTIPLY", self._power(base, exponent - 0.5), root)
            )
        if exponent == 1:
            return base if type(base) is int else base.copy()
        if exponent % 2:
            return self.apply("MULTIPLY", self._power(base, exponent - 1), base)
        return self.apply("SQUARE", self._power(base, exponent / 2))


def _worth_restricting(node: Node, count: int) -> bool:
    """Tell whether a part of a node is small enough to compute apart, yet too long to be one of very many."""
    return (
        node.kind == "MAP"
        and 2 * count <= node.size
        and node.restricted + count <= node.size
        and (node.size <= 16 * count or count >= 256)
    )
