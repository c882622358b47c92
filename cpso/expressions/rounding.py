"""How far rounding, and the tolerances of numerical methods, can move a graph's results.

A copy of the graph disturbs each inexact step at random, by a little more than its error. The scatter of the
results shows what cancellation, ill-conditioning and discontinuities make of such errors. This is Monte Carlo
arithmetic (Parker, 1997). A worst-case bound would grow without limit in a long loop, and excuse anything.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpso.expressions.approximations import Slack
from cpso.expressions.assembly import assemble
from cpso.expressions.graph import Graph, Node
from cpso.expressions.nodes import MAX_NODES
from cpso.expressions.replay import replay

_Array = NDArray[np.float64]
_Ids = NDArray[np.int64]

NOISE = 2.0**-46  # 64 ulp: well above the 4 ulp of the kernels' functions, so a tie falls either way

_SAMPLES = 32  # A discontinuity that rounding can flip is missed with a chance of 2**-31.
_DEVIATES = 509  # Random variables, which the steps take in turn. A prime, so that no period falls in step.
_MOST_SHARE = 0.1  # Of a change, that its error may be
_GROWTH = 6  # Nodes that disturbing one adds, at most
# These round nothing. The second kind rounds nothing where its result is whole.
_EXACT = frozenset(["WHERE", "MIN", "MAX", "LESS", "LESS_EQUAL", "EQUAL", "NOT_EQUAL", "COPYSIGN", "NEGATE"])
_EXACT |= {"ABS", "SIGN", "FLOOR", "CEIL", "RINT", "TRUNC", "REMAINDER", "FLOOR_DIVIDE", ""}
_ARITHMETIC = frozenset(["ADD", "SUBTRACT", "MULTIPLY", "DIVIDE", "SQUARE", "SQRT", "POWER"])


class Disturbed:
    """Some results of a graph, computed with random errors."""

    def __init__(self, graph: Graph, ids: _Ids) -> None:
        """Compile the copy."""
        d, self._width = graph.nodes[0].size, len(ids)
        self._source, self._graph = graph, Graph(d + _DEVIATES)
        self._deviates, self._turn = d + np.arange(_DEVIATES), 0
        self._share, self._credit = (0.9 * MAX_NODES / len(graph.nodes) - 1) / _GROWTH, 0.0
        noise = self._graph.number(max(NOISE, 4 * graph.precision))
        errors = self._graph.apply("MULTIPLY", self._deviates, noise)
        self._factors = self._graph.apply("ADD", errors, self._graph.number(1.0))
        results = np.array([*ids, *graph.approximations.failures], np.int64)
        self._machine = assemble(self._graph, replay(graph, results, self._graph, hook=self._disturb))

    def samples(self, point: _Array) -> _Array | None:
        """Return a row of samples for each result, or None if a numerical method gives up at this point."""
        deviates = np.random.default_rng(0).uniform(-1, 1, (_SAMPLES, _DEVIATES))
        deviates[0] = 0
        values = self._machine(np.hstack([np.tile(point, (_SAMPLES, 1)), deviates])).T
        return None if values[self._width :, 0].any() else values[: self._width]

    def _next(self, choices: _Ids, count: int) -> _Ids:
        self._turn += count + 1
        return choices[(self._turn - np.arange(count)) % _DEVIATES]

    def _rounded(self, ids: _Ids, unless_whole: bool) -> Any:
        apply = self._graph.apply
        moved = apply("MULTIPLY", ids, self._next(self._factors, len(ids)))
        return apply("WHERE", apply("EQUAL", apply("RINT", ids), ids), ids, moved) if unless_whole else moved

    def _error(self, slack: Slack, node: Node, arguments: list[_Ids], ids: _Ids) -> Any:
        """Return a random error of a numerical method. In a loop, it is the same in each round."""
        graph, apply = self._graph, self._graph.apply
        relative, absolute = (graph.numbers(np.array(each, float, ndmin=1)) for each in slack[:2])
        sizes, deviates = apply("ABS", ids), self._next(self._deviates, len(ids))
        if slack.of != "change":
            sizes = graph.fold("MAX", sizes[None]) if slack.of == "largest" else sizes
            return apply("MULTIPLY", apply("ADD", apply("MULTIPLY", sizes, relative), absolute), deviates)
        # An error in each step, whatever its length, would make an adaptive method shorten them without end.
        first = self._source.nodes[self._source.sources(node.arguments[0])[0]]
        change, sizes = arguments[first.kind == "CARRIED"], apply("MAX", sizes, graph.number(1e-300))
        share = apply(
            "MIN", apply("ADD", apply("DIVIDE", absolute, sizes), relative), graph.number(_MOST_SHARE)
        )
        in_phase = apply("MULTIPLY", change, deviates)
        in_size = apply("MULTIPLY", apply("COPYSIGN", change, ids), self._next(self._deviates, len(ids)))
        return apply("MULTIPLY", apply("ADD", in_phase, in_size), share)

    def _disturb(self, node: Node, arguments: list[_Ids], ids: _Ids) -> Any:
        graph = self._graph
        if (slack := self._source.approximations.slack.get(node.index)) is not None:
            return graph.apply("ADD", ids, self._error(slack, node, arguments, ids))
        if node.operation in _EXACT and node.kind != "PRODUCT":
            return ids
        self._credit += self._share  # In a graph near the limit of its size, only some steps are disturbed.
        if self._credit < 1:
            return ids
        self._credit -= 1
        # Adding in another order rounds as if each term were disturbed.
        if node.kind == "PRODUCT":
            matrix = np.broadcast_to(arguments[1], node.length * len(arguments[0])).reshape(node.length, -1)
            ids = graph.product(matrix, self._rounded(arguments[0], True))
        elif node.kind in ("FOLD", "SCAN") and len(arguments) == 1:
            terms = self._rounded(np.broadcast_to(arguments[0], node.length), True)
            ids = (graph.fold if node.kind == "FOLD" else graph.scan)(node.operation, terms[None]).ravel()
        return self._rounded(ids, node.kind == "PRODUCT" or node.operation in _ARITHMETIC)
