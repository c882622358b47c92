"""The keywords that every preset takes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal, TypedDict, TypeVar

from cpso._checks import suggestion
from cpso.methods.method import Method, ShareOfRange
from cpso.methods.schedules import Coefficient
from cpso.methods.topologies import Topology
from cpso.methods.velocities import Velocity

_M = TypeVar("_M", bound=Method)


class MethodParts(TypedDict, total=False):
    """The fields of `Method`, and those of its velocity rule."""

    particles: int
    velocity: Velocity
    topology: Topology | str
    boundary: str
    initial_velocity: str
    start: str
    vmax: float | Sequence[float] | ShareOfRange | None
    synchronous: bool
    w: Coefficient
    c: Coefficient
    c1: Coefficient
    c2: Coefficient
    chi: Coefficient | Literal["constriction"]
    scaled: bool
    patience: int


def override(method: _M, overrides: Mapping[str, Any]) -> _M:
    """Return `method` with some of its fields, or of its velocity rule's, replaced."""
    if not overrides:
        return method
    own = {name: value for name, value in overrides.items() if name in vars(method)}
    method = replace(method, **own)
    rest = {name: value for name, value in overrides.items() if name not in own}
    for name in rest:
        if name not in vars(method.velocity):
            known = [*vars(method), *vars(method.velocity)]
            raise TypeError(
                f"this method has no part {name!r}; it has {', '.join(known)}.{suggestion(name, known)}"
            )
    return replace(method, velocity=replace(method.velocity, **rest)) if rest else method  # type: ignore[type-var]
