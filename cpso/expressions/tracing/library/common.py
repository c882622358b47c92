"""What the numerical methods share: stated derivatives, loops over arrays, and notes for the check."""

from __future__ import annotations

import copy
from collections.abc import Callable, Sequence
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np

from cpso.expressions.approximations import Slack
from cpso.expressions.loops import Loop
from cpso.expressions.tracing.dispatch import handles
from cpso.expressions.tracing.indexing import take
from cpso.expressions.tracing.refusals import PLAIN, refuse
from cpso.expressions.tracing.standins import stands_in
from cpso.expressions.tracing.symbols import Symbol, as_known, graph_of, has_symbols, inexact, lift, lifted

_Function = TypeVar("_Function", bound=Callable[..., Any])


def replaces(*names: str) -> Callable[[_Function], _Function]:
    """Register a function for "module:name", or a bare name of NumPy's, and silence NumPy within it."""

    def register(function: _Function) -> _Function:
        @wraps(function)
        def quietly(*args: Any, **options: Any) -> Any:
            with np.errstate(all="ignore"):
                return function(*args, **options)

        stands_in(*(name for name in names if ":" in name))(quietly)
        return cast(_Function, handles(*(name for name in names if ":" not in name))(quietly))

    return register


def numbers(*values: Any) -> list[Any]:
    """Return values as real or complex symbols of one graph."""
    graph = graph_of(*values)
    return [inexact(lift(graph, value)) for value in values]


def constant(value: Any, what: str) -> Any:
    """Return an argument that must not depend on the variables."""
    if has_symbols(value := as_known(value)):
        refuse(f"lets {what} depend on a variable", f"Keep it constant, or {PLAIN}")
    return value


def at_most(size: int, limit: int, what: str) -> None:
    """Refuse a size past its limit. `what` has {} in its place."""
    if size > limit:
        refuse(what.format(f"{size:,}"), f"The limit is {limit:,}. Keep within it, or {PLAIN}")


def with_derivatives(value: Any, *partials: tuple[Any, Any]) -> Any:
    """Return real values with stated derivatives: pairs of an argument and the derivative in it."""
    if not isinstance(value, Symbol):
        return value
    graph = value.graph
    pairs = [(lift(graph, x).ids, lift(graph, slope).ids) for x, slope in partials]
    return lifted(graph, graph.with_derivatives(value.ids, *pairs), "f")


def frozen(value: Any) -> Any:
    """Return real values as constants for any derivative."""
    return with_derivatives(value)


def accurate_as_a_whole(values: Any, relative: float) -> Any:
    """Tell the check that a library finds these values only to within this share of the largest."""
    if not has_symbols(as_known(values)):
        return values
    graph = values.graph
    ids = graph.add("COPY", "", [values.flat_ids()])
    graph.approximations.slack[graph.node_of(int(np.max(ids)))] = Slack(relative, of="largest")
    return lifted(graph, ids.view(np.asarray(values.ids).dtype).reshape(values.shape), values.kind)


def choose(condition: Any, a: Any, b: Any) -> Any:
    """Return np.where(condition, a, b) for reals, in a fraction of the time that tracing that takes."""
    graph = condition.graph
    return lifted(graph, graph.apply("WHERE", condition.ids, lift(graph, a).ids, lift(graph, b).ids), "f")


class Carried:
    """The real values that a loop carries, as symbols."""

    def __init__(self, loop: Loop) -> None:
        """Carry none yet."""
        self.loop, self.graph = loop, loop.graph

    def start(self, values: Sequence[Any]) -> list[Any]:
        """Return the values at the start of a round, given what they are before the first."""
        return [lifted(self.graph, self.loop.carry(lift(self.graph, each).ids), "f") for each in values]

    def update(self, carried: Sequence[Any], new: Sequence[Any], where: Any = None) -> None:
        """Set the values for the next round, perhaps only where a truth holds."""
        for old, value in zip(carried, new, strict=True):
            self.loop.update(
                old.ids, lift(self.graph, value if where is None else choose(where, value, old)).ids
            )

    def final(self, carried: Sequence[Any]) -> list[Any]:
        """Return the values after the last round."""
        return [lifted(self.graph, self.loop.final(each.ids), "f") for each in carried]


def repeated(
    body: Callable[..., tuple[Sequence[Any], Any]], state: Sequence[Any], most: int, enter: Any = None
) -> list[Any]:
    """Return real arrays after a loop, whose body gives their next values and whether to go on."""
    graph = graph_of(*state, enter)
    if graph.literal:
        refuse("runs an iterative method within a limit", "Make that limit a Constraint")
    with graph.loop(most, None if enter is None else enter.ids) as loop:
        carried = Carried(loop)
        values = carried.start(state)
        new, again = body(*map(copy.copy, values))
        carried.update(values, new)
        loop.repeat_if(lift(graph, again).ids)
    return carried.final(values)


def looked_up(table: Any, index: Any) -> Any:
    """Return rows of a table. np.take itself would not notice a symbol in the index."""
    return take(table, index, 0) if has_symbols((table, index)) else np.take(table, index, 0)


def horner(coefficients: Sequence[Any], x: Any) -> Any:
    """Return a polynomial's value, from its coefficients with the lowest power first."""
    total = coefficients[-1]
    for coefficient in coefficients[-2::-1]:
        total = total * x + coefficient
    return total
