"""`Result.active`: the limits and constraints that bind at a point, as texts."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from cpso._core.engine.driving import Engine
from cpso.problem import Problem
from cpso.problem.constraint import Constraint
from cpso.space import Space

_Array = NDArray[np.float64]

_NEAR = 1e-6  # of a limit's size. A local search ends much nearer, and a free point hardly ever this near
_NEAR_ZERO = 1e-12  # of the range, for a limit at 0, since values may be many decades below their range
_FEW = 50  # variables, for which Python rules out every limit sooner than NumPy does
_SIGNS = (">=", "<=")


def active_limits(space: Space, x: _Array) -> list[str]:
    """Return a text for each variable that lies on a limit. Choices and inactive variables have none."""
    plan = space._plan
    limits = space.limits(x) if plan.declared.texts else plan.box
    if len(x) <= _FEW and all(
        min(value - low, high - value) > _NEAR * (high - low)
        for value, (low, high) in zip(x.tolist(), limits.tolist(), strict=True)
    ):
        return []
    with np.errstate(invalid="ignore", over="ignore"):
        gaps, sizes = np.abs(limits - x[:, None]), np.abs(limits)
        ranges = limits[:, 1:] - limits[:, :1]
        binds = gaps <= np.where(
            sizes, _NEAR * np.minimum(sizes, ranges), _NEAR_ZERO * np.where(ranges < np.inf, ranges, 0)
        )
    if not binds.any():
        return []
    binds &= plan.active(x[None])[0][:, None] & np.isfinite(limits)
    texts = []
    for index, side in np.argwhere(binds).tolist():
        if index in plan.declared.choices:
            continue
        written = plan.declared.texts.get((index, side)) if space.crossed == "empty" else None
        limit = written.strip() if isinstance(written, str) else _number(limits[index, side])
        texts.append(f"{space.names[index]} {_SIGNS[side]} {limit}")
    return texts


def active_constraints(
    problem: Problem, engine: Engine, widths: Sequence[int | None], values: _Array, doubt: _Array | float = 0
) -> list[str]:
    """Return a text for each equality, and for each inequality that the `values` only just meet."""
    lower, upper, tolerance, unit, size = np.hstack(
        [engine.feasibility.rows(False), engine.feasibility.rows(True)]
    )
    constraints = (*problem.before_call, *problem.after_call)
    if None in widths and len(constraints) in (1, len(values)):  # from a checkpoint of an earlier release
        widths = [len(values) // len(constraints)] * len(constraints)
    if None in widths or len(values) != len(lower):
        return []
    limits = np.array([lower, upper])
    scale = np.where(unit > 0, np.minimum(unit, size), size)
    with np.errstate(invalid="ignore"):
        near = tolerance + _NEAR * np.where(np.isfinite(limits), np.maximum(np.abs(limits), scale), 0)
        binds = np.abs(values - limits) <= near + doubt
        sides = (np.abs(values - upper) < np.abs(values - lower)).astype(int)
    equal, names = (lower == upper) & (values == values), list(_row_names(problem, constraints, widths))
    rows = np.flatnonzero(equal | binds.any(axis=0))
    signs = np.where(equal, "==", np.take(_SIGNS, sides))[rows].tolist()
    met = zip(rows.tolist(), signs, limits[sides[rows], rows].tolist(), strict=True)
    return [f"{names[row]} {sign} {_number(limit)}" for row, sign, limit in met]


def _row_names(
    problem: Problem, constraints: Sequence[Constraint], widths: Sequence[int | None]
) -> Iterator[str]:
    """A function goes by its name, and a lambda or a matrix by its place among the constraints."""
    for constraint, width in zip(constraints, widths, strict=True):
        name = getattr(constraint.fun, "__name__", "")
        if isinstance(constraint.fun, str):
            name = constraint.fun.strip()
            name = name if width == 1 or name.isidentifier() else f"({name})"
        elif name.isidentifier() and name != "asarray":
            name = f"{name}(x)"
        else:
            name = problem.title(constraint).replace("the constraint", "constraints[0]")
        yield from [name] if width == 1 else (f"{name}[{k}]" for k in range(width or 0))


def _number(value: float) -> str:
    return f"{value:.12g}"
