"""Optuna's distributions as cpso's variables."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from cpso._checks import needs_extra
from cpso.space import Choice, Integer, Real

with needs_extra("optuna"):
    from optuna.distributions import CategoricalDistribution, IntDistribution


@dataclass(frozen=True)
class Axis:
    """The variable of one parameter. If its range `varies` between trials, that is a share of the range."""

    distribution: Any
    varies: bool = False

    def variable(self) -> Real | Integer | Choice:
        """Return it."""
        given = self.distribution
        if self.varies:
            return Real(0, 1)
        if isinstance(given, CategoricalDistribution):
            return Choice([f"{k}" for k in range(len(given.choices))])
        if _steps(given) is not None:
            return Integer(0, _steps(given))
        return (Integer if isinstance(given, IntDistribution) else Real)(given.low, given.high, log=given.log)

    def fits(self, given: Any) -> bool:
        """Tell whether it serves for this trial's distribution."""
        return bool(self.varies or self.distribution == given)

    def value(self, coordinate: float, given: Any) -> Any:
        """Return the parameter's value in this trial's distribution."""
        if self.varies:
            return from_share(coordinate, given)
        if _steps(given) is not None:
            return _nth(int(coordinate), given)
        return given.to_external_repr(float(coordinate))

    def coordinate(self, value: Any, given: Any) -> float:
        """Return the variable's value for a parameter's."""
        if self.varies:
            return to_share(value, given)
        if _steps(given) is not None:
            return _index(value, given)
        return float(min(max(value, given.low), given.high))


def _steps(given: Any) -> int | None:
    """Return the highest index among evenly spaced values or choices."""
    if isinstance(given, CategoricalDistribution):
        return len(given.choices) - 1
    return None if given.step is None or given.log else round((given.high - given.low) / given.step)


def _nth(index: int, given: Any) -> Any:
    if isinstance(given, CategoricalDistribution):
        return given.choices[index]
    return min(given.low + index * given.step, given.high)


def _index(value: Any, given: Any) -> int:
    if isinstance(given, CategoricalDistribution):
        return int(given.to_internal_repr(value))
    return int(min(max(round((value - given.low) / given.step), 0), _steps(given) or 0))


def from_share(share: float, given: Any) -> Any:
    """Return the value at a share of a distribution."""
    if (steps := _steps(given)) is not None:
        return _nth(min(int(share * (steps + 1)), steps), given)
    low, high = given.low, given.high
    value = low * (high / low) ** share if given.log else (1 - share) * low + share * high
    return min(max(round(value) if isinstance(given, IntDistribution) else float(value), low), high)


def to_share(value: Any, given: Any) -> float:
    """Return where in a distribution a value lies, from 0 to 1."""
    if (steps := _steps(given)) is not None:
        return (_index(value, given) + 0.5) / (steps + 1)
    scale = math.log if given.log else float
    low, high = scale(given.low), scale(given.high)
    return (scale(min(max(value, given.low), given.high)) - low) / (high - low) if high > low else 0.5
