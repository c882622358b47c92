"""A formula that returns outputs by name."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpso.expressions.tracing import Symbol, Trace, has_symbols
from cpso.expressions.tracing.labelled import Labelled
from cpso.problem.outputs import with_fields
from cpso.problem.returns import fields_of


class Layout(NamedTuple):
    """Where each output lies among a machine's values."""

    like: Any  # the outputs, with None for each that varies
    places: dict[str, NDArray[np.intp]]
    complex: frozenset[str] = frozenset()  # These have a last axis more, for their two parts.

    def outputs(self, values: NDArray[np.float64]) -> Any:
        """Return the outputs of a point's values, or columns of them for rows."""
        computed: dict[str, Any] = {name: values[..., place] for name, place in self.places.items()}
        computed |= {name: computed[name].copy().view(np.complex128)[..., 0] for name in self.complex}
        plain = {name: value if value.ndim else value.item() for name, value in computed.items()}
        return with_fields(self.like, (fields_of(self.like) or {}) | plain)


class OutputTrace(Trace):
    """Takes outputs as one row of values, and notes their layout."""

    layout: Layout | None = None

    def _as_symbol(self, returned: Any, fun: Callable[..., Any]) -> Symbol:
        if isinstance(returned, Labelled) or (fields := fields_of(returned)) is None:
            return super()._as_symbol(returned, fun)
        ids, places, pairs = [self.graph.number(0.0)], {}, set()
        for name, value in fields.items():
            if has_symbols(value):
                part = super()._as_symbol(value, fun)
                shape = part.shape + (2,) * (part.kind == "c")
                pairs |= {name} if part.kind == "c" else set()
                places[name] = len(ids) + np.arange(len(part.flat_ids())).reshape(shape)
                ids += part.flat_ids().tolist()
        self.layout = Layout(with_fields(returned, fields | dict.fromkeys(places)), places, frozenset(pairs))
        return self.symbol(np.array(ids))
