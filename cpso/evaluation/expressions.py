"""The objectives and constraints that are expressions over a function's outputs."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from cpso._checks import show, suggestion
from cpso._core.engine.feasibility import Feasibility
from cpso._core.support.machine import Machine
from cpso.expressions.assembly import assemble
from cpso.expressions.graph import Graph
from cpso.expressions.tracing import Trace
from cpso.problem import Problem
from cpso.problem.outputs import Misshapen, as_array, as_complex
from cpso.problem.texts import POINT, names_in

Arrays: TypeAlias = Mapping[str, NDArray[Any]]  # the outputs that are needed, real or complex

_MOST_COMPILED = 256  # sets of shapes that are remembered


class Compiled(NamedTuple):
    """The machine takes a point followed by `flat(arrays)`. If it only copies some, `picks` says which."""

    machine: Machine
    picks: list[int] | None


class Expressions:
    """They are compiled when the first outputs show their shapes, and again if those change."""

    def __init__(self, problem: Problem, feasibility: Feasibility) -> None:
        """Check what can be checked before a call."""
        self._problem, self._feasibility, space = problem, feasibility, problem.space
        self._variables = {*space.names, *space.variables}
        self.needed: dict[str, str] = {}  # names that are not variables, and who first uses each
        self.taken = set(self._variables)  # names, such as x and pi, that have a meaning before the call
        for expression in problem.expressions:
            self.needed |= dict.fromkeys(names_in(expression, "objective"), "objective")
        for constraint in problem.after_call:
            what = problem.title(constraint)
            if constraint.args:
                raise ValueError(f"{what} is a text, which takes no args; got {show(constraint.args)}")
            self.needed = dict.fromkeys(names_in(str(constraint.fun), what), what) | self.needed
        for constraint in problem.before_call:
            if isinstance(constraint.fun, str):
                self.taken.update(names_in(constraint.fun, problem.title(constraint)))
        self.needed = {name: who for name, who in self.needed.items() if name not in self._variables}
        self.optional = set(filter(space._plan.compiler(POINT).knows, self.needed))  # such as e
        self.shapes: dict[str, tuple[int, ...]] = {}  # in the latest call
        self.widths: list[int] | None = None  # the rows of each constraint
        self._machines: dict[Any, Compiled] = {}

    def gather(self, fields: dict[str, Any]) -> dict[str, NDArray[Any]] | None:
        """Return the outputs that are needed, or None if they say that the call failed."""
        for name in self.taken.intersection(fields):
            meaning = "a variable" if name in self._variables else "something that a constraint uses"
            raise ValueError(
                f"the output {name!r} has the name of {meaning}, so rename one. {_listed(fields)}"
            )
        arrays = {name: _numbers(fields[name]) for name in self.needed if name in fields}
        missing = [name for name in self.needed if name not in fields and name not in self.optional]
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
            numbers[name] = np.full(self.shapes.get(name, ()), np.nan)
        self.shapes = {name: array.shape for name, array in numbers.items()}
        return numbers

    def compiled(self, arrays: Arrays) -> Compiled:
        """Return what computes the values."""
        key = tuple((name, array.shape, array.dtype.kind) for name, array in arrays.items())
        if key not in self._machines:
            if len(self._machines) >= _MOST_COMPILED:
                self._machines.clear()
            graph, ids = self.parsed(arrays)
            copies = ((ids >= 0) & (ids < graph.nodes[0].size)).all()
            self._machines[key] = Compiled(assemble(graph, ids), ids.tolist() if copies else None)
        return self._machines[key]

    def parsed(self, arrays: Arrays) -> tuple[Graph, NDArray[np.int64]]:
        """Return a graph over a point followed by `flat(arrays)`, and the ids of the values in it."""
        problem, compiler = self._problem, self._problem.space._plan.compiler(POINT)
        for name, array in arrays.items():
            compiler.extend(name, array.shape, array.dtype.kind == "c")
        trace = Trace(len(problem.space) + len(flat(arrays)))
        values = [trace.parse(compiler, expression, "objective") for expression in problem.expressions]
        for expression, value in zip(problem.expressions, values, strict=True):
            if value.size != 1:
                raise ValueError(
                    f"objective must give one number, but {expression!r} has shape {value.shape}: take an "
                    "entry, as in w[0], or use sum, mean, min or max"
                )
        rows = [trace.parse(compiler, str(each.fun), problem.title(each)) for each in problem.after_call]
        self._define(rows)
        ids = [np.ravel(part.ids) for part in (*values, *rows)]
        return trace.graph, np.concatenate([np.zeros(0, np.int64), *ids])

    def _define(self, rows: list[Any]) -> None:
        """Give each row its limits, or check that there are as many as before."""
        problem, widths, earlier = self._problem, [part.size for part in rows], self._feasibility.count(True)
        tables = [
            each._rows(problem.title(each), part.size, truth=part.kind == "b")
            for each, part in zip(problem.after_call, rows, strict=True)
        ]
        if widths != (self.widths or widths) or earlier not in (0, sum(widths)):
            raise ValueError(
                f"the constraints on outputs have {widths} values, but earlier in the run had "
                f"{self.widths or earlier}. Reduce an array whose length varies, as in max(stress)"
            )
        self.widths = widths
        if tables:
            self._feasibility.define(True, *np.hstack(tables))


def flat(arrays: Arrays) -> NDArray[Any]:
    """Return the entries of outputs in a row, with each one's imaginary parts after its real ones."""
    parts = [(array.real, array.imag) if array.dtype.kind == "c" else array for array in arrays.values()]
    return np.concatenate([(), *parts], axis=None)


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
