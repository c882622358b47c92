"""What becomes of stray positions, of their velocities, and of the weights as a run goes on."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from cpso._checks import one_of
from cpso._core.solvers.compat.swarm import RECOILS, WALLS
from cpso.compat.pyswarms._options import schedules


class BoundaryHandler:
    """Call it with positions and bounds. `memory` holds the last positions."""

    def __init__(self, strategy: str) -> None:
        """Take "periodic", "nearest", "reflective", "random", "intermediate" or "shrink"."""
        self.strategy = one_of("bh_strategy", strategy, [name for name in WALLS if name != "binary"])
        self.memory: Any = None

    def __call__(self, position: Any, bounds: Any, **_: Any) -> Any:
        """Return the positions within the bounds."""
        low, high = (np.asarray(side, np.float64) for side in bounds)
        nearest = np.clip(position, low, high)
        before = nearest if self.memory is None else self.memory
        with np.errstate(invalid="ignore", divide="ignore"):
            if self.strategy == "shrink":
                shares = np.where(nearest == position, 1, (nearest - before) / (position - before))
                moved = before + shares.min(axis=1, keepdims=True) * (position - before)
            else:
                moved = np.where(
                    nearest == position, position, self._stray(position, low, high, nearest, before)
                )
        self.memory = np.clip(np.where(np.isnan(moved), nearest, moved), low, high)
        return self.memory

    def _stray(self, x: Any, low: Any, high: Any, nearest: Any, before: Any) -> Any:
        match self.strategy:
            case "periodic":
                return low + (x - low) % (high - low)
            case "reflective":
                return high - abs((x - low) % (2 * (high - low)) - (high - low))
            case "random":
                return np.random.uniform(low, high, x.shape)
        return (before + nearest) / 2 if self.strategy == "intermediate" else nearest


class VelocityHandler:
    """Call it with velocities, a clamp, and the `position` and `bounds` that they belong to."""

    def __init__(self, strategy: str) -> None:
        """Take "unmodified", "adjust", "invert" or "zero", for a coordinate that is out of bounds."""
        self.strategy = one_of("vh_strategy", strategy, RECOILS)
        self.memory: Any = None

    def __call__(
        self, velocity: Any, clamp: Any = None, position: Any = None, bounds: Any = None, z: float = 0.5
    ) -> Any:
        """Return the velocities."""
        if self.strategy != "unmodified" and bounds is not None:
            reached = np.clip(position + velocity, *bounds)
            other = (
                reached - position
                if self.strategy == "adjust"
                else -z * velocity * (self.strategy == "invert")
            )
            velocity = np.where(reached == position + velocity, velocity, other)
        return velocity if clamp is None else np.clip(velocity, *clamp)


class OptionsHandler:
    """Call it with the first weights, `iternow` and `itermax`."""

    def __init__(self, strategy: Mapping[str, str]) -> None:
        """Take "exp_decay", "lin_variation", "nonlin_mod" or "random" by weight."""
        self.strategy = strategy

    def __call__(
        self, start_opts: Mapping[str, Any], iternow: int = 0, itermax: int = 1, end_opts: Any = None
    ) -> dict[str, Any]:
        """Return the options for that iteration."""
        rules = schedules(start_opts, self.strategy, end_opts or {})
        return {**start_opts, **{name: rule(iternow / itermax) for name, rule in rules.items()}}
