"""Calling the constraints that are known before the call, and checking what they return."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.typing import NDArray

from cpso._core.engine.feasibility import Feasibility
from cpso.evaluation.calling import bind, blame, derivatives_by_name, value_and_derivatives
from cpso.evaluation.check import enter_constraints
from cpso.evaluation.formula import Formula
from cpso.problem import Problem
from cpso.problem.constraint import Constraint
from cpso.problem.forms import Linear
from cpso.problem.returns import as_numbers
from cpso.space import Space

if TYPE_CHECKING:
    from cpso._core.support.machine import Machine

_Array = NDArray[np.float64]
_PLAIN = frozenset({float, np.float64, int, tuple})  # what a function cannot change after returning it
_HINT = "A constraint is called as the objective is, unless it has its own vectorized= or keywords="


class Source:
    """The constraints that are known before the call, as one function of `(n, d)` points."""

    def __init__(self, problem: Problem, feasibility: Feasibility | None = None) -> None:
        """Compile the formulas as one, so that they share their common parts. Call nothing else yet."""
        self.feasibility = feasibility or Feasibility()
        self._callers = [_Caller(each, problem.title(each), problem.space) for each in problem.before_call]
        formulas = [caller for caller in self._callers if isinstance(caller.constraint.fun, Formula | str)]
        self._formulas: Machine | None = None
        self._derive: Callable[[], Machine] | None = None
        if formulas:
            self._formulas, self._derive = _compile(formulas, problem.space)
        # Where this is not None, it gives what `measure` would.
        self.machine = self._formulas if len(formulas) == len(self._callers) else None
        self.given = any(caller.jac is not None for caller in self._callers)  # derivatives of the user's
        self.derivable = (
            self.given or bool(formulas) or any(each.matrix is not None for each in self._callers)
        )
        self._defined = False
        enter_constraints(self.satisfied)

    @property
    def widths(self) -> list[int | None]:
        """The values of each constraint; None for a function that has not been called yet."""
        return [caller.width for caller in self._callers]

    def measure(self, points: _Array) -> _Array:
        """Return the values, with a column for each row of `feasibility`. The first call defines those."""
        computed = points if self._formulas is None else self._formulas(points)
        values = np.concatenate([caller.measure(points, computed) for caller in self._callers], axis=1)
        if not self._defined:
            self.feasibility.define(False, *np.hstack([caller.rows for caller in self._callers]))
            self._defined = True
        return values

    @cached_property
    def derived(self) -> Machine | None:
        """What gives the values of the formulas and then their Jacobian, unless that would be too large."""
        try:
            return None if self._derive is None else self._derive()
        except OverflowError:
            return None

    def differentiate(self, point: _Array) -> _Array:
        """Return the derivatives of each row at one point. They are NaN where only differences can tell."""
        if None in self.widths:  # a resumed run may ask for derivatives first
            self.measure(point[None])
        computed = None
        if self.derived is not None:
            found = self.derived(point[None])[0]
            computed = found[len(found) // (len(point) + 1) :].reshape(-1, len(point))
        return np.concatenate([caller.differentiate(point, computed) for caller in self._callers])

    def satisfied(self, points: _Array, exactly: bool = True) -> NDArray[np.bool_]:
        """Tell which points meet all limits: `exactly`, or else within their tolerances."""
        values, (lower, upper, tolerance, *_) = self.measure(points), self.feasibility.rows(False)
        slack = 0 if exactly else tolerance
        return np.asarray(((lower - slack <= values) & (values <= upper + slack)).all(axis=1))


def _compile(callers: list[_Caller], space: Space) -> tuple[Machine, Callable[[], Machine]]:
    """Return the formulas' machine, and what makes the one with their derivatives."""
    from cpso.evaluation.compiling import enter_check, record
    from cpso.expressions.assembly import assemble
    from cpso.expressions.tracing import Trace

    def values(columns: slice, points: _Array) -> _Array:
        return machine(points)[:, columns]

    def derive() -> Machine:
        from cpso.expressions.derivatives import assemble_jacobian

        return assemble_jacobian(trace.graph, np.array(ids, np.int64))

    trace, ids = Trace(len(space)), list[int]()
    for caller in callers:
        given: Any = caller.constraint
        form = (given.fun, space, caller.name, given.args, given.vectorized, given.keywords)
        result = record(trace, *form)
        caller.settle(result.size, result.kind == "b")
        caller.columns = slice(len(ids), len(ids) + result.size)
        ids += np.ravel(result.ids).tolist()
        enter_check(*form, partial(values, caller.columns), result, everywhere=True)
    machine = assemble(trace.graph, np.array(ids, np.int64))
    return machine, derive


class _Caller:
    def __init__(self, constraint: Constraint, name: str, space: Space) -> None:
        self.constraint, self.name, self.space = constraint, name, space
        form = (space, constraint.args, bool(constraint.vectorized), bool(constraint.keywords))
        self.call = call = bind(cast(Any, constraint.fun), *form)
        self.matrix = constraint.fun.matrix if isinstance(constraint.fun, Linear) else None
        self.jac: Callable[[_Array], Any] | None = None
        if constraint.jac is True:
            self.call = lambda x: value_and_derivatives(call(x))[0]
            self.jac = lambda x: value_and_derivatives(call(x))[1]
        elif constraint.jac and not isinstance(constraint.fun, Formula):
            self.jac = bind(constraint.jac, *form)
        self.width: int | None = None  # values for a point
        self.rows = np.zeros((3, 0))  # their limits
        self.columns: slice | None = None  # of a formula, among the values of all formulas

    def measure(self, points: _Array, computed: _Array) -> _Array:
        if self.columns is not None:
            return computed[:, self.columns]
        returned = self.call_batch(points) if self.constraint.vectorized else self.call_each(points)
        values = self.as_rows(returned, len(points))
        if self.width is None:
            sample = returned if self.constraint.vectorized else returned[0]
            self.settle(
                values.shape[1], isinstance(sample, bool) or getattr(sample, "dtype", None) == np.bool_
            )
        if values.shape[1] != self.width:
            hint = f". {_HINT}" if self.constraint.vectorized else ""
            raise ValueError(f"{self.name} returned {values.shape[1]} values after {self.width}{hint}")
        return values

    def differentiate(self, point: _Array, computed: _Array | None) -> _Array:
        shape = (cast(int, self.width), len(point))
        if self.columns is not None and computed is not None:
            return computed[self.columns]
        if self.jac is None:
            return np.full(shape, np.nan) if self.matrix is None else self.matrix
        try:
            given = self.jac(point[None].copy() if self.constraint.vectorized else point.copy())
        except Exception as error:
            blame(self.space, error, point[None], f"the jac of {self.name}")
            raise
        if isinstance(given, Mapping):
            return derivatives_by_name(self.space, given, shape)
        wanted = f"the jac of {self.name} must give"
        found = as_numbers(given.toarray() if hasattr(given, "toarray") else given, f"{wanted} real numbers")
        if [size for size in found.shape if size != 1] != [size for size in shape if size != 1]:
            raise ValueError(
                f"{wanted} a row for each value and a column for each variable, in shape {shape}; "
                f"got {found.shape}"
            )
        return found.reshape(shape)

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

    def settle(self, width: int, truth: bool) -> None:
        self.rows, self.width = self.constraint._rows(self.name, width, truth), width
