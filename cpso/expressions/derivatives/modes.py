"""A whole Jacobian, by whichever mode takes fewer directions."""

from __future__ import annotations

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpso._core.support.machine import Machine
from cpso.expressions.assembly import assemble
from cpso.expressions.derivatives.forward import forward
from cpso.expressions.derivatives.reverse import reverse
from cpso.expressions.derivatives.sparsity import colours, pattern
from cpso.expressions.graph import Graph, Ids, Node, packed
from cpso.expressions.order import ordered

_Ids = NDArray[np.int64]
_Mode = Literal["auto", "forward", "reverse"]

# What a direction costs in reverse, over one forward. A loop must also write and read its tape.
_REVERSE_COST, _TAPED_COST = 1.25, 2.0
# Sparsity is looked for with more directions than the first, and fewer entries in all than the second.
_FEW_DIRECTIONS, _MOST_FOLLOWED = 4, 300_000


class _Part(NamedTuple):
    """Rows of the Jacobian that are found in one sweep."""

    rows: _Ids
    backward: bool
    directions: _Ids  # of those rows if it goes backward, and otherwise of the inputs

    def cost(self) -> float:
        return (1 + int(self.directions.max())) * (_REVERSE_COST if self.backward else 1)


def assemble_jacobian(graph: Graph, results: _Ids, mode: _Mode = "auto") -> Machine:
    """Return the machine that gives for each point m results, and then their (m, d) Jacobian by rows."""
    derivatives = jacobian(graph, results, np.arange(graph.nodes[0].size), mode)
    return assemble(graph, np.concatenate([results, derivatives], axis=None))


def jacobian(graph: Graph, results: Ids, inputs: Ids, mode: _Mode = "auto") -> _Ids:
    """Return the ids of the results' derivatives, with a row for each result and a column for each input.

    The inputs are variables, ids that an open loop carries, or those that `Graph.independent` gave.
    """
    results, inputs = np.ravel(results), np.ravel(inputs)
    graph.require_room(results.size * inputs.size)
    found = np.full((results.size, inputs.size), graph.number(0.0), np.int64)
    if not found.size:
        return found
    leaves = set(graph.sources(packed(inputs)))
    if any(leaf < 0 or graph.nodes[leaf].kind not in ("INPUT", "CARRIED", "COPY") for leaf in leaves):
        raise ValueError("a derivative can only be taken in variables, carried ids, or independent copies")
    scopes = ordered(graph, packed(results), leaves)
    parts, nonzero = _plan(graph, scopes, results, inputs, mode)
    for rows, backward, directions in parts:
        own = results[rows]
        needed = scopes if len(parts) == 1 else ordered(graph, packed(own), leaves)
        if backward:
            for k, ids in reverse(graph, needed, own, directions, inputs).items():
                found[rows[directions == k]] = ids
        else:
            tangents = forward(graph, needed, packed(own), len(own), inputs, directions)
            where = slice(None) if len(parts) == 1 else rows
            for column, k in enumerate(directions.tolist()):
                if k in tangents:
                    found[where, column] = tangents[k]
    if nonzero is not None:
        found[~nonzero] = graph.number(0.0)
    return found


def _plan(
    graph: Graph, scopes: dict[int, list[Node]], results: _Ids, inputs: _Ids, mode: _Mode
) -> tuple[list[_Part], NDArray[np.bool_] | None]:
    """Return the sweeps to make, and where the Jacobian may differ from 0 if they share directions."""
    m, d, has_loops = len(results), len(inputs), len(scopes) > 1
    rows = np.arange(m)
    fewer_rows = m * (_TAPED_COST if has_loops else _REVERSE_COST) < d
    backward = mode == "reverse" or (mode == "auto" and fewer_rows)
    plans = [[_Part(rows, backward, np.arange(m if backward else d))]]
    few = (m if backward else d) <= _FEW_DIRECTIONS
    if few or has_loops or sum(node.size for node in scopes[0]) > _MOST_FOLLOWED:
        return plans[0], None
    nonzero = pattern(graph, scopes[0], results, inputs)
    most = int(plans[0][0].cost())
    if mode != "reverse" and (directions := colours(nonzero.T, most)) is not None:
        plans.append([_Part(rows, False, directions)])
    if mode != "forward" and (directions := colours(nonzero, most)) is not None:
        plans.append([_Part(rows, True, directions)])
    # An objective among its constraints is a full row, which would give each input a direction of its own.
    full = 2 * nonzero.sum(axis=1) > d
    mixed = mode == "auto" and 0 < full.sum() < min(m, most)
    if mixed and (directions := colours(nonzero[~full].T, most)) is not None:
        plans.append([_Part(rows[full], True, np.arange(full.sum())), _Part(rows[~full], False, directions)])
    return min(plans, key=lambda parts: sum(part.cost() for part in parts)), nonzero
