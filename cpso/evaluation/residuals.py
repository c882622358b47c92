"""Evaluating a fit: the answer is the sum of squares, and the residuals are kept for the solvers."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from cpso._checks import show, suggestion
from cpso._core.engine.contracts import Evaluator
from cpso._core.engine.feasibility import Feasibility
from cpso._core.solvers.least_squares.residuals import ResidualEvaluator, Residuals
from cpso.evaluation.calling import Calling, Function, bind
from cpso.evaluation.formula import Formula
from cpso.evaluation.reader import FAILED, Reader, Reading
from cpso.problem import Problem
from cpso.problem.misfit import Misfit, in_pairs, numbers_of
from cpso.problem.outputs import by_point, detached, from_parts, joined_by_point
from cpso.problem.returns import VALUE, fields_of

if TYPE_CHECKING:
    from cpso._core.support.machine import Machine

_Array = NDArray[np.float64]


def chosen_output(fields: Mapping[str, Any], name: str | None) -> str:
    """Return the name of the output that is fitted."""
    if name is None and len(fields) != 1:
        raise TypeError(
            f"the function returns the outputs {show(list(fields))}. Say which one to fit, as in "
            f"objective={next(iter(fields), VALUE)!r}, or return several data sets in a list"
        )
    if name is not None and name not in fields:
        hint = suggestion(name, list(fields))
        raise ValueError(
            f"in a fit, objective names one of the outputs {show(list(fields))}; got {name!r}.{hint}"
        )
    return next(iter(fields)) if name is None else name


def values_in(returned: Any, output: str | None) -> Any:
    """Return the numbers that are fitted. A table counts as numbers unless an output is named."""
    plain = type(returned) is np.ndarray or (output is None and hasattr(returned, "iloc"))
    if not plain and (fields := fields_of(returned)) is not None:
        fields = from_parts(fields)
        return fields[chosen_output(fields, output)]
    return returned


def check_count(m: int, problem: Problem) -> None:
    """Refuse a fit that has fewer residuals than parameters."""
    space = problem.space
    free = np.count_nonzero(space.region.width)
    if m < free and space.region.dependent:  # Limits may pin some, or switch them off.
        free = max(np.count_nonzero(np.ptp(space.limits(x), axis=1)) for x in space.sample(4, 0))
    if m < free and not (m and any(np.any(np.array(c.lower) == c.upper) for c in problem.constraints)):
        raise ValueError(
            f"there are fewer data points than parameters: {m:,} cannot determine {free:,}. Add data, or fix "
            "some parameters by giving them equal limits"
        )


class _Linearized:
    """What a call with `jac` gives."""

    def __init__(self, returned: Any, jacobian: Any) -> None:
        self.returned, self.jacobian = detached(returned), jacobian


class ResidualReader(Reader):
    """Reads the calls of a fit.

    best:     the best call's sum of squares, its point, and its residuals before any loss
    form:     the residuals' shape, and whether they are complex
    kept:     if it is a list, it gains each call's point and residuals
    compiled: the function, if it is a formula that the kernels run
    """

    residuals: Residuals

    def __init__(self, problem: Problem, feasibility: Feasibility) -> None:
        """Call nothing yet."""
        super().__init__(problem, feasibility)
        assert problem.misfit is not None
        self.misfit, y = problem.misfit, problem.misfit.y
        self.takes_numbers, self.needed = False, () if self.misfit.output is None else (self.misfit.output,)
        self.best: tuple[float, _Array, _Array] = (math.inf, np.zeros(0), np.zeros(0))
        self.form: tuple[tuple[int, ...], bool] | None = None if y is None else (y.shape, y.dtype.kind == "c")
        self.kept: list[tuple[_Array, _Array]] | None = None
        self.compiled: CompiledFit | None = None

    def read(self, x: _Array, returned: Any) -> Reading:
        """Return the sum of squares, and keep the residuals."""
        jacobian = outputs = None
        if type(returned) is _Linearized:
            returned, jacobian = returned.returned, returned.jacobian
        if (values := values_in(returned, self.misfit.output)) is not returned:
            outputs = detached(returned)
        if values is None:
            return Reading(math.nan, outputs)
        values = numbers_of(values, "what the function returns")
        if not values.ndim and not np.isfinite(values):
            return Reading(math.nan, outputs) if outputs else FAILED
        raw = softened = self.misfit.residuals(values)
        if len(raw) != self.residuals.m:
            self._count(len(raw), values)
        if jacobian is not None:
            jacobian = self._columns(jacobian, len(raw))
        if self.misfit.robust:
            with np.errstate(all="ignore"):
                softened = self.misfit.softened(raw)
                if jacobian is not None:
                    z, loss, slope, _ = self.misfit.losses(raw)
                    jacobian = jacobian * slope * np.sqrt(z / loss)
        value = self.residuals.put(x, softened, jacobian)
        if value < self.best[0]:
            self.best = value, x.copy(), raw
        if self.kept is not None:
            self.kept.append((x.copy(), raw))
        return Reading(value, outputs)

    def read_all(
        self, points: _Array, returned: Any, source: str = "a vectorized function must return"
    ) -> tuple[_Array, Sequence[Any] | None]:
        """Return each point's sum of squares, and their outputs."""
        readings = list(map(self.read, points, by_point(returned, len(points), source)))
        outputs = [reading.outputs for reading in readings]
        named = any(each is not None for each in outputs)
        return np.array([reading.answer for reading in readings]), outputs if named else None

    def _count(self, m: int, values: NDArray[Any]) -> None:
        if self.residuals.m:
            raise ValueError(
                f"the function must return as many residuals each time: it gave {self.residuals.m:,} real "
                f"numbers before, and now gives {m:,}"
            )
        check_count(m, self.problem)
        self.form = self.form or (values.shape, values.dtype.kind == "c")

    def _columns(self, jacobian: Any, m: int) -> _Array:
        """Return the user's Jacobian of the function as that of the residuals, in the shape (d, m)."""
        given = jacobian.toarray() if hasattr(jacobian, "toarray") else jacobian
        d, numbers = len(self.problem.space), numbers_of(given, "what jac returns")
        count = m // 2 if self.form is not None and self.form[1] else m
        if numbers.size != count * d or (numbers.shape[-1:] != (d,) and 1 not in (d, count)):
            raise ValueError(
                f"jac must give a row for each residual and a column for each variable, in shape {count, d}; "
                f"got {numbers.shape}"
            )
        columns = numbers.reshape(count, d).T.astype(np.complex128 if count < m else np.float64)
        return np.asarray(self.misfit.weighted(in_pairs(columns).reshape(d, m)))


def fitted_function(
    fun: Any, reader: ResidualReader, calling: Calling, simulated: bool
) -> Function | Evaluator:
    """Return an evaluator for a formula that the kernels can run, and otherwise a `Function`."""
    problem = reader.problem
    form = (problem.space, calling.args, calling.vectorized, calling.keywords)
    if isinstance(fun, Formula | str) and not getattr(fun, "changing", False):
        compiled = reader.compiled or CompiledFit(fun, problem, calling)
        if not problem.compiled:
            return Function(compiled.returned, calling.vectorized)
        reader.compiled, reader.form = compiled, reader.form or compiled.form
        return ResidualEvaluator(compiled.value, lambda: compiled.derivatives, reader.residuals, compiled.m)
    call = bind(fun, *form, joined_by_point)
    if calling.jac is False:
        return Function(call, calling.vectorized)
    if simulated:
        raise TypeError("in a fit, a Simulation takes no jac. Pass the function itself, with expensive=True")
    if calling.jac is True:
        return Function(partial(_first, call), calling.vectorized, partial(_linearized, call, None))
    jac = bind(calling.jac, *form, joined_by_point)
    return Function(call, calling.vectorized, partial(_linearized, call, jac))


def _pair(returned: Any) -> Sequence[Any]:
    if not isinstance(returned, tuple | list) or len(returned) != 2:
        raise TypeError(
            f"with jac=True, the function must return its values and their Jacobian; got {show(returned)}"
        )
    return returned


def _first(call: Callable[[_Array], Any], x: _Array) -> Any:
    return _pair(call(x))[0]


def _linearized(
    call: Callable[[_Array], Any], jac: Callable[[_Array], Any] | None, x: _Array
) -> tuple[Any, _Array]:
    """The gradient of the sum, which no solver of a fit reads, is left unknown."""
    pair = _pair(call(x.copy())) if jac is None else (call(x.copy()), jac(x.copy()))
    both = _Linearized(*pair) if x.ndim == 1 else list(map(_Linearized, *pair))
    return both, np.full(x.shape, np.nan)


@dataclass(eq=False)
class CompiledFit:
    """A formula, with the data and the loss in its graph. Each machine is assembled when it is first used."""

    fun: Any
    problem: Problem
    calling: Calling

    def __post_init__(self) -> None:
        """Trace it."""
        from cpso.evaluation.compiling import enter_check, record
        from cpso.evaluation.traced import OutputTrace
        from cpso.expressions.assembly import assemble

        space, misfit, calling = self.problem.space, self._misfit, self.calling
        trace, form = OutputTrace(len(space)), (calling.args, calling.vectorized, calling.keywords)
        result = record(trace, self.fun, space, "the model", *form, takes_complex=True)
        graph, layout, ids = trace.graph, trace.layout, result.flat_ids()
        machine = assemble(graph, ids)
        enter_check(self.fun, space, "the model", *form, machine, result, layout=layout)
        self.form = result.shape, result.kind == "c"
        self.returned = partial(_returned, machine, layout, *self.form)
        if layout is not None:
            name = chosen_output(fields_of(layout.like) or {}, misfit.output)
            if name not in layout.places:
                raise ValueError(f"the output {name!r} does not depend on any parameter")
            places, is_complex = layout.places[name], name in layout.complex
            ids, self.form = ids[places.ravel()], (places.shape[: places.ndim - is_complex], is_complex)
        if misfit.y is not None:
            misfit.check(*self.form)
            if misfit.y.dtype.kind == "c" and not self.form[1]:
                ids = np.column_stack([ids, np.full(len(ids), graph.number(0.0))]).ravel()
            y = graph.numbers(in_pairs(misfit.y))
            ids = graph.apply("SUBTRACT", ids if self.form[0] else np.resize(ids, len(y)), y)
            if misfit.sigma is not None or misfit.whiten is not None:
                ids = trace.run(misfit.weighted, [trace.symbol(ids)], {}).flat_ids()
        self.m, self._graph, self._raw = len(ids), graph, ids
        check_count(self.m, self.problem)
        self._softened = (
            trace.run(misfit.softened, [trace.symbol(ids)], {}).flat_ids() if misfit.robust else ids
        )
        self._sum = graph.fold("ADD", graph.apply("SQUARE", self._softened)[None])

    @property
    def _misfit(self) -> Misfit:
        assert self.problem.misfit is not None
        return self.problem.misfit

    @cached_property
    def value(self) -> Machine:
        """Gives the sum of squares."""
        from cpso.expressions.assembly import assemble

        return assemble(self._graph, self._sum)

    @cached_property
    def derivatives(self) -> Machine:
        """Gives that, the residuals under the loss, and their derivatives by variable."""
        return self._with_jacobian(self._softened)

    def linearize(self, x: _Array) -> tuple[_Array, _Array]:
        """Return the residuals before any loss, and their Jacobian in the shape (d, m)."""
        machine = self._with_jacobian(self._raw) if self._misfit.robust else self.derivatives
        rows = machine(x[None])[0, 1:].reshape(-1, self.m)
        return rows[0], rows[1:]

    def _with_jacobian(self, ids: NDArray[np.int64]) -> Machine:
        from cpso.evaluation.squares import with_jacobian

        return with_jacobian(self._graph, self._sum, ids)


def _returned(machine: Machine, layout: Any, shape: tuple[int, ...], is_complex: bool, points: _Array) -> Any:
    """Return what the plain function would, for a point or for rows."""
    values = machine(np.atleast_2d(points)).reshape(*points.shape[:-1], -1)
    if layout is not None:
        return layout.outputs(values)
    return (values.view(np.complex128) if is_complex else values).reshape(points.shape[:-1] + shape)
