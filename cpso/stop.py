"""Rules that end a run before its budget does. `a | b` stops on either, `a & b` when both are met at once.

They are checked after each iteration; `Time`, and `Target` if calls are slow, also between calls.
Lengths are measured in shares of each variable's range and gains in shares of the best value,
so no tolerance depends on the units.
"""

from __future__ import annotations

import reprlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any, ClassVar, TypeAlias

from cpso._checks import real_number, whole_number
from cpso._core.engine import stop as core
from cpso._core.space.region import Region

__all__ = ["Radius", "Rule", "Slope", "SmallMove", "SmallVelocity", "Stall", "Target", "Time"]


class Rule:
    """The base of the stop rules. For a condition of your own, use `callback`."""

    __slots__ = ()
    _meaning: ClassVar[str]  # why the run ended, with the fields in braces

    def __post_init__(self) -> None:
        """Check the fields."""
        for name, value in vars(self).items():
            title = f"{type(self).__name__}'s {name}"
            if name == "iterations":
                value = whole_number(title, value, 1)
            else:
                value = real_number(title, value) if name == "value" else real_number(title, value, 0)
            object.__setattr__(self, name, value)

    def __and__(self, other: Rule) -> Rule:
        """Return a rule that is met when both are."""
        return _Pair(self, other, 2) if isinstance(other, Rule) else NotImplemented

    def __or__(self, other: Rule) -> Rule:
        """Return a rule that is met when either is."""
        return _Pair(self, other, 1) if isinstance(other, Rule) else NotImplemented

    def _build(self, region: Region) -> core.Rule:
        raise NotImplementedError

    def _is_timer(self) -> bool:
        """Tell whether it looks at nothing but the clock."""
        return isinstance(self, Time)

    def _explain(self, monitor: Any) -> str:
        """Return which rule was met and what that means, given the monitor from `_build`."""
        return f"{self!r}: {self._meaning.format_map(vars(self))}"


Stop: TypeAlias = Rule | Sequence[Rule] | None


@dataclass(frozen=True, repr=False)
class _Pair(Rule):
    first: Rule
    second: Rule
    needed: int  # how many of the two must be met

    def __post_init__(self) -> None:
        """The operators have checked the fields."""

    def __repr__(self) -> str:
        return f"({self.first!r} {'|&'[self.needed - 1]} {self.second!r})"

    def _build(self, region: Region) -> core.Rule:
        return core.Pair(self.first._build(region), self.second._build(region), self.needed)

    def _is_timer(self) -> bool:
        return self.first._is_timer() and self.second._is_timer()

    def _explain(self, monitor: Any) -> str:
        sides = (self.first, monitor.first), (self.second, monitor.second)
        return "; and by ".join(rule._explain(side) for rule, side in sides if side.met)


@dataclass(frozen=True)
class Target(Rule):
    """The best value is `value` or better: at most that for `minimize`, at least that for `maximize`."""

    value: float
    _meaning = "the best value has reached the target"

    def _build(self, region: Region) -> core.Rule:
        return core.Target(self.value, 1)


@dataclass(frozen=True)
class Stall(Rule):
    """In all of the last `iterations` together, the best value gained no more than `tolerance` of itself."""

    iterations: int = 50
    tolerance: float = 0.0
    _meaning = "the best value has stalled for {iterations:,} iterations"

    def _build(self, region: Region) -> core.Rule:
        return core.Flat(self.tolerance, self.iterations, anchored=True)


@dataclass(frozen=True)
class Slope(Rule):
    """|f(t) - f(t - 1)| ≤ `tolerance` · |f(t)| for the best value f, in each of `iterations` in a row."""

    tolerance: float = 1e-8
    iterations: int = 50
    _meaning = "the best value has levelled off"

    def _build(self, region: Region) -> core.Rule:
        return core.Flat(self.tolerance, self.iterations, anchored=False)


@dataclass(frozen=True)
class SmallMove(Rule):
    """The particles moved by at most `tolerance` on average, in each of `iterations` in a row."""

    tolerance: float = 1e-6
    iterations: int = 1
    _meaning = "the particles have all but stopped moving"

    def _build(self, region: Region) -> core.Rule:
        return core.Slow(self.tolerance, self.iterations, region, by_velocity=False)


@dataclass(frozen=True)
class SmallVelocity(Rule):
    """Their mean speed was at most `tolerance`, likewise. Points without velocities count by their moves."""

    tolerance: float = 1e-6
    iterations: int = 1
    _meaning = "the particles have lost their speed"

    def _build(self, region: Region) -> core.Rule:
        return core.Slow(self.tolerance, self.iterations, region, by_velocity=True)


@dataclass(frozen=True)
class Radius(Rule):
    """No particle was further from the best than `tolerance` of the first swarm's diameter, likewise."""

    tolerance: float = 1e-6
    iterations: int = 1
    _meaning = "the swarm has gathered at the best point"

    def _build(self, region: Region) -> core.Rule:
        return core.Radius(self.tolerance, self.iterations, region)


@dataclass(frozen=True)
class Time(Rule):
    """The run has taken `seconds` by the clock. The time between saving and resuming does not count."""

    seconds: float
    _meaning = "the time is up"

    def _build(self, region: Region) -> core.Rule:
        return core.Time(self.seconds)


def as_rule(stop: Any) -> Rule | None:
    """Return one rule for a rule, for several (any of which ends the run), or None for none."""
    if stop is None:
        return None
    rules = stop if isinstance(stop, list | tuple) else [stop]
    for rule in rules:
        if not isinstance(rule, Rule) or type(rule) is Rule:
            hint = " For a function of your own, use callback." if callable(rule) else ""
            raise TypeError(
                "stop must be a rule such as cpso.stop.Stall(50), rules joined by & and |, or a list of "
                f"rules; got {reprlib.repr(rule)}.{'' if isinstance(rule, type) else hint}"
            )
    return reduce(Rule.__or__, rules) if rules else None
