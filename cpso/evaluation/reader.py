"""From what a function returns to its answer: the objectives, and then the constraints on outputs."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpso._checks import show
from cpso._core.engine.feasibility import Feasibility
from cpso._core.objectives.python import Shortcut
from cpso.problem import Problem
from cpso.problem.outputs import Rows, as_array, by_point, detached
from cpso.problem.returns import as_numbers, as_value, as_values, fields_of

if TYPE_CHECKING:
    from cpso._core.engine.front import FrontArchive
    from cpso._core.solvers.least_squares.residuals import Residuals
    from cpso.evaluation.expressions import Expressions
    from cpso.evaluation.traced import Layout
    from cpso.expressions.tracing import Trace

_Array = NDArray[np.float64]

_SMALLEST_FRONT = 100  # A search from fewer points is the worse for it, however few are wanted.


class Reading(NamedTuple):
    """What the engine is told of one call. The answer is an array, or one number: NaN if the call failed."""

    answer: Any
    outputs: Any = None


FAILED = Reading(math.nan)


class Reader:
    """Reads the calls of one run, whoever makes them.

    With several objectives, the first call settles their names unless they were given. `front` saves those.
    """

    residuals: Residuals | None = None  # of a fit's latest calls

    def __init__(self, problem: Problem, feasibility: Feasibility) -> None:
        """Check what can be checked before a call."""
        self.problem, self._feasibility = problem, feasibility
        self.several = problem.objectives is not None
        self.takes_numbers = problem.objective is None and not problem.after_call  # as a whole answer
        self.shortcut: Shortcut | None = None  # for outputs like the last
        self.outputs_at: Callable[[_Array], list[Any]] | None = (
            None  # if a formula leaves them to be asked for
        )
        self.front: FrontArchive | None = None
        if problem.has_residuals:
            from cpso._core.solvers.least_squares.residuals import Residuals

            self.residuals = Residuals(problem.space.region, problem.expensive)
        self.needed = tuple(self.expressions.needed) if problem.has_outputs else ()  # outputs that they use
        if problem.objectives is not None:
            from cpso._core.engine import front

            size, signs = max(problem.objectives.size, _SMALLEST_FRONT), problem.objectives.signs
            self.front = front.FrontArchive(len(problem.space), size, signs)
            self.front.names = problem.expressions

    @cached_property
    def expressions(self) -> Expressions:
        """Those over the outputs. A run that has none need not load the compiler."""
        from cpso.evaluation.expressions import Expressions

        return Expressions(self.problem, self._feasibility)

    def read(self, x: _Array, returned: Any) -> Reading:
        """Return the reading of what the function returned at a point."""
        if not self.problem.has_outputs or ((fields := fields_of(returned)) is None and self.takes_numbers):
            return self.numbers(returned)
        if fields is None:
            if returned is None or ((number := as_array(returned)) is not None and np.isnan(number).all()):
                return FAILED
            cause = "such constraints" if self.several else f"objective={self.problem.objective!r}"
            raise TypeError(
                f"with {cause}, the function must return its outputs by name, in a dict, a dataclass or a "
                f"named tuple, or else NaN; got {show(returned)}"
            )
        own, listed = detached(returned), self._listed(fields)
        if listed is None or (values := self._computed(x, fields)) is None:
            return Reading(math.nan, own)
        return Reading(np.concatenate([self._in_order(listed), values]), own)

    def numbers(self, returned: Any) -> Reading:
        """Return the reading of the objectives' own values. With several, a failed call may give one NaN."""
        if not self.several:
            return Reading(as_value(returned))
        if returned is None:
            return FAILED
        values = as_numbers(returned, "the function must return its objectives, in a sequence or by name")
        if values.size == 1 and np.isnan(values).all():
            return FAILED
        if values.size != max(values.shape, default=1):
            raise ValueError(
                f"the objectives of one point must be in a flat sequence; got shape {values.shape}"
            )
        self._expect(values.size)
        return Reading(np.array(values).ravel())

    def read_all(
        self, points: _Array, returned: Any, source: str = "a vectorized function must return"
    ) -> tuple[_Array, Sequence[Any] | None]:
        """Return an answer for each point, and their outputs. `source` opens an error about their number."""
        if not self.problem.has_outputs:
            return as_values(returned, len(points), source.replace("function", "objective")), None
        rows = by_point(returned, len(points), source)
        if isinstance(rows, Rows) and (answers := self._from_columns(points, rows)) is not None:
            return answers, rows
        readings = list(map(self.read, points, rows))
        answers = np.empty((len(points), max(np.size(reading.answer) for reading in readings)))
        for answer, reading in zip(answers, readings, strict=True):
            answer[:] = reading.answer
        outputs = [reading.outputs for reading in readings]
        return answers, outputs if any(each is not None for each in outputs) else None

    def shortfall(self, answer: Any) -> float:
        """Return a rough violation, by which to choose among points before the engine has ranked them."""
        lower, upper, tolerance, *_ = self._feasibility.rows(True)
        if not (len(lower) and np.ndim(answer)):
            return 0.0
        values = answer[-len(lower) :]
        nearest = np.clip(values, lower, upper)
        with np.errstate(all="ignore"):
            excess = np.where(values == nearest, 0, np.abs(values - nearest))
            total = float(
                np.sum(np.where(excess <= tolerance, 0, excess / np.where(nearest, abs(nearest), 1)))
            )
        return math.inf if math.isnan(total) else total

    def answers_in(self, trace: Trace, ids: NDArray[np.int64], layout: Layout | None) -> NDArray[np.int64]:
        """Return the ids of a formula's answer, given those of what it returns."""
        from cpso.evaluation.expressions import flat
        from cpso.expressions.replay import replay

        graph, d = trace.graph, len(self.problem.space)
        if layout is None:
            self.read(np.zeros(d), ids.astype(np.float64))
            return ids
        # Each output that varies now holds its own ids, and the others hold their values.
        fields = fields_of(layout.outputs(ids.astype(np.float64))) or {}

        def ids_of(name: str, numbers: Any) -> list[int]:
            return [int(each) if name in layout.places else graph.number(each) for each in numbers.tolist()]

        listed = self._listed(fields)
        arrays = (
            {} if self.takes_numbers and not self.problem.expressions else self.expressions.gather(fields)
        )
        if listed is None or arrays is None:
            raise ValueError("an output that the run needs is None or NaN at every point")
        by_output = {name: ids_of(name, flat({name: array})) for name, array in arrays.items()}
        inputs = [*range(d), *(each for name in arrays for each in by_output[name])]
        answer = replay(*self.expressions.parsed(arrays), graph, np.array(inputs, np.int64))
        for name, (id, *others) in by_output.items():  # As in `gather`, such a NaN makes the call fail.
            if not others and id != answer[0] and self.expressions.needed[name] == "objective":
                answer[0] = graph.apply("WHERE", graph.apply("EQUAL", id, id), int(answer[0]), id)
        varying = dict(_entries({name: fields[name] for name in layout.places}))
        listed = {name: value if name in varying else graph.number(value) for name, value in listed.items()}
        return np.concatenate([self._in_order(listed), answer]).astype(np.int64)

    def _computed(self, x: _Array, fields: dict[str, Any]) -> _Array | None:
        """Return the values of the expressions, or None if the outputs say that the call failed."""
        from cpso.evaluation.expressions import flat

        if not (self.problem.expressions or self.problem.after_call):
            return np.zeros(0)
        if (arrays := self.expressions.gather(fields)) is None:
            return None
        machine, picks = self.expressions.compiled(arrays)
        simple = all(array.ndim < 2 and array.dtype.kind == "f" for array in arrays.values())
        if simple and self.problem.expressions:
            sizes = [array.size if array.ndim else -1 for array in arrays.values()]
            self.shortcut = Shortcut(machine, tuple(arrays), sizes, len(fields), picks)
        return np.asarray(machine(np.concatenate([x, flat(arrays)])[None])[0])

    def _from_columns(self, points: _Array, rows: Rows) -> _Array | None:
        """Return all answers at once, if the needed outputs are arrays of real numbers without NaN."""
        if (
            not self.problem.expressions
            or (arrays := self.expressions.gather(fields_of(rows[0]) or {})) is None
        ):
            return None
        columns = [rows.columns[name] for name in arrays]
        if not all(type(column) is np.ndarray and column.dtype.kind in "fiub" for column in columns):
            return None
        inputs = np.hstack([points, *(column.reshape(len(points), -1) for column in columns)])
        return None if np.isnan(inputs).any() else self.expressions.compiled(arrays).machine(inputs)

    # Several objectives that are not expressions

    def _listed(self, fields: dict[str, Any]) -> dict[str, float] | None:
        """Return each number among the outputs, if those are the objectives; or None if the call failed."""
        if self.front is None or self.problem.expressions:
            return {}
        numbers = dict(_entries(fields))
        blank = any(fields.get(name, 0) is None for name in self.front.names or fields)
        failed = np.isnan([*numbers.values()]).any() or (blank and (self.front.names or len(numbers) < 2))
        return None if failed else numbers

    def _in_order(self, listed: dict[str, Any]) -> list[Any]:
        if self.front is None or self.problem.expressions:
            return []
        return [listed[name] for name in self._expect(tuple(listed))]

    def _expect(self, given: tuple[str, ...] | int) -> tuple[str, ...]:
        """Take the objectives' names or their count. Refuse those that are not the ones of earlier calls."""
        from cpso.problem.objectives import check_count, positional_names

        assert self.front is not None and self.problem.objectives is not None
        known = self.front.names
        if given in (known, len(known) or None):
            return known
        names = positional_names(given) if isinstance(given, int) else given
        if (count := len(known or self.problem.objectives.signs or ())) not in (0, len(names)):
            raise ValueError(
                f"the function must return the same objectives each time: the run has {count}, "
                f"and this call has {len(names)}" + f", {show(names)} for {show(known)}" * bool(known)
            )
        if known and set(names) != set(known):
            raise ValueError(f"the objectives were {show(known)}, and are now {show(names)}")
        check_count(len(names))
        self.front.names = known or names
        return self.front.names


def _entries(fields: dict[str, Any]) -> list[tuple[str, float]]:
    """Return each number among outputs, under its name in a log. Truth values are not objectives."""
    arrays = {name: as_array(v) for name, v in fields.items() if not isinstance(v, bool | np.bool_)}
    return [
        (f"{name}[{', '.join(map(str, index))}]" if index else str(name), float(value))
        for name, array in arrays.items()
        if array is not None
        for index, value in np.ndenumerate(array)
    ]
