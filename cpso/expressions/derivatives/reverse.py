"""Reverse mode: from the results back to the inputs, each node gets a cotangent for each direction.

For a loop there is a second one, which runs the same rounds backward. The first writes the partial
derivatives that the second needs to a tape.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpso.expressions.derivatives import rules
from cpso.expressions.derivatives.numbers import pull_back, pulled_back_whole
from cpso.expressions.graph import Argument, Graph, Node, ids_of, packed
from cpso.expressions.loops import Loop
from cpso.expressions.nodes import count_of
from cpso.expressions.terms import Term, located, results_of, term

_Ids = NDArray[np.int64]
_Cotangents = dict[int, Term]  # By direction. One that is left out is 0.
# What is to be added up for a node. The key is a direction, for all entries in order; or else a direction and
# some positions, which are packed as an argument's ids are.
_Pieces = dict[Any, Term]

# A long array may be run one point at a time, where adding whole slices is far quicker than a sparse product.
_LONG, _FEW = 2000, 8


def reverse(
    graph: Graph, scopes: dict[int, list[Node]], results: _Ids, directions: _Ids, inputs: _Ids
) -> dict[int, _Ids]:
    """Return the ids of the inputs' cotangents by direction. Each result has the cotangent 1 in its own."""
    sweep = _Sweep(graph, scopes, set(graph.sources(packed(inputs))))
    for k in dict.fromkeys(directions.tolist()):
        seeded = results[directions == k]
        sweep.give(packed(seeded), len(seeded), {k: term(graph, None)})
    sweep.run(0)
    found: dict[int, _Ids] = defaultdict(lambda: np.full(len(inputs), graph.number(0.0), np.int64))
    for index, where, positions in located(graph, packed(inputs)):
        for k, pieces in _by_direction(sweep.pieces.get(index, {})).items():
            size = graph.nodes[index].size
            ids = _laid_out(graph, size, pieces)
            ids = _summed(graph, size, pieces).ids(size) if ids is None else ids
            found[k][slice(None) if where is None else where] = ids[
                ids_of(positions) if isinstance(positions, range) else positions
            ]
    return found


class _Sweep:
    def __init__(self, graph: Graph, scopes: dict[int, list[Node]], inputs: set[int]) -> None:
        self.graph, self.scopes, self.inputs = graph, scopes, inputs
        self.active = {node.index for nodes in scopes.values() for node in nodes}
        self.pieces: dict[int, _Pieces] = {}  # By node, from the loop at hand
        # For each loop under way, from the outermost: the one that reverses it, and the pieces outside it
        self.levels: dict[int, tuple[Loop, dict[int, _Pieces]]] = {}
        self.after: dict[int, _Cotangents] = {}  # By carried node or table: its cotangents after its loop
        self.taped: dict[Argument, Term] = {}
        self.tables: dict[
            tuple[int, Argument, int], Node
        ] = {}  # By loop, a table that it reads and direction

    def give(self, argument: Argument, length: int, cotangents: _Cotangents) -> None:
        """Add to the cotangents of an argument that is read for `length` entries."""
        for index, where, positions in located(self.graph, argument):
            if index not in self.active:
                continue
            size = self.graph.nodes[index].size
            count = length if where is None else np.size(where)
            key = packed(positions) if isinstance(positions, np.ndarray) else positions
            single = count > 1 and type(key) is int
            key = None if size == 1 or key == range(size) else key
            for k, cotangent in cotangents.items():
                part = cotangent if where is None else cotangent.entries(where)
                self.add(index, k if key is None else (k, key), part.total(count) if single else part)

    def add(self, index: int, key: Any, part: Term) -> None:
        if part:
            pieces = self.pieces.setdefault(index, {})
            pieces[key] = pieces[key] + part if key in pieces else part

    def collect(self, node: Node) -> _Cotangents:
        found = _by_direction(self.pieces.pop(node.index, {}))
        return {k: total for k, pieces in found.items() if (total := _summed(self.graph, node.size, pieces))}

    def recalled(self, value: Any) -> Any:
        """Return a value of the forward pass, as a loop that runs backward can read it."""
        if not self.levels or not isinstance(value, Term) or (argument := value.argument) is None:
            return value
        if (scope := self.graph.scope_of((argument,))) not in self.levels:
            return value
        if argument not in self.taped:
            node = self.graph.place("TAPED", (argument,), count_of(argument), self.levels[scope][0].index)
            self.taped[argument] = results_of(self.graph, node.first, node.size)
        return self.taped[argument] * value.factor

    def run(self, scope: int) -> None:
        recalled = self.recalled if self.levels else None
        for node in reversed(self.scopes[scope]):
            if node.arity:
                pull_back(self.graph, node, self.pieces, self.active, recalled)
            elif recalled is None and pulled_back_whole(self.graph, node, self.pieces, self.active):
                continue
            elif (kind := node.kind) == "LOOP":
                self.run_backward(node)
            elif kind == "DEPOSIT":
                self.of_deposit(node)
            elif kind == "CARRIED" or node.index in self.inputs or not (cotangents := self.collect(node)):
                continue
            elif kind in rules.ENTRYWISE:
                self.of_entrywise(node, cotangents)
            elif kind == "FINAL":
                self.after[self.graph.sources(node.arguments[0])[0]] = cotangents
            elif kind == "TABLE":
                self.after[node.index] = cotangents
            elif kind == "PICK":
                self.of_pick(node, cotangents)
            else:
                self.of_product(node, cotangents)

    def of_entrywise(self, node: Node, cotangents: _Cotangents) -> None:
        graph, length = self.graph, node.length
        if node.kind == "SCAN":
            backward, factors = range(length - 1, -1, -1), self.recalled(rules.carrying(graph, node))
            factors = None if factors is None else rules.shifted(factors.entries(backward), length, 0.0)
            cotangents = {
                k: rules.accumulated(cotangent.entries(backward), factors, length).entries(backward)
                for k, cotangent in cotangents.items()
            }
        for which, argument in enumerate(node.arguments):
            if not self.active.isdisjoint(graph.sources(argument)):
                factor = self.recalled(rules.partial(graph, node, which))
                self.give(argument, length, {k: cotangent * factor for k, cotangent in cotangents.items()})

    def of_product(self, node: Node, cotangents: _Cotangents) -> None:
        graph = self.graph
        if node.kind == "PRODUCT":
            matrix = rules.matrix_of(graph, node).T
            given = {k: rules.times_matrix(matrix, cotangent) for k, cotangent in cotangents.items()}
            self.give(node.arguments[0], len(matrix), given)
            return
        targets, weights = rules.sparse_parts(graph, node)
        factors = term(graph, graph.table(weights))
        given = {k: cotangent.entries(targets) * factors for k, cotangent in cotangents.items()}
        self.give(node.arguments[0], len(targets), given)

    def of_pick(self, node: Node, cotangents: _Cotangents) -> None:
        """Add to a table that belongs to the outermost loop in which the picked one does not change."""
        graph, (index, source) = self.graph, node.arguments
        size, index = count_of(source), self.recalled(term(graph, index)).value()
        home = graph.scope_of((source,))
        inner = [level for scope, level in self.levels.items() if scope > home]
        if not inner:
            with graph.loop(1) as once:
                inner = [(once, self.pieces)]
        (owner, outside), inside = inner[0], self.pieces
        for k, cotangent in cotangents.items():
            if (owner.index, source, k) not in self.tables:
                table = self.tables[owner.index, source, k] = owner.table(size)
                self.pieces = outside
                self.give(source, size, {k: results_of(graph, table.first, size)})
                self.pieces = inside
            value = cotangent.total(node.length) if isinstance(index, int) else cotangent
            inner[-1][0].deposit(self.tables[owner.index, source, k], index, value.value())

    def of_deposit(self, node: Node) -> None:
        size, count = self.graph.nodes[node.owner].size, max(map(count_of, node.arguments))
        index = self.recalled(term(self.graph, node.arguments[0]))
        inside = index.apply("LESS", size) * (-index).apply("LESS_EQUAL", size)
        given = {
            k: inside * rules.picked(cotangent, size, index.value())
            for k, cotangent in self.after.get(node.owner, {}).items()
        }
        self.give(node.arguments[1], count, given)

    def run_backward(self, head: Node) -> None:
        graph, zero = self.graph, term(self.graph, None, 0)
        carried = [node for node in self.scopes[head.index] if node.kind == "CARRIED"]
        tables = [index for scope in (*self.levels, head.index) for index in graph.loops[scope].deposits]
        reached: Iterable[int] = [*tables, *(node.index for node in carried)]
        directions = sorted({k for index in reached for k in self.after.get(index, ())})
        starts = [
            {k: self.after.get(node.index, {}).get(k, zero).value() for k in directions} for node in carried
        ]
        with Loop(graph, graph.loops[head.index].most, reverses=head.index) as loop:
            self.levels[head.index], self.pieces = (loop, self.pieces), {}
            adjoints = [
                {k: loop.carried(initial, node.size) for k, initial in own.items()}
                for node, own in zip(carried, starts, strict=True)
            ]
            for node, own in zip(carried, adjoints, strict=True):
                self.give(node.arguments[1], node.size, self.terms(own))
            self.run(head.index)
            for node, own in zip(carried, adjoints, strict=True):
                updates = self.collect(node)
                for k, adjoint in own.items():
                    adjoint.arguments = (adjoint.arguments[0], updates.get(k, zero).value())
            inside, (_, self.pieces) = self.pieces, self.levels.pop(head.index)
            for index, pieces in inside.items():  # What the body reads from outside gains in every round.
                for key, part in pieces.items():
                    self.add(index, key, self.over_rounds(loop, part))
        for node, own in zip(carried, adjoints, strict=True):
            finals = {k: loop.final_of(adjoint) for k, adjoint in own.items()}
            self.give(node.arguments[0], node.size, self.terms(finals))

    def terms(self, nodes: dict[int, Node]) -> _Cotangents:
        return {k: results_of(self.graph, node.first, node.size) for k, node in nodes.items()}

    def over_rounds(self, loop: Loop, part: Term) -> Term:
        graph = self.graph
        total = loop.carried(graph.number(0.0), 1 if part.argument is None else count_of(part.argument))
        more = results_of(graph, total.first, total.size) + term(graph, part.argument)
        total.arguments = (total.arguments[0], more.value())
        return results_of(graph, loop.final_of(total).first, total.size) * part.factor


def _by_direction(pieces: _Pieces) -> dict[int, dict[Argument | None, Term]]:
    """Return pieces by direction and then by positions, which are None for all."""
    found: dict[int, dict[Argument | None, Term]] = defaultdict(dict)
    for key, part in pieces.items():
        k, positions = key if type(key) is tuple else (key, None)
        found[k][positions] = part
    return found


def _laid_out(graph: Graph, size: int, pieces: dict[Any, Term]) -> _Ids | None:
    """Return the ids of the sum, if the pieces are single entries, or a few slices of a long array."""
    if all(type(key) is int for key in pieces):
        ids = np.full(size, graph.number(0.0), np.int64)
        ids[list(pieces)] = [part.value() for part in pieces.values()]
        return ids
    slices = [
        range(size) if key is None else range(key, key + 1) if type(key) is int else key for key in pieces
    ]
    if (
        size < _LONG
        or len(slices) > _FEW
        or not all(type(each) is range and each.step == 1 for each in slices)
    ):
        return None
    stretches = []
    for start, stop in pairwise(
        sorted({0, size, *(end for each in slices for end in (each.start, each.stop))})
    ):
        total = term(graph, None, 0)
        for each, part in zip(slices, pieces.values(), strict=True):
            if start in each:
                first = start - each.start
                total += part.entries(range(first, first + stop - start) if stop > start + 1 else first)
        stretches.append(total.ids(stop - start))
    return np.concatenate(stretches)


def _summed(graph: Graph, size: int, pieces: dict[Argument | None, Term]) -> Term:
    """Return the sum of a node's pieces."""
    if len(pieces) == 1 and None in pieces:
        return pieces[None]
    total = pieces.get(None, term(graph, None, 0))
    pieces = {key: part for key, part in pieces.items() if key is not None}
    if (ids := _laid_out(graph, size, pieces)) is not None:
        return total + term(graph, graph.argument(ids))
    constant, varying = np.zeros(size), []
    for key, part in pieces.items():
        assert key is not None
        positions = ids_of(key)
        if (known := part.known()) is None:
            count = len(positions)
            varying.append((positions, term(graph, part.argument).ids(count), np.full(count, part.factor)))
        else:
            np.add.at(constant, positions, known)
    if varying:
        total += rules.summed_at(graph, size, *map(np.concatenate, zip(*varying, strict=True)))
    return total + term(graph, graph.table(constant))
