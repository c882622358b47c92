"""Every accepted form of `constraints`, as `Constraint`s. SciPy's are known by their attributes."""

from __future__ import annotations

import inspect
import reprlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from cpso._checks import one_of, suggestion
from cpso.problem.constraint import SIGNS, Constraint
from cpso.problem.keywords import place_args
from cpso.space import Space

Constraints: TypeAlias = Any  # a Constraint, one of SciPy's forms, or a sequence of those

_KEYS = ("type", "fun", "args", "jac")
_MOST_PRODUCTS = 1 << 20  # held in memory at once


def as_constraints(given: Constraints) -> tuple[Constraint, ...]:
    """Return one constraint, a sequence of them, or None, as a tuple."""
    if given is None:
        return ()
    if isinstance(given, Mapping | str) or not isinstance(given, Iterable):
        return tuple(_convert(given, "constraints")._separated())
    entries = (_convert(entry, f"constraints[{index}]") for index, entry in enumerate(given))
    return tuple(part for entry in entries for part in entry._separated())


def called_like(given: Constraints, space: Space, vectorized: bool, keywords: bool) -> tuple[Constraint, ...]:
    """Return the constraints, each called as the objective is in whatever it leaves open."""
    if isinstance(given, tuple) and not given:
        return ()
    settled = []
    for entry in as_constraints(given):
        if entry.vectorized is None:
            entry = replace(entry, vectorized=vectorized)
        if entry.keywords is None:
            entry = replace(entry, keywords=keywords and not _takes_only_a_point(entry, space.variables))
        settled.append(entry)
    return tuple(settled)


def _takes_only_a_point(constraint: Constraint, names: Sequence[str]) -> bool:
    def fits(*args: Any, **named: Any) -> bool:
        try:
            inspect.signature(constraint.fun).bind(*args, **named)  # type: ignore[arg-type]
        except (TypeError, ValueError):
            return False
        return True

    try:
        leading, named = place_args(constraint.fun, names, constraint.args)  # type: ignore[arg-type]
    except TypeError:
        leading, named = constraint.args, {}
    return not fits(*leading, **named, **dict.fromkeys(names)) and fits(None, *constraint.args)


def _convert(entry: Any, name: str) -> Constraint:
    if isinstance(entry, Constraint):
        return entry
    if isinstance(entry, str):
        from cpso.expressions.syntax import split_comparisons

        signs = {sign for _, sign, _ in split_comparisons(entry)}
        if signs and signs <= {"<=", ">=", "=="}:
            return Constraint(entry)
    if isinstance(entry, Mapping):
        return _from_dict(entry, name)
    if hasattr(entry, "lb") and hasattr(entry, "ub"):
        if hasattr(entry, "fun"):
            jac = getattr(entry, "jac", None)
            return Constraint(entry.fun, entry.lb, entry.ub, jac=jac, vectorized=False, keywords=False)
        fun = Linear(_matrix(entry.A, name)) if hasattr(entry, "A") else np.asarray
        return Constraint(fun, entry.lb, entry.ub, vectorized=True, keywords=False)
    if callable(entry):
        raise TypeError(f"{name} is a bare function: {SIGNS}")
    raise TypeError(
        f"{name} must be a cpso.Constraint, a text that compares with <=, >= or ==, or SciPy's "
        f"LinearConstraint, NonlinearConstraint, Bounds or dict; got {reprlib.repr(entry)}"
    )


def _from_dict(entry: Mapping[str, Any], name: str) -> Constraint:
    for key in entry:
        if key not in _KEYS:
            raise ValueError(f"{name} has the key {key!r}, not one of {_KEYS}.{suggestion(str(key), _KEYS)}")
    if "type" not in entry or "fun" not in entry:
        raise ValueError(f"{name} needs the keys 'type' and 'fun'; got {list(entry)}")
    upper = 0 if one_of(f"{name}['type']", entry["type"], ["eq", "ineq"]) == "eq" else None
    args = entry.get("args", ())
    args = tuple(args) if isinstance(args, list | np.ndarray) else args  # SciPy unpacks any sequence
    return Constraint(
        entry["fun"], 0, upper, jac=entry.get("jac"), args=args, vectorized=False, keywords=False
    )


def _matrix(given: Any, name: str) -> NDArray[np.float64]:
    matrix = np.array(given.toarray() if hasattr(given, "toarray") else given, np.float64, order="C", ndmin=2)
    if matrix.ndim != 2 or not np.isfinite(matrix).all():
        raise ValueError(f"{name}.A must be a matrix of finite numbers; got {reprlib.repr(given)}")
    return matrix


@dataclass(frozen=True, eq=False)
class Linear:
    """A matrix times each point, without BLAS, whose last bits depend on the processor and the batch."""

    matrix: NDArray[np.float64]

    def __call__(self, points: NDArray[np.float64]) -> NDArray[np.float64]:
        """Return shape (n, m) for (n, d) points."""
        if points.shape[1] != self.matrix.shape[1]:
            raise ValueError(
                f"a LinearConstraint needs a column for each of the {points.shape[1]} variables; "
                f"got shape {self.matrix.shape}"
            )
        run = max(_MOST_PRODUCTS // max(self.matrix.size, 1), 1)
        return np.concatenate(
            [(points[i : i + run, None] * self.matrix).sum(axis=2) for i in range(0, len(points), run)]
        )
