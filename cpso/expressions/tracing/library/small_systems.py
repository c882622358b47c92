"""One small real linear system, such as a truss's. Its time is that of tracing and differentiating it.

So it is solved on the graph's ids directly, by Gauss and Jordan's method with partial pivoting. Its
derivatives skip the elimination: those of A x = b are A⁻¹ (db - dA x), and only they need the inverse.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from cpso.expressions.graph import Graph, Ids
from cpso.expressions.tracing.paths import fail_if
from cpso.expressions.tracing.symbols import lifted

_FEWEST_ROWS = 3
_MOST_ROWS = 16  # Above this, the zeros of a sparse matrix save more than this method does.


def is_small(a: Any, b: Any) -> bool:
    """Tell whether `solved` applies. A loop's body may need second derivatives, which that lacks."""
    if a.ndim != 2 or b.ndim != 2 or "c" in (a.kind, b.kind) or a.graph.literal or a.graph.open_loop:
        return False
    return bool(_FEWEST_ROWS <= len(a) == len(b) <= _MOST_ROWS and b.shape[1] == 1)


def solved(a: Any, b: Any) -> Any:
    """Return the column x for which a @ x is the column b."""
    graph = a.graph
    main, inverse, pivots = np.hstack([a.ids, b.ids]), graph.numbers(np.eye(len(a))), []
    for k in range(len(a)):
        _bring_up_pivot(graph, main[k:], inverse[k:])
        pivots.append(int(main[k, 0]))
        others = np.arange(len(a)) != k
        reciprocal = graph.apply("DIVIDE", graph.number(1.0), pivots[-1])
        factors, main = graph.apply("MULTIPLY", main[others, :1], reciprocal), main[:, 1:]
        for block in main, inverse:
            block[others] = graph.apply("SUBTRACT", block[others], graph.apply("MULTIPLY", factors, block[k]))
    diagonal = graph.frozen(np.array(pivots)[:, None])
    fail_if(np.equal(lifted(graph, diagonal, "f"), 0), np.linalg.LinAlgError("Singular matrix"))
    x, inverse = (graph.frozen(graph.apply("DIVIDE", block, diagonal)) for block in (main, inverse))
    residual = graph.apply("SUBTRACT", b.ids[:, 0], _times(graph, a.ids, x[:, 0]))
    correction = _times(graph, inverse, residual)[:, None]  # It is 0, and has the derivatives of x.
    return lifted(graph, graph.with_derivatives(x, (correction, graph.number(1.0))), "f")


def _times(graph: Graph, matrix: Ids, vector: Ids) -> Ids:
    return graph.fold("ADD", graph.apply("MULTIPLY", matrix, vector))


def _bring_up_pivot(graph: Graph, *blocks: Ids) -> None:
    """In each block, swap the first row with that where the first block's first column is largest."""
    if (count := len(blocks[0])) == 1:
        return
    sizes = graph.apply("ABS", blocks[0][:, 0])
    largest = graph.apply("EQUAL", sizes, int(graph.fold("MAX", sizes[None])[0]))
    places = graph.numbers(np.arange(count, dtype=float))
    place = int(graph.fold("MIN", graph.apply("WHERE", largest, places, graph.number(count))[None])[0])
    chosen = graph.apply("EQUAL", places[1:], place)[:, None]
    for block in blocks:
        starts = graph.numbers(count * np.arange(block.shape[1], dtype=float))
        top = graph.take(block.T.ravel(), graph.apply("ADD", starts, place))
        block[1:] = graph.apply("WHERE", chosen, block[0], block[1:])
        block[0] = top
