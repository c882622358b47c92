"""Dependent limits as inequalities `room >= 0` in a formula's graph, where they have derivatives."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpso.expressions.graph import Graph
from cpso.expressions.replay import replay
from cpso.expressions.scalars import pieces
from cpso.space.plan import Plan


class Rooms(NamedTuple):
    """One row for each inequality. The upper limit min(a, b) of x gives the smooth rows a - x and b - x."""

    ids: NDArray[np.int64]
    variables: NDArray[np.int64]
    upper: NDArray[np.bool_]


def rooms(plan: Plan, graph: Graph) -> Rooms:
    """Add the rooms to a graph whose first ids are the variables' values.

    A constant limit has no row, since the maximal box holds it. Where a variable is inactive, its room is 1.
    The last bits may differ from those of the limits themselves, which call the C library's functions.
    """
    own, rows = plan.graph, []
    for index, (low, high) in plan.limits.items():
        assert own is not None
        if plan.swap:
            low, high = own.binary("MIN", low, high), own.binary("MAX", low, high)
        for upper, limit in enumerate((low, high)):
            for piece in pieces(own, limit, "MIN" if upper else "MAX"):
                if piece >= 0:
                    room = own.binary("SUBTRACT", *((piece, index) if upper else (index, piece)))
                    if index in plan.conditions:
                        room = own.apply("WHERE", plan.conditions[index], room, own.number(1.0))
                    rows.append((room, index, upper))
    ids, variables, sides = np.array(rows, np.int64).reshape(-1, 3).T
    return Rooms(ids if own is None else replay(own, ids, graph), variables, sides == 1)
