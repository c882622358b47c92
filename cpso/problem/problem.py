"""`Problem`: what a run optimizes, however it was stated."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

from cpso.problem.constraint import Constraint
from cpso.space import Space

if TYPE_CHECKING:
    from cpso.problem.misfit import Misfit
    from cpso.problem.objectives import Objectives


@dataclass(frozen=True, eq=False)
class Problem:
    """The space, the objectives, the constraints, and what is known of the function's calls.

    objective:      an expression over the function's outputs, or None if it returns the value itself
    objectives:     in place of that, if there are several
    misfit:         in place of that, if the function gives residuals, or a model's values
    squares:        the function is a formula that is plainly a sum of squares
    expensive:      a call takes far longer than any solver does, so solvers spend time to save calls
    distinct:       no point is evaluated twice, and the run ends when no new one is left
    noisy:          values are random, and their mean is what counts
    seed_keyword:   the name under which the function gets a seed, which points that are compared share
    differentiable: a call can give derivatives too, exact ones or the user's
    compiled:       they are a formula's, so a few points at a time cost little more than one
    """

    space: Space
    constraints: tuple[Constraint, ...] = ()
    objective: str | None = None
    objectives: Objectives | None = None
    maximize: bool = False
    expensive: bool = False
    distinct: bool = False
    differentiable: bool = False
    compiled: bool = False
    misfit: Misfit | None = None
    squares: bool = False
    noisy: bool = False
    seed_keyword: str | None = None

    @property
    def sign(self) -> float:
        """What values are multiplied by, so that lower is better."""
        return -1.0 if self.maximize else 1.0

    @property
    def has_residuals(self) -> bool:
        """Whether solvers can read the terms of a sum of squares."""
        return self.squares or self.misfit is not None

    @property
    def has_outputs(self) -> bool:
        """Whether the function returns more than one number, or may."""
        return self.objective is not None or self.objectives is not None

    @property
    def expressions(self) -> tuple[str, ...]:
        """The objectives that are expressions over outputs."""
        if self.objectives is not None:
            return self.objectives.expressions or ()
        return () if self.objective is None else (self.objective,)

    @cached_property
    def after_call(self) -> tuple[Constraint, ...]:
        """The constraints that use the function's outputs."""
        if not (self.has_outputs and self.constraints):
            return ()
        from cpso.problem.texts import uses_outputs

        return tuple(each for each in self.constraints if uses_outputs(each, self.space))

    @cached_property
    def before_call(self) -> tuple[Constraint, ...]:
        """The other constraints. The function never sees a point that violates one of them."""
        waiting = set(map(id, self.after_call))
        return tuple(each for each in self.constraints if id(each) not in waiting)

    def title(self, constraint: Constraint) -> str:
        """Return what an error calls one of the constraints."""
        return f"constraints[{self._positions[id(constraint)]}]" if self.constraints[1:] else "the constraint"

    @cached_property
    def _positions(self) -> dict[int, int]:
        return {id(constraint): index for index, constraint in enumerate(self.constraints)}
