"""Constraints as a part of the engine. A run without any loads none of their compiled code."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, cast

from cpso._core.engine.loop import Engine
from cpso.problem.constraint import Constraint
from cpso.space import Space

if TYPE_CHECKING:
    from cpso._core.constraints.repair import Repair


def build_handler(constraints: Sequence[Constraint], space: Space, capacity: int) -> Repair | None:
    """Return the screen for batches of up to `capacity` points, if there is anything to screen."""
    if not constraints:
        return None
    from cpso._core.constraints.repair import Repair
    from cpso.evaluation.constraints import Source

    return Repair(space.region, Source(constraints, space), capacity)


def largest_violation(engine: Engine) -> float:
    """Return `maxcv` at the best point so far."""
    return 0.0 if engine.constraints is None else cast("Repair", engine.constraints).maxcv(engine)
