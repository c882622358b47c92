"""Forward mode: each node gets a tangent for each direction that reaches it.

A loop is not copied. It carries the tangents beside its values, so one run of it gives both.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpso.expressions.derivatives import rules
from cpso.expressions.derivatives.numbers import pushed_forward
from cpso.expressions.graph import Argument, Graph, Node, ids_of
from cpso.expressions.nodes import count_of
from cpso.expressions.order import differentiable
from cpso.expressions.terms import Term, located, results_of, term

_Ids = NDArray[np.int64]
_Tangents = dict[int, Term]  # By direction. One that is left out is 0.


def forward(
    graph: Graph, scopes: dict[int, list[Node]], results: Argument, count: int, inputs: _Ids, directions: _Ids
) -> dict[int, _Ids]:
    """Return the ids of the results' tangents by direction. Each input has the tangent 1 in its direction."""
    sweep = _Sweep(graph, scopes, inputs, directions)
    sweep.run(0)
    return sweep.gathered(results, count)


class _Sweep:
    def __init__(self, graph: Graph, scopes: dict[int, list[Node]], inputs: _Ids, directions: _Ids) -> None:
        self.graph, self.scopes, self.zero = graph, scopes, term(graph, None, 0)
        self.tangents: dict[int, _Tangents] = {}  # By node
        self.seeds: dict[int, _Ids] = {}  # By node of inputs: the direction of each entry, or -1
        for number, direction in zip(inputs.tolist(), directions.tolist(), strict=True):
            node = graph.nodes[graph.node_of(number)]
            if node.index not in self.seeds:
                self.seeds[node.index] = np.full(node.size, -1)
            self.seeds[node.index][number - node.first] = direction
        self.reaching: dict[int, set[int]] = {}  # By node in a loop: the directions that reach it
        self.tables: dict[tuple[int, int], Node] = {}  # By table and direction

    def at(self, index: int, positions: Any) -> _Tangents:
        """Return the tangents of some entries of a node."""
        if (seeds := self.seeds.get(index)) is None:
            tangents = self.tangents.get(index, {})
            if self.graph.nodes[index].size == 1:
                return tangents
            return {k: part for k, whole in tangents.items() if (part := whole.entries(positions))}
        seeds = seeds[ids_of(positions) if isinstance(positions, range) else positions]
        if not seeds.ndim:
            return {int(seeds): term(self.graph, None)} if seeds >= 0 else {}
        directions = np.flatnonzero(np.bincount(seeds + 1)[1:]).tolist()
        return {k: term(self.graph, self.graph.table(seeds == k)) for k in directions}

    def read(self, argument: Argument) -> _Tangents:
        parts = located(self.graph, argument)
        if not parts:
            return {}
        if parts[0][1] is None:
            return self.at(parts[0][0], parts[0][2])
        gathered = self.gathered(argument, count_of(argument))
        return {k: term(self.graph, self.graph.argument(ids)) for k, ids in gathered.items()}

    def gathered(self, argument: Argument, count: int) -> dict[int, _Ids]:
        found: dict[int, _Ids] = defaultdict(lambda: np.full(count, self.zero.value(), np.int64))
        for index, where, positions in located(self.graph, argument):
            for k, tangent in self.at(index, positions).items():
                value = tangent.value()
                found[k][slice(None) if where is None else where] = (
                    value if isinstance(value, int) else ids_of(value)
                )
        return found

    def run(self, scope: int) -> None:
        for node in self.scopes[scope]:
            if 0 < node.arity < 3:
                self.tangents[node.index] = pushed_forward(self.graph, node, self.tangents, self.at)
            elif node.kind == "LOOP":
                self.extend(node)
            elif node.kind == "DEPOSIT":
                self.deposit(node)
            elif node.index not in self.seeds and node.kind not in ("CARRIED", "FINAL", "TABLE"):
                self.tangents[node.index] = self.of_node(node)

    def of_node(self, node: Node) -> _Tangents:
        graph, kind = self.graph, node.kind
        if node.operation == "WHERE":  # One choice is cheaper than the rule's two products.
            condition, (a, b) = term(graph, node.arguments[0]), map(self.read, node.arguments[1:])
            return {k: condition.apply("WHERE", a.get(k, 0), b.get(k, 0)) for k in a | b}
        if kind not in rules.ENTRYWISE:
            return {k: self.of_linear(node, t) for k, t in self.read(differentiable(node)[0]).items()}
        found: _Tangents = {}
        for which, argument in enumerate(node.arguments):
            if (kind != "GIVEN" or which % 2) and (tangents := self.read(argument)):
                factor = rules.partial(graph, node, which)
                for k, tangent in tangents.items():
                    found[k] = found[k] + tangent * factor if k in found else tangent * factor
        if kind == "FOLD":
            found = {k: tangent.total(node.length) for k, tangent in found.items()}
        elif kind == "SCAN":
            factors = rules.carrying(graph, node)
            found = {k: rules.accumulated(tangent, factors, node.length) for k, tangent in found.items()}
        return {k: tangent for k, tangent in found.items() if tangent}

    def of_linear(self, node: Node, tangent: Term) -> Term:
        graph = self.graph
        if node.kind == "PRODUCT":
            return rules.times_matrix(rules.matrix_of(graph, node), tangent)
        if node.kind == "PICK":
            return rules.picked(tangent, count_of(node.arguments[1]), node.arguments[0])
        targets, weights = rules.sparse_parts(graph, node)
        ids = ids_of(graph.side_by_side(tangent.value(), len(targets)))
        return rules.summed_at(graph, node.length, targets, ids, weights)

    def deposit(self, node: Node) -> None:
        for k, tangent in self.read(node.arguments[1]).items():
            table = self.graph.nodes[node.owner]
            if (node.owner, k) not in self.tables:
                made = self.tables[node.owner, k] = self.graph.loops[table.owner].table(table.size)
                self.tangents.setdefault(node.owner, {})[k] = results_of(self.graph, made.first, made.size)
            self.graph.loops[node.scope].deposit(
                self.tables[node.owner, k], node.arguments[0], tangent.value()
            )

    def extend(self, head: Node) -> None:
        """Let a loop carry tangents too."""
        graph, loop = self.graph, self.graph.loops[head.index]
        if head.index not in self.reaching:
            self.find_directions(head)
        carried = [node for node in self.scopes[head.index] if node.kind == "CARRIED"]
        added = []
        for node in carried:
            initial = self.read(node.arguments[0])
            directions = sorted(self.reaching[node.index])
            added.append({k: loop.carried(initial.get(k, self.zero).value(), node.size) for k in directions})
        for node, own in zip(carried, added, strict=True):
            self.tangents[node.index] = {k: results_of(graph, new.first, new.size) for k, new in own.items()}
        self.run(head.index)
        for node, own in zip(carried, added, strict=True):
            updates = self.read(node.arguments[1])
            for k, new in own.items():
                new.arguments = (new.arguments[0], updates.get(k, self.zero).value())
            if final := loop.finals.get(node.index):
                self.tangents[final.index] = {
                    k: results_of(graph, loop.final_of(new).first, new.size) for k, new in own.items()
                }

    def find_directions(self, head: Node) -> None:
        """Find the directions that reach each node of a nest of loops, in any round."""
        nest = {node.index: node for node in self.within(head)}
        self.reaching |= {index: set() for index in nest}
        readers = defaultdict(list)
        for node in nest.values():
            for deposit in self.graph.loops[node.owner].deposits[node.index] if node.kind == "TABLE" else ():
                readers[deposit].append(node.index)
            for argument in differentiable(node):
                for index, _, positions in located(self.graph, argument):
                    if index in nest:
                        readers[index].append(node.index)
                    else:
                        self.reaching[node.index].update(self.at(index, positions))
        pending = list(nest)[::-1]
        while pending:
            directions = self.reaching[index := pending.pop()]
            for reader in readers[index]:
                if not directions <= self.reaching[reader]:
                    self.reaching[reader] |= directions
                    pending.append(reader)

    def within(self, head: Node) -> Iterator[Node]:
        yield head
        for node in self.scopes[head.index]:
            yield from self.within(node) if node.kind == "LOOP" else [node]
