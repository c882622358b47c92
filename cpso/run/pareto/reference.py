"""Arguments that have a number for each objective, such as weights and reference points."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpso._checks import show, suggestion
from cpso.problem.returns import as_numbers, fields_of


def by_objective(names: tuple[str, ...], what: str, given: Any, missing: float) -> NDArray[np.float64]:
    """Return a number for each objective, given in order or by name."""
    if (named := fields_of(given)) is not None:
        for name in named.keys() - set(names):
            hint = suggestion(name, names) or f" They are {show(names)}."
            raise ValueError(f"{what} has {name!r}, which is not an objective.{hint}")
        given = [named.get(name, missing) for name in names]
    numbers = as_numbers(given, f"{what} must be real numbers")
    if numbers.shape != (len(names),):
        raise ValueError(f"{what} must have a number for each of {len(names)} objectives; got {show(given)}")
    return numbers


def reference_point(names: tuple[str, ...], reference: Any) -> NDArray[np.float64]:
    """Return the worst value that counts in each objective."""
    point = by_objective(names, "reference", reference, math.nan)
    if not np.isfinite(point).all():
        raise ValueError(f"reference must have a finite value for each objective; got {show(reference)}")
    return point
