"""From a formula, or a text, and a space to a machine."""

from __future__ import annotations

import inspect
import numbers
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, Protocol, cast

import numpy as np
from numpy.typing import NDArray

from cpso._checks import show
from cpso._core.support.machine import Machine
from cpso.evaluation.check import Check, enter
from cpso.evaluation.reader import Reader
from cpso.evaluation.traced import Layout, OutputTrace
from cpso.expressions.assembly import assemble
from cpso.expressions.graph import Graph
from cpso.expressions.tracing import Option, Symbol, Trace, has_symbols, inlined
from cpso.expressions.tracing.symbols import WholeIf, lift, lifted
from cpso.problem.keywords import by_name, inactive_defaults, place_args
from cpso.space import Space
from cpso.space.variables import same_option

_Array = NDArray[np.float64]


class Traceable(Protocol):
    """What is needed of a `Formula`, which describes the fields."""

    fun: Callable[..., Any]
    check: bool
    variables: dict[str, Sequence[Any] | None] | None
    latest: tuple[Any, Machine] | None
    derived: tuple[Machine, Machine] | None

    @property
    def plain(self) -> Any:
        """The function for plain numbers."""


def compile_objective(
    fun: Traceable | str, space: Space, args: tuple[Any, ...], vectorized: bool, keywords: bool
) -> Machine:
    """Return the machine of an objective, which has one value."""
    return _trace_objective(fun, space, args, vectorized, keywords)[1]


def _trace_objective(
    fun: Traceable | str,
    space: Space,
    args: tuple[Any, ...],
    vectorized: bool,
    keywords: bool,
    traced: Any = None,
) -> tuple[Symbol, Machine]:
    trace = traced[0] if traced else Trace(len(space))
    result = traced[1] if traced else record(trace, fun, space, "the objective", args, vectorized, keywords)
    if result.size != 1:
        raise ValueError(f"the objective must give one number; {show(fun)} gives shape {result.shape}")
    machine = _machine(fun, trace, result)
    enter_check(fun, space, "the objective", args, vectorized, keywords, machine, result)
    return result, machine


def enter_check(
    fun: Traceable | str,
    space: Space,
    what: str,
    args: tuple[Any, ...],
    vectorized: bool,
    keywords: bool,
    compiled: Callable[[_Array], _Array],
    traced: Symbol,
    **more: Any,
) -> None:
    """Have the run that is being set up compare a formula with its plain function. `more` is for `Check`."""
    if isinstance(fun, str) or not fun.check:
        return
    plain = fun.plain
    calls = [by_name(plain, space, args, False) if keywords else lambda x: plain(x, *args)]
    if vectorized and not keywords:
        calls.append(lambda x: plain(x[None], *args))
    enter(Check(what, space, calls, compiled, traced, **more))


def _machine(
    fun: Traceable | str, trace: Trace, result: Symbol, build: Callable[..., Machine] = assemble
) -> Machine:
    """Assemble a trace, unless it is the one that the formula gave last."""
    ids = result.flat_ids()
    if isinstance(fun, str):
        return build(trace.graph, ids)
    key, latest = (trace.graph.fingerprint(), ids.tobytes(), build), fun.latest
    if latest is None or latest[0] != key:
        latest = fun.latest = (key, build(trace.graph, ids))
    return latest[1]


def compile_answers(
    fun: Traceable | str,
    space: Space,
    form: tuple[tuple[Any, ...], bool, bool],
    reader: Reader,
    traced: Any = None,
) -> tuple[Machine, Callable[[], Machine]]:
    """Return the machine that gives each point's answer, and what makes the one for its derivatives too.

    `form` has `args`, `vectorized` and `keywords`, and `traced` is as in a `Calling`.
    Expressions over outputs join the formula's own graph.
    """
    if reader.problem.has_outputs:
        trace, result, machine = _trace_outputs(cast(Traceable, fun), space, *form)
        ids = reader.answers_in(trace, np.ravel(result.ids), trace.layout)
        if trace.layout is not None:
            reader.outputs_at = partial(_outputs_by_point, machine, trace.layout)
            machine = assemble(trace.graph, ids)
    else:
        result, machine = _trace_objective(fun, space, *form, traced)
        ids = np.ravel(result.ids)
        if not isinstance(fun, str):
            return machine, partial(_kept_jacobian_machine, fun, machine, result.graph, ids)
    return machine, partial(_jacobian_machine, result.graph, ids)


def _kept_jacobian_machine(fun: Traceable, machine: Machine, graph: Graph, ids: NDArray[np.int64]) -> Machine:
    """A run that has the same machine as the one before it has the same derivatives."""
    derived = fun.derived
    if derived is None or derived[0] is not machine:
        derived = fun.derived = (machine, _jacobian_machine(graph, ids))
    return derived[1]


def _jacobian_machine(graph: Graph, ids: NDArray[np.int64]) -> Machine:
    from cpso.expressions.derivatives import assemble_jacobian

    return assemble_jacobian(graph, ids)


def compile_outputs(
    fun: Traceable, space: Space, args: tuple[Any, ...], vectorized: bool, keywords: bool
) -> Callable[[_Array], Any]:
    """Return a formula that may have outputs as a function of a point, or of `(n, d)` points."""
    trace, _, machine = _trace_outputs(fun, space, args, vectorized, keywords)
    return partial(_outputs, machine, trace.layout)


def _trace_outputs(
    fun: Traceable, space: Space, args: tuple[Any, ...], vectorized: bool, keywords: bool
) -> tuple[OutputTrace, Symbol, Machine]:
    trace = OutputTrace(len(space))
    result = record(trace, fun, space, "the objective", args, vectorized, keywords)
    machine = _machine(fun, trace, result)
    enter_check(fun, space, "the objective", args, vectorized, keywords, machine, result, layout=trace.layout)
    return trace, result, machine


def _outputs(machine: Machine, layout: Layout | None, points: _Array) -> Any:
    values = machine(np.atleast_2d(points)).reshape(*points.shape[:-1], -1)
    return values if layout is None else layout.outputs(values)


def _outputs_by_point(machine: Machine, layout: Layout, points: _Array) -> list[Any]:
    return list(map(layout.outputs, machine(points)))


def record(
    trace: Trace,
    fun: Traceable | str,
    space: Space,
    what: str,
    args: tuple[Any, ...],
    vectorized: bool,
    keywords: bool,
    takes_complex: bool = False,
) -> Symbol:
    """Add a formula over the points of a space to a trace, and return its values."""
    if isinstance(fun, str):
        if args:
            raise ValueError(f"{what} is a text, which takes no args; got {show(args)}")
        return trace.parse(space._plan.compiler(point="x"), fun, what)
    trace.box = space.maximal
    if not keywords:
        fun.variables = None
        result = _on_a_point(trace, fun.fun, args, {}, vectorized)
    else:
        named = _keywords(trace, space, inactive_defaults(fun.fun, space))
        fun.variables = {name: each.options if type(each) is Option else None for name, each in named.items()}
        leading, others = place_args(fun.fun, named, args)
        result = trace.run(fun.fun, leading, named | others)
    if result.kind == "c" and not takes_complex:
        raise TypeError(
            f"{what} must return real numbers; {show(fun)} gives complex ones. Take abs() or .real"
        )
    return result


def _keywords(trace: Trace, space: Space, defaults: Mapping[str, Any]) -> dict[str, Any]:
    """Return what `space.params` gives for a point, with symbols for its values.

    Where a variable is inactive, its symbol has the default that the function would then take.
    """
    plan, named = space._plan, dict[str, Any]()
    for entry in plan.declared.all_entries():
        name, index = entry.name, entry.start
        options = plan.declared.choices[index].options if index in plan.declared.choices else None
        numeric = index in plan.values and _are_alike(options)
        kind = _kind(options) if numeric else "i" if plan.declared.whole[index] else "f"
        objects = None if numeric or (entry.shape and index in plan.values) else options
        value: Any = trace.symbol(np.reshape(entry.indices, entry.shape) if entry.shape else index, kind)
        if index in plan.values and not entry.shape:
            value = _numeric_choice(value, options) if numeric else np.searchsorted(plan.values[index], value)
        if name in defaults:
            condition = trace.symbol(plan.condition_in(trace.graph, index))
            default, active = defaults[name], lift(trace.graph, np.not_equal(condition, 0))
            if objects is not None:
                if not any(same_option(option, default) for option in objects):
                    objects = (*objects, default)
                position = [same_option(option, default) for option in objects].index(True)
                value = np.where(active, value, position)
            else:
                value = trace.either(active, value, default)
        named[name] = value if objects is None else Option(name, value, objects)
    return named


def _are_alike(options: Any) -> bool:
    """Tell whether one symbol can stand for numbers. An IntEnum, for one, is more than its value."""
    kinds = set(map(type, options))
    return kinds in ({bool}, {np.bool_}) or all(
        kind in (int, float) or issubclass(kind, np.number) for kind in kinds
    )


def _numeric_choice(symbol: Symbol, options: Any) -> Symbol:
    """Return a symbol of the chosen option's type, as far as arithmetic and `isinstance` can tell."""
    whole = [option for option in options if type(option) is int]
    kind = (
        WholeIf(lift(symbol.graph, np.isin(symbol, whole)).ids)
        if whole and symbol.kind == "f"
        else symbol.kind
    )
    return Symbol(symbol.graph, symbol.ids, kind, not isinstance(options[0], np.generic))


def _kind(values: Any) -> str:
    return {"b": "b", "i": "i", "u": "i"}.get(np.asarray(values).dtype.kind, "f")


def _on_a_point(
    trace: Trace, fun: Callable[..., Any], args: Sequence[Any], named: Mapping[str, Any], vectorized: bool
) -> Symbol:
    """Trace code for one point. With `vectorized`, code that needs rows gets a batch of one."""
    point = np.arange(trace.graph.nodes[0].size)
    try:
        return trace.run(fun, [trace.symbol(point), *args], named)
    except Exception as error:
        if not vectorized:
            raise
        try:
            result = trace.run(fun, [trace.symbol(point[None]), *args], named)
        except Exception as other:  # A refusal says more than a shape that does not fit.
            raise (other if type(other) is TypeError is not type(error) else error) from None
        if 1 not in result.shape[:2]:
            raise
    return lifted(trace.graph, np.squeeze(result.ids, result.shape.index(1)), result.kind)


def call_formula(formula: Traceable, args: tuple[Any, ...], named: dict[str, Any]) -> Any:
    """Return what a formula gives for these arguments."""
    if has_symbols((args, named)) or any(type(value) is Option for value in (*args, *named.values())):
        return inlined(formula.fun, args, named)
    points, trace, result = _traced_call(formula, args, named)
    machine = _machine(formula, trace, result)
    values: Any = machine(np.atleast_2d(points))
    values = (values.view(np.complex128) if result.kind == "c" else values).reshape(
        points.shape[:-1] + result.shape
    )
    if trace.layout is not None:
        return trace.layout.outputs(values)
    values = values.astype(bool) if result.kind == "b" else values
    return values if values.ndim else values.item()


def jacobian_of(formula: Traceable, args: tuple[Any, ...], named: dict[str, Any]) -> _Array:
    """Return a formula's derivatives at these arguments, with the variables along the last axis."""
    from cpso.expressions.derivatives import assemble_jacobian

    points, trace, result = _traced_call(formula, args, named)
    if result.kind == "c":
        raise TypeError("a Jacobian needs real values; return the real and imaginary parts")
    m, d = result.size, points.shape[-1]
    found = _machine(formula, trace, result, assemble_jacobian)(np.atleast_2d(points))
    derivatives = found[:, m:].reshape(len(found), m, d)
    derivatives[np.isnan(found[:, :m])] = np.nan
    derivatives = derivatives[..., 0 if _takes_a_point(formula, args, named) else 1 :]
    return derivatives.reshape(*points.shape[:-1], *[m] * bool(result.shape), derivatives.shape[-1])


def _takes_a_point(formula: Traceable, args: tuple[Any, ...], named: dict[str, Any]) -> bool:
    return bool(args and np.ndim(args[0]) and not (formula.variables or {}).keys() & named.keys())


def _traced_call(
    formula: Traceable, args: tuple[Any, ...], named: dict[str, Any]
) -> tuple[_Array, OutputTrace, Symbol]:
    """Trace a call from Python, and return its point or points too."""
    if not _takes_a_point(formula, args, named):
        return _by_name(formula, args, named)
    points = np.asarray(args[0], np.float64)
    if points.ndim > 2:
        raise ValueError(f"expected a point or an (n, d) array, not shape {points.shape}")
    trace = OutputTrace(points.shape[-1], box=partial(_box_around, points))
    return points, trace, _on_a_point(trace, formula.fun, args[1:], named, points.ndim == 2)


def _box_around(points: _Array) -> _Array:
    """Leave room to spare, so that what varies in a run does not become a constant, with other bits."""
    rows = np.atleast_2d(points)
    return np.column_stack(
        [np.fmin.reduce(rows, initial=np.inf) - 1, np.fmax.reduce(rows, initial=-np.inf) + 1]
    )


def _by_name(
    formula: Traceable, args: tuple[Any, ...], named: dict[str, Any]
) -> tuple[_Array, OutputTrace, Symbol]:
    """Trace a call whose variables are separate arguments, and return those as a point too."""
    labels: list[Any] = list(range(len(args)))
    with suppress(TypeError, ValueError):
        parameters = inspect.signature(formula.fun).parameters.values()
        labels[:0] = [each.name for each in parameters if each.kind == each.POSITIONAL_OR_KEYWORD]
        left_out = (formula.variables or {}).keys() - {*labels[: len(args)], *named}  # Inactive variables
        named = named | {
            p.name: p.default for p in parameters if p.name in left_out and p.default is not p.empty
        }
    given = dict(zip(labels, args, strict=False)) | named
    known = formula.variables if (formula.variables or {}).keys() & given.keys() else None
    values: dict[Any, _Array] = {}
    options = {}
    for label, value in given.items():
        listed = None if known is None else known.get(label)
        if listed is not None and not isinstance(value, np.ndarray):
            options[label] = (
                listed if any(value is each or np.all(value == each) for each in listed) else [value]
            )
            positions = [k for k, each in enumerate(options[label]) if value is each or np.all(value == each)]
            values[label] = np.array(positions[0], np.float64)
        elif (known is None or label in known) and _is_numeric(value, known is not None):
            values[label] = np.asarray(value, np.float64)
    point = np.concatenate([np.zeros(1), *(value.ravel() for value in values.values())])
    trace, start = OutputTrace(len(point), box=partial(_box_around, point)), 1
    for label, value in values.items():
        ids = start + np.arange(value.size).reshape(value.shape) if value.ndim else start
        symbol = trace.symbol(ids, "i" if label in options else _kind(given[label]))
        given[label] = Option(label, symbol, options[label]) if label in options else symbol
        start += value.size
    positional = [given[label] for label in labels[: len(args)]]
    return point, trace, trace.run(formula.fun, positional, {name: given[name] for name in named})


def _is_numeric(value: Any, variable: bool) -> bool:
    """An array of whole numbers may hold indices, unless it is known to be a variable."""
    kinds = "iuf" if variable else "f"
    return isinstance(value, numbers.Real) or (isinstance(value, np.ndarray) and value.dtype.kind in kinds)
