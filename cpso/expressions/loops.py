"""A loop whose number of rounds depends on the variables. Its body is built once.

    with graph.loop(most, enter) as loop:
        state = loop.carry(initial)
        loop.update(state, ...)
        loop.repeat_if(...)
    result = loop.final(state)

The body's nodes lie in the same graph as all others, and belong to the loop only if they depend on a value
that it carries. So a body may read any id from outside, and what is the same in all rounds is computed once.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from cpso.expressions.nodes import Node, count_of, ids_of, packed
from cpso.expressions.operations import CYCLES
from cpso.expressions.simplify import Ids

Argument: TypeAlias = int | range | bytes  # The ids that a node reads, as nodes.pxd describes them

MAX_ROUNDS = 10_000_000

_ROUND_WEIGHT = 10  # What a round costs beside its body, in additions
_ENTRIES_PER_NUMBER = 4  # A single number pays alone for starting a command.


class Loop:
    """A point runs a first round unless `enter` is 0 there, and further ones until the condition is.

    A point fails if it wants more than `most` rounds, if a condition is NaN, or if its work in a nest of
    loops passes the kernels' MAX_WORK. All that the loop gives is then NaN there.
    """

    def __init__(self, graph: Any, most: int, enter: int | None = None, reverses: int = 0) -> None:
        """`Graph.loop` calls this. A loop that `reverses` another runs that one's rounds from the last."""
        if graph.literal:
            raise ValueError("a literal graph has no loops")
        if not 0 <= most <= MAX_ROUNDS:
            raise OverflowError(f"a loop in a formula may have {MAX_ROUNDS:,} rounds; got {most:,}")
        self.graph, self.most, self.reverses = graph, int(most), reverses
        first = graph.number(1.0) if enter is None else int(enter)
        self.head = graph.place("LOOP", (first, graph.number(0.0)), 1, graph.open_loop)
        self.index, self.closed, self.weight = self.head.index, False, 0
        self.finals: dict[int, Node] = {}  # By the index of a carried node
        self.deposits: dict[int, list[int]] = {}  # By the index of each table that it owns
        graph.loops[self.index] = self

    def __enter__(self) -> Loop:
        self.graph.open_loop = self.index
        return self

    def __exit__(self, *error: object) -> None:
        self.graph.open_loop, self.closed = self.head.scope, True
        body = [node for node in self.graph.nodes[self.index :] if node.scope == self.index]
        self.weight = min(_ROUND_WEIGHT + sum(map(_weight, body)), 2**30)

    def carry(self, initial: Ids) -> Ids:
        """Return the ids of a value at the start of a round, given what it is before the first."""
        if type(initial) is int:
            return self.carried(initial, 1).first
        if not initial.size:
            return initial.copy()
        return _ids(self.carried(packed(initial), initial.size)).reshape(initial.shape)

    def update(self, carried: Ids, new: Ids) -> None:
        """Set what carried ids are in the next round."""
        new = np.broadcast_to(new, np.shape(carried)).ravel()
        for node, where, positions in self._carried_in(carried):
            updates = np.broadcast_to(ids_of(node.arguments[1]), node.size).copy()
            updates[positions] = new[where]
            node.arguments = (node.arguments[0], packed(updates))

    def repeat_if(self, condition: int) -> None:
        """Set the id that says at the end of a round whether another follows."""
        self.head.arguments = (self.head.arguments[0], int(condition))

    def table(self, size: int) -> Node:
        """Return a table of zeros, to which this loop and those in it can add."""
        self.graph.require_room(size)
        if size < 1:
            raise ValueError("a table needs at least one entry")
        node: Node = self.graph.place("TABLE", (), size, self.head.scope, self.index)
        self.deposits[node.index] = []
        return node

    def add_to(self, table: Node, index: Ids, values: Ids) -> None:
        """Do `table[index] += values` at the end of each round, where an index is in range."""
        index, values = np.broadcast_arrays(index, values)
        if isinstance(packed(index) if index.size else None, int) and index.size > 1:
            for value in values.ravel().tolist():  # An argument would not say how often to add.
                self.deposit(table, int(index.flat[0]), value)
        elif index.size:
            self.deposit(table, self.graph.argument(index), self.graph.argument(values))

    def final(self, carried: Ids | Node) -> Ids:
        """Return the ids of carried values, or of a table, after the last round."""
        if isinstance(carried, Node):
            return _ids(carried)
        finals = np.empty(np.size(carried), np.int64)
        for node, where, positions in self._carried_in(carried):
            finals[where] = self.final_of(node).first + positions
        return int(finals[0]) if type(carried) is int else finals.reshape(np.shape(carried))

    # The same for whole nodes and arguments. Derivatives use them, and may add to a loop that is closed.

    def carried(self, initial: Argument, size: int) -> Node:
        """Return a new carried node, which keeps its value until its second argument is replaced."""
        if self.graph.scope_of((initial,)) >= self.index:
            raise ValueError("a loop's initial values must come from outside it")
        node: Node = self.graph.place("CARRIED", (), size, self.index)
        node.arguments = (initial, range(node.first, node.first + size) if size > 1 else node.first)
        return node

    def final_of(self, node: Node) -> Node:
        """Return the node of a carried one's last value."""
        if node.index not in self.finals:
            ids = range(node.first, node.first + node.size) if node.size > 1 else node.first
            self.finals[node.index] = self.graph.place(
                "FINAL", (ids,), node.size, self.head.scope, self.index
            )
        return self.finals[node.index]

    def deposit(self, table: Node, index: Argument, values: Argument) -> None:
        """Add to a table in each round."""
        node = self.graph.place("DEPOSIT", (index, values), 1, self.index, table.index)
        self.graph.loops[table.owner].deposits[table.index].append(node.index)

    def _carried_in(self, ids: Ids) -> Iterator[tuple[Node, Any, Any]]:
        """Yield each node behind carried ids, which of them are its own, and their positions in it."""
        flat = np.ravel(ids)
        owners = self.graph.owners(packed(flat)) if flat.size else flat
        for index in dict.fromkeys(owners.tolist()):
            node, where = self.graph.nodes[index], owners == index if len(owners) > 1 else slice(None)
            if index < 0 or node.kind != "CARRIED" or node.scope != self.index:
                raise ValueError("these ids are not carried by this loop")
            yield node, where, flat[where] - node.first


def _ids(node: Node) -> NDArray[np.int64]:
    return np.arange(node.first, node.first + node.size, dtype=np.int64)


def _weight(node: Node) -> int:
    """Return the time that a node takes, roughly, in additions of single numbers."""
    if node.kind == "DEPOSIT":
        return max(map(count_of, node.arguments))
    entries = count_of(node.arguments[1]) if node.kind == "PRODUCT" else max(node.length, node.size)
    return (1 + entries // _ENTRIES_PER_NUMBER) * (CYCLES[node.operation] // 2 if node.operation else 1)
