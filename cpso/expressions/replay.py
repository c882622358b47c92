"""Copy the part of a graph that some results need into another graph."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpso.expressions.graph import Argument, Graph, Node, ids_of, packed
from cpso.expressions.loops import Loop
from cpso.expressions.order import ordered

_Ids = NDArray[np.int64]
_Hook = Callable[[Node, list[_Ids], _Ids], _Ids]


def replay(
    graph: Graph, results: _Ids, target: Graph, variables: _Ids | None = None, hook: _Hook | None = None
) -> _Ids:
    """Return the ids that results have in the target, whose rules simplify what a literal graph holds.

    variables: what stands for each variable there; by default, the same id
    hook:      gets each node that computes something, with the flat ids of its arguments and of its results
               in the target, and returns the ids to go on with

    Derivatives that were stated, or taken in reverse through a loop, are not copied.
    """
    if not results.size:
        return results.copy()
    inputs = np.arange(graph.nodes[0].size) if variables is None else variables
    copier = _Copier(graph, target, ordered(graph, packed(results)), hook, inputs)
    copier.copy_scope(0)
    return copier.read(packed(results), results.size).reshape(results.shape)


class _Copier:
    def __init__(
        self, graph: Graph, target: Graph, scopes: dict[int, list[Node]], hook: _Hook | None, inputs: _Ids
    ) -> None:
        self.graph, self.target, self.scopes, self.hook = graph, target, scopes, hook
        self.ids = np.empty(graph.nodes[-1].first + graph.nodes[-1].size + 1, np.int64)
        self.ids[: len(inputs)] = inputs
        self.loops: dict[int, Loop] = {}
        self.tables: dict[int, Node] = {}

    def one(self, argument: Argument) -> Any:
        """Return an int for an int, and otherwise an array."""
        if isinstance(argument, int):
            if argument < 0:
                return self.target.number(float(self.graph.values(argument)))
            return int(self.ids[argument])
        ids = ids_of(argument)
        found, constant = self.ids[np.maximum(ids, 0)], ids < 0
        found[constant] = self.target.numbers(self.graph.values(ids[constant]))
        return found

    def read(self, argument: Argument, count: int) -> _Ids:
        ids: _Ids = np.broadcast_to(self.one(argument), count).copy()
        return ids

    def copy_scope(self, scope: int) -> None:
        for node in self.scopes[scope]:
            if node.kind == "LOOP":
                self.copy_loop(node)
            elif node.kind == "DEPOSIT":
                self.loops[scope].add_to(self.tables[node.owner], *map(self.one, node.arguments))
            elif node.kind == "TABLE":
                self.keep(node, self.loops[node.owner].final(self.tables[node.index]))
            elif node.kind == "FINAL":
                self.keep(node, self.loops[node.owner].final(self.one(node.arguments[0])))
            elif node.kind == "GIVEN":
                self.keep(node, self.one(node.arguments[0]))
            elif node.kind != "CARRIED":
                arguments = list(map(self.one, node.arguments))
                ids = self.computed(node, *arguments)
                if self.hook is not None:
                    ids = self.hook(node, [np.ravel(each) for each in arguments], np.ravel(ids))
                self.keep(node, ids)

    def keep(self, node: Node, ids: Any) -> None:
        self.ids[node.first : node.first + node.size] = ids

    def copy_loop(self, head: Node) -> None:
        old = self.graph.loops[head.index]
        carried = [node for node in self.scopes[head.index] if node.kind == "CARRIED"]
        with self.target.loop(old.most, self.one(head.arguments[0])) as loop:
            self.loops[head.index] = loop
            self.tables |= {index: loop.table(self.graph.nodes[index].size) for index in old.deposits}
            states = [loop.carry(self.read(node.arguments[0], node.size)) for node in carried]
            for node, state in zip(carried, states, strict=True):
                self.keep(node, state)
            self.copy_scope(head.index)
            for node, state in zip(carried, states, strict=True):
                loop.update(state, self.one(node.arguments[1]))
            loop.repeat_if(self.one(head.arguments[1]))
        loop.weight = old.weight  # What a hook adds must not make a point fail.

    def computed(self, node: Node, first: Any, *others: Any) -> Any:
        target, kind = self.target, node.kind
        if kind == "MAP":
            return target.apply(node.operation, first, *others)
        if kind == "COPY":
            return first
        if kind in ("FOLD", "SCAN") and not others:
            join = target.fold if kind == "FOLD" else target.scan
            return join(node.operation, np.broadcast_to(first, (1, node.length)))[0]
        if kind == "PRODUCT":
            return target.product(
                np.broadcast_to(others[0], node.length * len(first)).reshape(-1, len(first)), first
            )
        if kind == "SEARCH":
            return target.add(kind, "", [first], np.ravel(others[0]))
        if kind in ("TAKE", "PICK"):
            return target.take(np.ravel(others[0]), first)
        arguments = [self.target.argument(np.ravel(ids)) for ids in (first, *others)]
        if kind == "TAPED":
            raise ValueError("a derivative that was taken in reverse through a loop cannot be copied")
        return target.node(kind, node.operation, tuple(arguments), node.length) + np.arange(node.size)
