"""The rules that put an operation into a form that the kernels have, or run faster.

A graph applies them to each node as it is added, unless it is literal. `replay` applies them afterward.
"""

from __future__ import annotations

import math
from typing import Any, Protocol, TypeAlias

Ids: TypeAlias = Any  # One id as an int, or an array of them

_MOST_MULTIPLIED = 16  # The largest power that is taken by multiplying
_MIRRORED = {"GREATER": "LESS", "GREATER_EQUAL": "LESS_EQUAL"}

REWRITTEN = frozenset([*_MIRRORED, "NOT", "AND", "OR", "POWER", "MULTIPLY", "DIVIDE"])


class Builder(Protocol):
    """What the rules need of a `Graph`, which describes these."""

    def apply(self, operation: str, *operands: Ids) -> Ids: ...
    def number(self, value: float) -> int: ...
    def values(self, ids: Ids) -> Any: ...


def rewritten(graph: Builder, operation: str, a: Ids, b: Ids = None) -> Ids:
    """Return the ids of an operation in its better form, or None to leave it as it is."""
    if operation in _MIRRORED:
        return graph.apply(_MIRRORED[operation], b, a)
    if operation == "NOT":
        return graph.apply("EQUAL", a, graph.number(0.0))
    if operation in ("AND", "OR"):
        return graph.apply("WHERE", a, *((b, a) if operation == "AND" else (a, b)))
    if operation == "MULTIPLY" and (a is b or (type(a) is type(b) is int and a == b)):
        return graph.apply("SQUARE", a)
    if type(b) is not int or b >= 0 or operation == "MULTIPLY":
        return None
    constant = float(graph.values(b))
    if operation == "POWER":
        return _power(graph, a, constant)
    if abs(math.frexp(constant)[0]) == 0.5 and 1e-300 < abs(constant) < 1e300:  # Its inverse is exact.
        return graph.apply("MULTIPLY", a, graph.number(1 / constant))
    return None


def _power(graph: Builder, base: Ids, exponent: float) -> Ids:
    if not 0 < abs(exponent) <= _MOST_MULTIPLIED or exponent % 0.5:
        return None
    if exponent < 0:
        return graph.apply("DIVIDE", graph.number(1.0), _power(graph, base, -exponent))
    if exponent % 1:
        root = graph.apply("SQRT", base)
        return root if exponent == 0.5 else graph.apply("MULTIPLY", _power(graph, base, exponent - 0.5), root)
    if exponent == 1:
        return base if type(base) is int else base.copy()
    if exponent % 2:
        return graph.apply("MULTIPLY", _power(graph, base, exponent - 1), base)
    return graph.apply("SQUARE", _power(graph, base, exponent / 2))
