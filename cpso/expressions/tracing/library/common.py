"""What the numerical methods share: stated derivatives, loops over arrays, and notes for the check."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np

from cpso.expressions.approximations import Slack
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
    """Tell the check that a library finds real values only to within this share of the largest."""
    graph = values.graph
    ids = graph.add("COPY", "", [values.ids])
    graph.approximations.slack[graph.node_of(int(np.max(ids)))] = Slack(relative, of_largest=True)
    return lifted(graph, ids, "f")


def repeated(body: Callable[..., tuple[Sequence[Any], Any]], state: Sequence[Any], most: int) -> list[Any]:
    """Return real arrays after a loop, whose body gives their next values and whether to go on."""
    graph = graph_of(*state)
    if graph.literal:
        refuse("runs an iterative method within a limit", "Make that limit a Constraint")
    with graph.loop(most) as loop:
        carried = [loop.carry(lift(graph, each).ids) for each in state]
        new, again = body(*(lifted(graph, np.copy(ids), "f") for ids in carried))
        for ids, value in zip(carried, new, strict=True):
            loop.update(ids, lift(graph, value).ids)
        loop.repeat_if(lift(graph, again).ids)
    return [lifted(graph, loop.final(ids), "f") for ids in carried]


def looked_up(table: Any, index: Any) -> Any:
    """Return rows of a table. np.take itself would not notice a symbol in the index."""
    return take(table, index, 0) if has_symbols((table, index)) else np.take(table, index, 0)


def horner(coefficients: Sequence[Any], x: Any) -> Any:
    """Return a polynomial's value, from its coefficients with the lowest power first."""
    total = coefficients[-1]
    for coefficient in coefficients[-2::-1]:
        total = total * x + coefficient
    return total
