"""From a call's outputs to its objective value, and to the values of the constraints on them."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from cpso._checks import show, suggestion
from cpso._core.engine.outputs import Judge
from cpso._core.engine.trials import Trials
from cpso.expressions.assembly import assemble
from cpso.expressions.syntax import ExpressionError, Subscripted, outline, postfix
from cpso.expressions.tracing import Trace
from cpso.problem.constraint import Constraint
from cpso.problem.returns import as_value, fields_of
from cpso.problem.outputs import Misshapen, as_array, as_complex, by_point
from cpso.space import Space

_Array = NDArray[np.float64]
_Shapes: TypeAlias = tuple[
    tuple[str, tuple[int, ...], bool], ...
]  # each name, its shape, and if it is complex

_TOLERANCE = 1e-8  # as for other constraints
_MOST_COMPILED = 256  # sets of shapes that are remembered
_POINT = "x"  # all variables as an array, unless a variable or an output has that name


class Reading(NamedTuple):
    """What the engine is told of one call. `measures` is None if it failed."""

    value: Any  # a float, or an array of several objectives
    measures: _Array | None
    outputs: Any


FAILED = Reading(math.nan, None, None)


def names_in(text: str, what: str) -> list[str]:
    """Return the names that an expression uses. Words with nothing but spaces between them are one name."""
    try:
        outlined, operands = outline(text)
        postfix(outlined)
    except ExpressionError as error:
        if re.fullmatch(r"\w[\w ]*", text.strip()):
            return [text.strip()]
        advice = "A name with signs in it goes in backticks, as in `mass [kg]`"
        raise ValueError(f"{what} {error}. {advice}. Got {show(text)}") from None
    named = (each.name if isinstance(each, Subscripted) else each for each in operands)
    return list(dict.fromkeys(name.strip("`") for name in named if isinstance(name, str)))


def uses_outputs(constraint: Constraint, space: Space) -> bool:
    """Tell whether a constraint has to wait for the call."""
    if not isinstance(constraint.fun, str):
        return False
    try:
        value = Trace(len(space)).parse(space._plan.compiler(_POINT), constraint.fun, "")
    except ValueError:
        compiler = space._plan.compiler(_POINT)
        return not all(map(compiler.knows, names_in(constraint.fun, "a constraint")))
    constant = bool(np.all(value.ids < 0))
    return constant and bool(names_in(constraint.fun, "a constraint"))  # an output called e, say


class Reader:
    """Compiles the expressions when the first outputs show their shapes, and again if those change."""

    def __init__(
        self, space: Space, objective: str | tuple[str, ...] | None, constraints: Sequence[Constraint]
    ) -> None:
        """Check what can be checked before a call. A tuple has several objectives; None reads no outputs."""
        self._space, self.objective = space, objective
        self.expressions = (objective,) if isinstance(objective, str) else objective or ()
        self.before_call: list[Constraint] = []
        self._rules: list[tuple[str, Any]] = []
        self._variables = {*space.names, *space.variables}
        self.taken: set[str] = set()  # names, such as x and pi, that were given a meaning before the call
        self.needed: dict[str, str] = {}  # names that are not variables, and who first uses each
        for expression in self.expressions:
            self.needed |= dict.fromkeys(names_in(expression, "objective"), "objective")
        for index, constraint in enumerate(constraints):
            what = f"constraints[{index}]" if len(constraints) > 1 else "the constraint"
            if objective is not None and uses_outputs(constraint, space):
                if constraint.args:
                    raise ValueError(f"{what} is a text, which takes no args; got {show(constraint.args)}")
                self._rules.append((what, constraint))
                self.needed = dict.fromkeys(names_in(str(constraint.fun), what), what) | self.needed
                continue
            self.before_call.append(constraint)
            if isinstance(constraint.fun, str):
                self.taken.update(names_in(constraint.fun, what))
        self.needed = {name: who for name, who in self.needed.items() if name not in self._variables}
        self.constrained = bool(self._rules)
        self.judge = Judge(len(space), self.constrained)
        self._limits = np.zeros((4, 0))
        self.taken |= self._variables
        self._optional = set(filter(space._plan.compiler(_POINT).knows, self.needed))
        self._compiled: dict[_Shapes, Callable[[_Array], _Array]] = {}
        self._shapes: dict[str, tuple[int, ...]] = {}  # in the latest call
        self._widths: list[int] | None = None

    def read(self, x: _Array, returned: Any) -> Reading:
        """Return the reading of what the function returned at a point."""
        fields = fields_of(returned)
        if self.objective is None:
            return self.plain(returned)
        if fields is None:
            if returned is None or ((number := as_array(returned)) is not None and np.isnan(number).all()):
                return FAILED
            cause = f"objective={self.objective!r}" if isinstance(self.objective, str) else "such constraints"
            raise TypeError(
                f"with {cause}, the function must return its outputs by name, in a dict, a dataclass or a "
                f"named tuple, or else NaN; got {show(returned)}"
            )
        if (arrays := self._gather(fields)) is None:
            return Reading(math.nan, None, returned)
        shapes = tuple((name, array.shape, array.dtype.kind == "c") for name, array in arrays.items())
        if shapes not in self._compiled:
            if len(self._compiled) >= _MOST_COMPILED:
                self._compiled.clear()
            self._compiled[shapes] = self._compile(shapes)
        parts = [(a.real, a.imag) if a.dtype.kind == "c" else a for a in arrays.values()]
        values = self._compiled[shapes](np.concatenate([x, *parts], axis=None)[None])[0]
        k = len(self.expressions)
        return Reading(float(values[0]) if k == 1 else values[:k], values[k:], returned)

    def plain(self, returned: Any) -> Reading:
        """Return the reading of the objective's own value."""
        return Reading(as_value(returned), None, None)

    def read_batch(self, trials: Trials, points: _Array, returned: Any) -> _Array:
        """Give the pending trials their outputs, unless any are at fault, and return their values."""
        readings = list(map(self.read, points, by_point(returned, len(points), "tell needs")))
        for id, reading in zip(trials.pending_ids, readings, strict=True):
            trials.annotate(id, reading.measures, reading.outputs)
        width = max(trials.k, *(np.size(reading.value) for reading in readings))
        if width == 1:
            return np.array([reading.value for reading in readings])
        return np.array([np.broadcast_to(reading.value, width) for reading in readings])

    def shortfall(self, measures: _Array | None) -> float:
        """Return a rough violation, by which to choose among points before the engine has ranked them."""
        if measures is None or not self.constrained:
            return 0.0
        lower, upper, tolerance, _ = self._limits
        nearest = np.clip(measures, lower, upper)
        with np.errstate(all="ignore"):
            excess = np.where(measures == nearest, 0, np.abs(measures - nearest))
            total = float(
                np.sum(np.where(excess <= tolerance, 0, excess / np.where(nearest, abs(nearest), 1)))
            )
        return math.inf if math.isnan(total) else total

    def _gather(self, fields: dict[str, Any]) -> dict[str, NDArray[Any]] | None:
        """Return the outputs that are needed, or None if they say that the call failed."""
        for name in self.taken.intersection(fields):
            meaning = "a variable" if name in self._variables else "something that a constraint uses"
            raise ValueError(
                f"the output {name!r} has the name of {meaning}, so rename one. {_listed(fields)}"
            )
        arrays = {name: _numbers(fields[name]) for name in self.needed if name in fields}
        missing = [name for name in self.needed if name not in fields and name not in self._optional]
        for name, array in arrays.items():
            if array is None and fields[name] is not None:
                raise TypeError(f"{self.needed[name]} uses the output {name!r}, which {_fault(fields[name])}")
        numbers = {name: array for name, array in arrays.items() if array is not None}
        blank = [name for name, array in numbers.items() if not array.ndim and array != array]
        # A failed call may well give one NaN in place of an array, or leave the other outputs out.
        if len(numbers) < len(arrays) or any(missing or self.needed[name] == "objective" for name in blank):
            return None
        for name in missing:
            hint = suggestion(name, [*map(str, fields), *self._variables])
            raise ValueError(
                f"{self.needed[name]} uses {name!r}, which is neither an output nor a variable.{hint} "
                + _listed(fields)
            )
        for name in blank:
            numbers[name] = np.full(self._shapes.get(name, ()), np.nan)
        self._shapes = {name: array.shape for name, array in numbers.items()}
        return numbers

    def _compile(self, shapes: _Shapes) -> Callable[[_Array], _Array]:
        compiler = self._space._plan.compiler(_POINT)
        for entry in shapes:
            compiler.extend(*entry)
        trace = Trace(len(self._space) + sum(math.prod(shape) * (1 + both) for _, shape, both in shapes))
        values = [trace.parse(compiler, e, "objective") for e in self.expressions]
        for expression, value in zip(self.expressions, values, strict=True):
            if value.size != 1:
                raise ValueError(
                    f"objective must give one number, but {expression!r} has shape {value.shape}: take an "
                    "entry, as in w[0], or use sum, mean, min or max"
                )
        parts = [trace.parse(compiler, c.fun, what) for what, c in self._rules]
        self._settle(parts)
        return assemble(trace.graph, np.concatenate([np.ravel(part.ids) for part in (*values, *parts)]))

    def _settle(self, parts: list[Any]) -> None:
        """Give each measure its limits, or check that there are as many as before."""
        tables = [_limits(what, rule, part) for (what, rule), part in zip(self._rules, parts, strict=True)]
        widths = [table.shape[1] for table in tables]
        if widths != (self._widths or widths) or self.judge.m not in (0, sum(widths)):
            raise ValueError(
                f"the constraints on outputs have {widths} values, but earlier in the run had "
                f"{self._widths or self.judge.m}. Reduce an array whose length varies, as in max(stress)"
            )
        self._widths = widths
        self._limits = np.concatenate([self._limits[:, :0], *tables], axis=1)
        if tables and not self.judge.m:
            self.judge.define(self._limits)


def _limits(what: str, constraint: Constraint, values: Any) -> _Array:
    """Return the table that `Judge.define` takes, for one constraint."""
    table = np.zeros((4, values.size))
    for row, limit in zip(table, (constraint.lower, constraint.upper), strict=False):
        if isinstance(limit, tuple) and len(limit) != values.size:
            raise ValueError(
                f"{what} has {len(limit)} limits, but {constraint.fun!r} has {values.size} values"
            )
        row[:] = limit
    if values.kind == "b" and (table[0] <= 0).all() and (table[1] >= 1).all():
        raise TypeError(f"{what} is True or False, and both lie within its limits; pass lower=1")
    equal = table[0] == table[1]
    if constraint.tol is None:
        size = np.abs(table[0, equal])  # A large level has rounding errors above the usual tolerance.
        table[2, equal] = np.where(size, np.clip(_TOLERANCE, 1e-12 * size, 1e-6 * size), _TOLERANCE)
        table[3, equal] = size == 0
    else:
        table[2, equal] = constraint.tol
    return table


def _numbers(value: Any) -> NDArray[Any] | None:
    real = as_array(value)
    return as_complex(value) if real is None else real


def _listed(fields: dict[str, Any]) -> str:
    names = ", ".join(map(repr, list(fields)[:50])) + (", ..." if len(fields) > 50 else "")
    return f"The outputs are {names}" if fields else "There are no outputs"


def _fault(value: Any) -> str:
    if isinstance(value, Misshapen):
        return f"must have a row for each of the {value.count} points; got shape {np.shape(value.value)}"
    return f"must be a real number or an array of them; got {show(value)}"
