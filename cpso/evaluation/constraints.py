"""Calling the user's constraints for the compiled screen, and checking what they return."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.typing import NDArray

from cpso.problem.constraint import Constraint
from cpso.evaluation.calling import bind
from cpso.evaluation.calling import blame
from cpso.evaluation.check import enter_constraints
from cpso.evaluation.formula import Formula
from cpso.problem.returns import as_numbers
from cpso.space import Space

if TYPE_CHECKING:
    from cpso._core.support.machine import Machine

_Array = NDArray[np.float64]
_PLAIN = frozenset({float, np.float64, int, tuple})  # what a function cannot change after returning it
_TOLERANCE = 1e-8
_HINT = "A constraint is called as the objective is, unless it has its own vectorized= or keywords="


class Source:
    """All of a run's constraints as one function of `(n, d)` points, with a column for each value."""

    def __init__(self, constraints: Sequence[Constraint], space: Space) -> None:
        """Compile the formulas as one, so that they share their common parts. Call nothing else yet."""
        several = len(constraints) > 1
        self._callers = [
            _Caller(constraint, f"constraints[{index}]" if several else "the constraint", space)
            for index, constraint in enumerate(constraints)
        ]
        formulas = [caller for caller in self._callers if isinstance(caller.constraint.fun, Formula | str)]
        self._formulas = _compile(formulas, space) if formulas else None
        # Where this is not None, it gives what `measure` would.
        self.machine = self._formulas if len(formulas) == len(self._callers) else None
        enter_constraints(self.satisfied)

    def satisfied(self, points: _Array) -> NDArray[np.bool_]:
        """Tell which points meet all limits exactly. Unlike `measure`, this settles no tolerance."""
        apart = copy.copy(self)
        apart._callers = list(map(copy.copy, self._callers))
        values, (lower, upper, _) = apart.measure(points), apart.limits()
        return np.asarray(((lower <= values) & (values <= upper)).all(axis=1))

    def measure(self, points: _Array) -> _Array:
        """Return the values, in shape (n, m)."""
        computed = points if self._formulas is None else self._formulas(points)
        return np.concatenate([caller.measure(points, computed) for caller in self._callers], axis=1)

    def limits(self) -> _Array:
        """Return the lower limits, the upper ones and the tolerances, once `measure` has shown how many."""
        return np.concatenate([caller.limits for caller in self._callers], axis=1)


def _compile(callers: list[_Caller], space: Space) -> Machine:
    from cpso.expressions.assembly import assemble
    from cpso.expressions.tracing import Trace
    from cpso.evaluation.compiling import enter_check, record

    def values(columns: slice, points: _Array) -> _Array:
        return machine(points)[:, columns]

    trace, ids = Trace(len(space)), list[int]()
    for caller in callers:
        given: Any = caller.constraint
        form = (given.fun, space, caller.name, given.args, given.vectorized, given.keywords)
        result = record(trace, *form)
        if result.kind == "b":
            caller.check_truth()
        caller.check_width(result.size)
        caller.columns = slice(len(ids), len(ids) + result.size)
        ids += np.ravel(result.ids).tolist()
        enter_check(*form, partial(values, caller.columns), result, everywhere=True)
    machine = assemble(trace.graph, np.array(ids, np.int64))
    return machine


class _Caller:
    def __init__(self, constraint: Constraint, name: str, space: Space) -> None:
        self.constraint, self.name, self.space = constraint, name, space
        self.call = bind(
            cast(Any, constraint.fun),
            space,
            constraint.args,
            bool(constraint.vectorized),
            bool(constraint.keywords),
        )
        self.width: int | None = None  # values for a point
        self.limits = np.zeros((3, 0))
        self.columns: slice | None = None  # of a formula, among the values of all formulas

    def measure(self, points: _Array, computed: _Array) -> _Array:
        if self.columns is not None:
            values = computed[:, self.columns]
        else:
            returned = self.call_batch(points) if self.constraint.vectorized else self.call_each(points)
            sample = returned if self.constraint.vectorized else returned[0]
            if self.width is None and (
                isinstance(sample, bool) or getattr(sample, "dtype", None) == np.bool_
            ):
                self.check_truth()
            values = self.as_rows(returned, len(points))
        if self.width is None:
            self.settle(values)
        if values.shape[1] != self.width:
            hint = f". {_HINT}" if self.constraint.vectorized else ""
            raise ValueError(f"{self.name} returned {values.shape[1]} values after {self.width}{hint}")
        return values

    def call_batch(self, points: _Array) -> Any:
        try:
            return self.call(points.copy())
        except Exception as error:
            blame(self.space, error, points, f"{self.name}, being vectorized,")
            raise

    def call_each(self, points: _Array) -> list[Any]:
        call, returned = self.call, []
        try:
            for point in points.copy():
                value = call(point)
                if type(value) not in _PLAIN:
                    value = value.copy() if isinstance(value, list | np.ndarray) else value
                    if isinstance(value, np.ndarray) and hasattr(value, "mask"):
                        value = as_numbers(value, f"{self.name} must return real numbers")
                returned.append(value)
        except Exception as error:
            blame(self.space, error, points[len(returned), None], self.name)
            raise
        return returned

    def as_rows(self, returned: Any, count: int) -> _Array:
        wanted = f"{self.name} must return real numbers"
        if self.constraint.vectorized:
            values = as_numbers(returned, wanted)
            # A list holds one array for each value, as the same code gives one number each for one point.
            if isinstance(returned, list | tuple) and values.ndim == 2:
                values = values.T
            if values.ndim not in (1, 2) or len(values) != count:
                raise ValueError(
                    f"{self.name} is vectorized, so for {count} points it must return shape ({count},) or "
                    f"({count}, m), or a list of m arrays of {count}; got shape {np.shape(returned)}. "
                    + _HINT
                )
            return values.reshape(count, values.size // count)
        try:
            values = as_numbers(returned, wanted)
        except TypeError:  # find the one to blame, or else shapes that differ
            rows = [as_numbers(value, wanted).ravel() for value in returned]
            if len(sizes := sorted({len(row) for row in rows})) > 1:
                raise ValueError(f"{self.name} must always return as many values; got {sizes}") from None
            values = np.array(rows)
        return values.reshape(count, values.size // count)

    def check_truth(self) -> None:
        """Refuse a comparison, as in `x[0] > 1`, under limits that its True and its False both meet."""
        lower, upper = self.bounds()
        if (lower <= 0).all() and (upper >= 1).all():
            raise TypeError(
                f"{self.name} returned True or False, and both lie within its limits. Return a number that "
                "shows how far a point is from valid, as x[0] - 1 does for x[0] >= 1; or pass lower=1"
            )

    def check_width(self, width: int) -> None:
        for limit in self.bounds():
            if limit.ndim and len(limit) != width:
                raise ValueError(
                    f"{self.name} has {len(limit)} limits, but returned {width} values for a point"
                )

    def settle(self, values: _Array) -> None:
        """Give each value its limits and its tolerance, from the first batch."""
        self.check_width(width := values.shape[1])
        self.width, self.limits = width, np.zeros((3, width))
        self.limits[0], self.limits[1] = self.bounds()
        for k in np.flatnonzero(self.limits[0] == self.limits[1]):
            tol = self.constraint.tol
            self.limits[2, k] = _default_tolerance(self.limits[0, k], values[:, k]) if tol is None else tol

    def bounds(self) -> tuple[_Array, _Array]:
        return np.array(self.constraint.lower, np.float64), np.array(self.constraint.upper, np.float64)


def _default_tolerance(level: float, values: _Array) -> float:
    """Return 1e-8, or less for an equality in units so large that this would let everything pass."""
    sizes = np.sort(np.abs(values[np.isfinite(values)]))
    # A value that the space itself keeps at 0 shows only rounding errors, which repeat.
    if not len(sizes) or (level == 0 and len(np.unique(sizes)) < max(len(sizes), 10)):
        return _TOLERANCE
    return min(_TOLERANCE, 1e-6 * max(abs(level), float(sizes[len(sizes) // 2])))
