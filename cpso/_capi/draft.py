"""What a `cpso_space` stands for."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

from cpso._capi.options import new_swarm
from cpso._capi.session import CONSTRAINTS, VALUE, Session
from cpso._checks import show
from cpso.problem.constraint import Constraint
from cpso.space import Integer, Space


class Draft:
    """A space while its variables and constraints are added."""

    def __init__(self, swap: bool) -> None:
        """Start with none."""
        self._swap = swap
        self._variables: dict[str, Any] = {}
        self._limits: list[Constraint] = []

    def add(self, name: str, variable: Any) -> None:
        """Add a variable."""
        if name in self._variables:
            raise ValueError(f"the space already has a variable named {name!r}")
        self._variables[name] = variable

    def change(self, name: str, **fields: Any) -> None:
        """Give a variable a `step` or a `when`."""
        if name not in self._variables:
            raise ValueError(f"the space has no variable named {name!r}; it has {show([*self._variables])}")
        if "step" in fields and not isinstance(self._variables[name], Integer):
            raise ValueError(f"a step is for a variable of the kind CPSO_INTEGER, which {name!r} is not")
        self._variables[name] = replace(self._variables[name], **fields)

    def constrain(self, lower: float, upper: float) -> None:
        """Add the limits of the next constraint value."""
        self._limits.append(Constraint(CONSTRAINTS, lower, upper))

    def close(self) -> None:
        """There is nothing to save."""

    def start(self, handle: int, method: str, seed: int, max_evals: int | None, options: str) -> Session:
        """Return a new run over the space as it now is."""
        space, outputs = Space(self._variables, "swap" if self._swap else "empty"), None
        if self._limits:
            lower, upper = zip(*((each.lower, each.upper) for each in self._limits), strict=True)
            outputs = VALUE, Constraint(CONSTRAINTS, lower, upper)
        build = partial(new_swarm, space, method, seed, max_evals, options, outputs)
        return Session(handle, build, len(self._limits))
