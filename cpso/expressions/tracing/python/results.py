"""From what the traced function returns to numbers of one fixed shape."""

from __future__ import annotations

import copy
import math
from typing import Any

import numpy as np

from cpso.expressions.tracing.paths import State
from cpso.expressions.tracing.python.native import absence, present, seen, shapes_of
from cpso.expressions.tracing.symbols import Symbol, lifted
from cpso.expressions.tracing.unions import UNBOUND, Union


def definite(state: State, value: Any) -> Any:
    """Return a result without unions or shadows. Where a branch gives None for a number, the point fails."""
    if not state.values.irregular and not state.memory.shadows:
        return value
    if isinstance(value, Union):
        cases = [(truth, one) for truth, one in value.cases if one is not None and one is not UNBOUND]
        state.lose(state.logic.any(truth for truth, one in value.cases if one is None or one is UNBOUND))
        if len(cases) > 1:
            value = state.values.gathered([(truth, _comparable(state, one)) for truth, one in cases])
            value = _broadcast(state, value) if isinstance(value, Union) else value
        return definite(state, value if len(cases) > 1 else cases[0][1] if cases else None)
    if isinstance(value, list) and id(value) in state.values.ragged and shapes_of(state, value):
        raise TypeError("the length of a formula's result must not depend on the variables")
    if isinstance(value, dict):
        for each in value.values():
            state.lose(absence(state, each))
        return {key: definite(state, present(state, each)) for key, each in value.items()}
    if isinstance(value, list | tuple):
        items = [definite(state, item) for item in value]
        return items if isinstance(value, list) else tuple.__new__(type(value), items)
    if id(value) in state.values.made:
        value = copy.copy(value)
        vars(value).update(definite(state, vars(value)))
    return seen(state, value)


def _comparable(state: State, value: Any) -> Any:
    """Return a list or a tuple of numbers as an array, and an array of one number as that."""
    if isinstance(value, list | tuple) and not hasattr(value, "_fields"):
        value = state.call(state, np.array, (value,), {})
    value = seen(state, value)
    return (
        value.ravel()[0]
        if isinstance(value, Symbol | np.ndarray) and value.ndim and value.size == 1
        else value
    )


def _broadcast(state: State, union: Union) -> Any:
    """Let one number, such as a penalty, stand for all the values that the other branches return."""
    shapes = [np.shape(one) for _, one in union.cases if isinstance(one, Symbol | np.ndarray | float | int)]
    if len(shapes) != len(union.cases) or len(set(shapes) - {()}) != 1:
        kinds = sorted(str(getattr(one, "shape", type(one).__name__)) for _, one in union.cases)
        raise TypeError(
            f"a formula must return the same kind of result in all branches; got {', '.join(kinds)}"
        )
    return state.values.gathered([(truth, one * np.ones(max(shapes))) for truth, one in union.cases])


def with_failures(state: State, result: Symbol) -> Symbol:
    """Return a result that is NaN at the points where plain Python would raise."""
    if state.failed == state.logic.no:
        return result
    graph, nan = state.graph, state.graph.number(math.nan)
    ids = np.asarray(result.ids).copy()
    flat = ids.reshape(-1).view(np.int64)
    flat[:] = graph.apply("WHERE", state.failed, nan, flat if len(flat) > 1 else int(flat[0]))
    return lifted(graph, ids, result.kind)
