"""Coefficients that change during a run. Each can stand for w, c1, c2 or chi."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, TypeAlias

from cpso._checks import real_number, whole_number
from cpso._core.solvers.swarm import schedule as core
from cpso._core.support.random import Random


class Schedule:
    """The base of the built-in schedules. For one of your own, pass a function of the run's progress."""

    __slots__ = ()
    paced: ClassVar[bool] = False  # it follows the budget, so a lull early on does not mean the run is over

    def __post_init__(self) -> None:
        """Check that every field is a number."""
        for name, value in vars(self).items():
            object.__setattr__(self, name, real_number(f"{type(self).__name__}'s {name}", value))

    def _build(self, n: int, random: Random) -> core.Schedule:
        raise NotImplementedError


Coefficient: TypeAlias = float | Schedule | Callable[[float], float]


@dataclass(frozen=True)
class Linear(Schedule):
    """From `start` to `end`, in a straight line over the run."""

    start: float = 0.9
    end: float = 0.4
    paced = True

    def _build(self, n: int, random: Random) -> core.Schedule:
        return core.Linear(n, self.start, self.end)


@dataclass(frozen=True)
class Naka(Schedule):
    """w ← end + (w - end)(1 - progress) at each iteration, which falls much faster than `Linear`."""

    start: float = 0.9
    end: float = 0.4

    def _build(self, n: int, random: Random) -> core.Schedule:
        return core.Naka(n, self.start, self.end)


@dataclass(frozen=True)
class Venter(Schedule):
    """w ← factor · w at each iteration."""

    start: float = 1.4
    factor: float = 0.975

    def _build(self, n: int, random: Random) -> core.Schedule:
        return core.Venter(n, self.start, self.factor)


@dataclass(frozen=True)
class Clerc(Schedule):
    """For each particle, by how far its value lags behind its leader's."""

    start: float = 0.7
    end: float = 0.5

    def _build(self, n: int, random: Random) -> core.Schedule:
        return core.Clerc(n, self.start, self.end)


@dataclass(frozen=True)
class Gaussian(Schedule):
    """A normal deviate for each iteration, kept at or below 1."""

    mean: float = 0.71
    sigma: float = 0.1

    def __post_init__(self) -> None:
        """Refuse a negative deviation."""
        super().__post_init__()
        real_number("Gaussian's sigma", self.sigma, 0)

    def _build(self, n: int, random: Random) -> core.Schedule:
        return core.Gaussian(n, self.mean, self.sigma, random)


@dataclass(frozen=True)
class Peng(Schedule):
    """c1 r1 + c2 r2 for each particle. As `Classic`'s w, it takes the random factors off the other terms."""

    c1: float = 0.5
    c2: float = 0.5

    def _build(self, n: int, random: Random) -> core.Schedule:
        return core.Peng(n, self.c1, self.c2, random)


@dataclass(frozen=True)
class Uniform(Schedule):
    """Drawn between `low` and `high` for each iteration."""

    low: float = 0.2
    high: float = 0.9

    def _build(self, n: int, random: Random) -> core.Schedule:
        return core.Uniform(n, self.low, self.high, random)


@dataclass(frozen=True)
class RefinedConstriction(Schedule):
    """Uniform for 75% of the run, then falling from 1 to `final` at 95%, where it stays."""

    low: float = 0.1
    high: float = 1.7
    final: float = 0.20871
    paced = True

    def _build(self, n: int, random: Random) -> core.Schedule:
        return core.Refined(n, self.low, self.high, self.final, random)


@dataclass(frozen=True)
class Ranked(Schedule):
    """At first `start` for all. After `patience` iterations without gain, best + (worst - best) q^power.

    q is the rank of a particle's own best, from 0 for the best to 1 for the worst.
    """

    best: float = 1.3
    worst: float = 3.0
    power: float = 2.0
    patience: int = 1
    start: float = 1.0

    def __post_init__(self) -> None:
        """Keep `patience` whole, and `power` from being negative."""
        patience = whole_number("Ranked's patience", self.patience, 0)
        super().__post_init__()
        real_number("Ranked's power", self.power, 0)
        object.__setattr__(self, "patience", patience)

    def _build(self, n: int, random: Random) -> core.Schedule:
        shares = [(rank / max(n - 1, 1)) ** self.power for rank in range(n)]  # NumPy's power varies by CPU
        return core.Ranked(
            self.start, [self.best + (self.worst - self.best) * q for q in shares], self.patience
        )


def checked(name: str, value: Coefficient) -> Coefficient:
    """Return a coefficient, with a number as a float."""
    if isinstance(value, type):
        raise TypeError(f"{name} must be an instance, such as {value.__name__}(); got the class itself")
    if isinstance(value, Schedule) or callable(value):
        return value
    try:
        return real_number(name, value)
    except TypeError:
        raise TypeError(
            f"{name} must be a number, a schedule such as cpso.methods.Linear(0.9, 0.4), "
            f"or a function of the run's progress; got {value!r}"
        ) from None


def paced(value: Coefficient) -> bool:
    """Tell whether a coefficient follows the budget."""
    return value.paced if isinstance(value, Schedule) else callable(value)


def build(name: str, value: Coefficient, n: int, random: Random) -> core.Schedule:
    """Return the compiled form of a coefficient, for `n` particles."""
    if isinstance(value, Schedule):
        return value._build(n, random)
    if not callable(value):
        return core.Schedule(n, value)

    def schedule(progress: float) -> float:
        return real_number(f"what the schedule of {name} returns at progress {progress:g}", value(progress))

    schedule(0.0)  # so that a faulty one is refused before the first evaluation
    return core.Custom(n, schedule)
