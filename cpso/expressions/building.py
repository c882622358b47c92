"""Add the operations of a text, or of a limit, to a graph: in the order written, and with Python's values."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial, reduce
from typing import Any

import numpy as np

from cpso.expressions.graph import Graph, Ids
from cpso.expressions.operations import OPERATIONS
from cpso.expressions.scalars import steps
from cpso.expressions.syntax import ExpressionError

_FOLDS = {"sum": "ADD", "mean": "ADD", "prod": "MULTIPLY", "min": "MIN", "max": "MAX"}
_SHORT = 16  # An array with fewer entries is taken one number at a time, as every array is in a limit.


class Builder:
    """Works on ids and arrays of them. A float stands for that constant."""

    def __init__(self, graph: Graph, most: int, finite: bool = True) -> None:
        """Refuse to add more than `most` operands and operations, and if `finite`, any other constant."""
        self.graph, self.most, self.finite, self.count = graph, most, finite, 0

    def spend(self, count: int) -> None:
        """Count operands or operations."""
        self.count += count
        if self.count > self.most:
            raise ExpressionError("is too large once its arrays are written out")

    def constant(self, value: float) -> int:
        """Return the id of a number."""
        if self.finite and not math.isfinite(value):
            raise ExpressionError("has a constant part that is not a finite number")
        return self.graph.number(value)

    def known(self, value: Any) -> float:
        """Return a constant's value, or NaN for anything else."""
        if type(value) is int and value < 0:
            return float(self.graph.values(value))
        return value if isinstance(value, float) else math.nan

    def applied(self, name: str, *operands: int) -> int:
        """Return an operation on single ids. One on constants is worked out now."""
        graph, first, last = self.graph, operands[0], operands[-1]
        if first < 0 and last < 0 and max(operands) < 0:
            return self.constant(computed(name, [float(graph.values(operand)) for operand in operands]))
        if (name == "MULTIPLY" and first == last) or (name == "POWER" and last == graph.number(2.0)):
            return graph.unary("SQUARE", first)  # Interval arithmetic knows that it is never negative.
        if len(operands) == 2:
            return graph.binary(name, first, last)
        return graph.unary(name, first) if len(operands) == 1 else graph.node("MAP", name, operands, 1)

    def apply(self, name: str, *values: Any) -> Ids:
        """Return an operation on values that are broadcast against each other."""
        operands: list[Any] = [
            self.constant(each) if isinstance(each, float) else each if np.ndim(each) else int(each)
            for each in values
        ]
        try:
            count = np.broadcast(*operands).size
        except ValueError:
            raise ExpressionError(f"combines the shapes {list(map(np.shape, operands))}") from None
        self.spend(count)
        if count >= _SHORT and not self.graph.literal:
            return self.graph.apply(name, *operands)
        found = np.frompyfunc(partial(self.applied, name), len(operands), 1)(*operands)
        return found if type(found) is int else found.astype(np.int64)

    def fold(self, function: str, value: Any) -> int:
        """Return the sum, mean, prod, min or max of an array, from its first entry to its last."""
        if not isinstance(value, np.ndarray) or not value.size:
            wanted = "an array, or two or more numbers" if function in ("min", "max") else "an array"
            raise ExpressionError(f"calls {function}(), which takes {wanted}, with something else")
        self.spend(value.size)
        operation = _FOLDS[function]
        if value.size < _SHORT or self.graph.literal:
            total: int = reduce(partial(self.applied, operation), value.ravel().tolist())
        else:
            join = self.graph.fold if function in ("min", "max") else self.graph.scan
            total = int(join(operation, value.reshape(1, -1)).flat[-1])
        return (
            self.applied("DIVIDE", total, self.constant(float(value.size))) if function == "mean" else total
        )

    def copied(self, graph: Graph, results: Sequence[int]) -> list[int]:
        """Return the ids that the results of a literal graph have in this one."""
        ids: dict[int, int] = {}
        for number, name, operands in steps(graph, results):
            if name in OPERATIONS:
                ids[number] = self.applied(name, *[ids[operand] for operand in operands])
            else:
                ids[number] = operands if name == "VARIABLE" else self.constant(operands)
        self.spend(len(ids))
        return [ids[number] for number in results]


def computed(name: str, arguments: Sequence[float]) -> float:
    """Return an operation's value as Python computes it; NaN where Python would raise."""
    if any(map(math.isnan, arguments[:1] if name in ("WHERE", "AND", "OR") else arguments)):
        return math.nan
    try:
        return float(OPERATIONS[name].on_numbers(*arguments))
    except (ArithmeticError, ValueError):
        return math.nan
