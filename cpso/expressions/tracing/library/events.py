"""Events that end an integration, as when a projectile lands."""

from __future__ import annotations

from collections.abc import Callable
from functools import reduce
from operator import or_
from typing import Any, NamedTuple

from cpso.expressions.derivatives import jacobian
from cpso.expressions.tracing.library.common import choose, frozen, repeated, with_derivatives
from cpso.expressions.tracing.library.steppers import State, Step, ids_in
from cpso.expressions.tracing.symbols import Symbol, lifted, wrap

_HALVINGS = 53  # They find the share of a step to the last bit.


class Ending(NamedTuple):
    """Where a step ends: at its first event, or else at its full length."""

    t: Any
    y: State
    event: Any  # Its position, or -1
    signals: list[Any]  # At the full length


class Events(NamedTuple):
    """An event occurs where its signal crosses 0 in its direction. The direction 0 stands for both."""

    function: Callable[[Any, Any], list[Any]]  # From a time and the ids of a state to the signals
    directions: list[float]

    def signals(self, t: Any, y: State) -> list[Any]:
        """Return the value of each event's function."""
        return self.function(wrap(t.graph, t.ids), ids_in(y, t.graph))

    def _crossed(self, before: list[Any], after: list[Any]) -> list[Any]:
        return [
            ((a <= 0) & (b >= 0) & (direction >= 0)) | ((a >= 0) & (b <= 0) & (direction <= 0))
            for a, b, direction in zip(before, after, self.directions, strict=True)
        ]

    def within(self, step: Step, t: Any, later: Any, before: list[Any], accepted: Any) -> Ending:
        """Return where a step from t to `later` ends, given the signals at its start."""
        graph, after = t.graph, self.signals(later, step.y)
        occurs = accepted & reduce(or_, self._crossed(before, after))

        def at(share: Any) -> list[Any]:
            return self.signals(t + share * (later - t), step.between(share))

        def halve(high: Any, width: Any) -> Any:
            earlier = high - width
            has_crossed = reduce(or_, self._crossed(before, at(earlier)))
            return (choose(has_crossed, earlier, high), width / 2), width > 2.0**-_HALVINGS

        share = frozen(repeated(halve, (1.0, 0.5), _HALVINGS, occurs)[0])
        # The share has the derivative that keeps the signal at 0.
        free = Symbol(graph, graph.independent(share.ids))
        signals = at(free)
        event, signal = -1.0, signals[0]
        for position, crossed in reversed(list(enumerate(self._crossed(before, signals)))):
            event, signal = choose(crossed, position, event), choose(crossed, signals[position], signal)
        slope = jacobian(graph, ids_in([signal], graph), ids_in([free], graph), mode="forward")
        share = with_derivatives(share, (signal, -1 / frozen(lifted(graph, slope[0, 0], "f"))))
        y = [choose(occurs, a, b) for a, b in zip(step.between(share), step.y, strict=True)]
        event = choose(occurs, choose(event < 0, 0.0, event), -1.0)  # Rounding may hide one at the very end.
        return Ending(choose(occurs, t + share * (later - t), later), y, event, after)
