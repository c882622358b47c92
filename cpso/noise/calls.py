"""What the parts of a noisy search share: finished calls, the limits on them, and a way to be saved."""

from __future__ import annotations

import copy
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


class Calls(NamedTuple):
    """Finished calls, one to a row.

    x:      the point, in search coordinates
    seed:   the one that the call was given; it means nothing without `seed_keyword`
    values: the objective, signed so that lower is better, and then each row of the constraints
    fault:  0 if it has values. Otherwise the engine's rank for a failed call or an invalid point
    """

    x: Array
    seed: Array
    values: Array
    fault: Array

    @classmethod
    def none(cls, d: int) -> Calls:
        """Return an empty table."""
        return cls(np.zeros((0, d)), np.zeros(0), np.zeros((0, 1)), np.zeros(0))

    def rows(self, index: Any) -> Calls:
        """Return some of the calls."""
        return Calls(*(column[index] for column in self))

    def then(self, later: Calls) -> Calls:
        """Return these and the later ones. Calls that came before a constraint had rows have no values."""
        lacking = later.values.shape[1] - self.values.shape[1]
        own = self._replace(values=np.full((len(self.x), later.values.shape[1]), np.nan)) if lacking else self
        return Calls(*map(np.concatenate, zip(own, later, strict=True)))

    @property
    def usable(self) -> NDArray[np.bool_]:
        """Which of them have finite values."""
        return np.asarray(np.isfinite(self.values).all(axis=1) & (self.fault == 0))


class Limits(NamedTuple):
    """Those of the constraints' rows. The first `before` are known before the call, and have no noise."""

    lower: Array
    upper: Array
    tolerance: Array
    before: int

    def excess(self, values: Array, slack: Any = 0.0) -> Array:
        """Return how far each value lies outside its limits, beyond the tolerance and a `slack`."""
        beyond = np.maximum(self.lower - values, values - self.upper) - self.tolerance - slack
        return np.asarray(np.maximum(beyond, 0))


class Remembering:
    """Its `saved` attributes are its state. Arrays among them are replaced, never changed in place."""

    saved: ClassVar[tuple[str, ...]] = ()

    def state(self, prefix: str) -> dict[str, Any]:
        """Return numbers, arrays and tuples of them, under dotted names."""
        state: dict[str, Any] = {}
        for name in self.saved:
            value = getattr(self, name)
            if isinstance(value, Remembering):
                state |= value.state(f"{prefix}{name}.")
            else:
                state[prefix + name] = tuple(value) if isinstance(value, Calls) else value
        return state

    def restore(self, state: dict[str, Any], prefix: str) -> None:
        """Take over a state."""
        for name in self.saved:
            own = getattr(self, name)
            if isinstance(own, Remembering):
                own.restore(state, f"{prefix}{name}.")
            else:
                given = copy.deepcopy(state[prefix + name])
                setattr(self, name, Calls(*given) if isinstance(own, Calls) else given)
