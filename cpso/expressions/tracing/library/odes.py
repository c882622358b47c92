"""SciPy's solve_ivp and odeint: their arguments and their results."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable
from functools import partial
from typing import Any, NoReturn

import numpy as np

from cpso.expressions.graph import Graph
from cpso.expressions.tracing.library.common import choose, constant, looked_up
from cpso.expressions.tracing.library.events import Events
from cpso.expressions.tracing.library.integration import Problem, Solution, integrate
from cpso.expressions.tracing.library.steppers import Explicit
from cpso.expressions.tracing.masks import Masked
from cpso.expressions.tracing.memory import Passing
from cpso.expressions.tracing.paths import call_back, current_graph, fail_if
from cpso.expressions.tracing.refusals import PLAIN, refuse
from cpso.expressions.tracing.standins import stands_in
from cpso.expressions.tracing.symbols import (
    PAIR,
    Symbol,
    as_known,
    cast,
    has_symbols,
    inexact,
    lift,
    lifted,
    wrap,
)

_EXPLICIT, _STIFF = ("RK23", "RK45", "DOP853"), ("Radau", "BDF", "LSODA")
_LEAST_RTOL = 100 * 2.0**-52  # SciPy raises a smaller one to this.
_ODEINT_TOLERANCE = 1.49012e-8
_TIMES_ADVICE = "Pass t_eval, or use only the last state, as in y[:, -1]"


def _scipy() -> Any:
    return sys.modules["scipy.integrate"]


def _state(graph: Graph, ids: Any, kind: str) -> Any:
    return lifted(graph, ids.copy().view(PAIR) if kind == "c" else ids.copy(), kind)


def _on_ids(graph: Graph, call: Callable[[Any, Any], Any], kind: str) -> Callable[[Any, Any], Any]:
    """Return the right-hand side as a function of real ids. A complex state has two for each entry."""

    def rates(t: Any, ids: Any) -> tuple[Any, Any]:
        value, raises = call(t, y := _state(graph, ids, kind))
        found = cast(lift(graph, value), kind)
        if found.size not in (1, y.size):
            raise ValueError(f"the right-hand side gives {found.size} rates for a state of {y.size} numbers")
        return np.broadcast_to(np.ravel(found.ids), y.shape).copy().view(np.int64), raises

    return rates


def _as_events(graph: Graph, functions: list[Any], args: tuple[Any, ...], kind: str) -> Events:
    def signals(t: Any, ids: Any) -> list[Any]:
        found = []
        for function in functions:
            value, raises = call_back(function, t, _state(graph, ids, kind), *args)
            signal = Symbol(graph, int(lift(graph, value).flat_ids()[0]))
            found.append(signal if raises is False else choose(lift(graph, raises), math.nan, signal))
        return found

    return Events(signals, [getattr(function, "direction", 0) for function in functions])


def _is_constant(
    graph: Graph, rates: Callable[[Any, Any], Any], size: int, events: Events | None = None
) -> bool:
    """Tell whether a right-hand side and events read no variable, whatever the time and the state."""
    probe = graph.independent(np.full(size + 1, graph.number(0.0)))
    ids, raises = rates(t := Symbol(graph, int(probe[0])), probe[1:])
    ids = np.array([*ids, *(signal.ids for signal in (events.function(t, probe[1:]) if events else ()))])
    pending, seen = (
        {graph.node_of(one) for one in [*ids.tolist(), lift(graph, raises).ids] if one >= 0},
        set(),
    )
    while pending:
        seen.add(index := pending.pop())
        if graph.nodes[index].kind in ("INPUT", "CARRIED", "FINAL", "TABLE"):
            return False
        sources = (source for argument in graph.nodes[index].arguments for source in graph.sources(argument))
        pending.update(source for source in sources if source >= 0 and source not in seen)
    return True


def _solved(
    rates: Any, y0: Symbol, span: Any, times: Any, method: str, rtol: Any, atol: Any, **steps: Any
) -> Solution:
    """Return the solution, whose states are complex if y0 is."""
    graph, pairs = y0.graph, y0.kind == "c"
    if graph.literal:
        refuse("integrates within a limit", "Make that limit a Constraint")
    rtol, atol = (np.asarray(constant(each, "a tolerance"), float) for each in (rtol, atol))
    rtol, atol = (
        np.repeat(each, 2) if pairs and each.ndim else each for each in (np.maximum(rtol, _LEAST_RTOL), atol)
    )
    start, end = (wrap(graph, lift(graph, each).ids) for each in span)
    ids = None if times is None else np.ravel(lift(graph, times).ids)
    same = method in _EXPLICIT and not pairs
    problem = Problem(graph, rates, start, end, y0.flat_ids(), ids, rtol, atol, same=same, **steps)
    tableau = (
        None if method in ("Radau", "BDF") else getattr(_scipy(), "RK45" if method == "LSODA" else method)
    )
    t, last, columns, event = integrate(problem, tableau and Explicit(tableau), method in _STIFF)
    if pairs:
        last = lifted(graph, last.ids.copy().view(PAIR), "c")
        columns = None if columns is None else lifted(graph, columns.ids.T.copy().view(PAIR).T, "c")
    return Solution(t, last, columns, event)


def _require_order(times: Any, start: Any, end: Any) -> None:
    """Raise, or fail at a point, unless the times go from the start toward the end."""
    steps = np.diff(np.hstack([start, times, end])) * np.sign(end - start)
    fail_if(np.any(~(steps >= 0)), ValueError("the times must be in order, and lie within the span"))


@stands_in("scipy.integrate:solve_ivp", always=True)
def _solve_ivp(
    fun: Any,
    t_span: Any,
    y0: Any,
    method: Any = "RK45",
    t_eval: Any = None,
    dense_output: bool = False,
    events: Any = None,
    vectorized: bool = False,
    args: Any = None,
    **options: Any,
) -> Any:
    graph, extra = current_graph(), () if args is None else tuple(args)
    initial = inexact(lift(graph, y0))
    if initial.ndim != 1:
        raise ValueError("`y0` must be 1-dimensional.")
    rates = _on_ids(
        graph, lambda t, y: call_back(fun, t, y[:, None] if vectorized else y, *extra), initial.kind
    )
    functions = [] if events is None else [events] if callable(events) else list(events)
    endings = _as_events(graph, functions, extra, initial.kind) if functions else None
    t_span, y0, t_eval = as_known([t_span, y0, t_eval])
    if not has_symbols([t_span, y0, t_eval, extra, options]) and _is_constant(
        graph, rates, len(initial.flat_ids()), endings
    ):
        return _scipy().solve_ivp(
            fun, t_span, y0, method, t_eval, dense_output, events, vectorized, args, **options
        )
    name = method.__name__ if isinstance(method, type) and method.__module__.startswith("scipy.") else method
    if name not in _EXPLICIT + _STIFF:
        refuse(f"integrates by the method {method!r}", f"Use one of {', '.join(_EXPLICIT + _STIFF)}")
    if functions and (t_eval is not None or any(getattr(each, "terminal", 0) != 1 for each in functions)):
        refuse(
            "passes solve_ivp events that give it a varying number of results",
            f"Make each event terminal and pass no t_eval, or {PLAIN}",
        )
    start, end = t_span
    steps = {key: options[key] for key in ("max_step", "first_step") if options.get(key) is not None}
    solve = partial(_solved, rates, initial, (start, end), method=name, events=endings, **steps)
    solve = partial(solve, rtol=options.get("rtol", 1e-3), atol=options.get("atol", 1e-6))
    if t_eval is not None:
        t_eval = lift(graph, t_eval).astype(float) if has_symbols(t_eval) else np.array(t_eval, float)
        _require_order(t_eval, start, end)
    t, last, columns, event = solve(t_eval)
    failed, occurred = np.isnan(t), [(event == position).reshape(1) for position in range(len(functions))]
    return _Solution(
        t=_Ends(start, t) if t_eval is None else t_eval,
        y=_Ends(initial, last) if columns is None else columns,
        sol=partial(_at_any_times, solve, start, t if functions else end) if dense_output else None,
        success=np.logical_not(failed),
        status=np.where(failed, -1, event >= 0),
        message="The solver failed at this point, unless `success` is true.",
        t_events=[Masked(t.reshape(1), mask) for mask in occurred] or None,
        y_events=[Masked(last[None], mask) for mask in occurred] or None,
    )


def _at_any_times(solve: Callable[[Any], Any], start: Any, end: Any, t: Any) -> Any:
    """Stand for the dense output, by integrating again. Outside the span it gives NaN."""
    times = np.ravel(as_known(lift(current_graph(), t)) if np.ndim(t) or has_symbols(t) else t) * 1.0
    inside = (times - start) * (end - times) >= 0
    order = np.argsort(np.where(inside, times * np.sign(end - start), math.inf))
    back = np.argsort(order)
    columns = solve(looked_up(times, order)).columns[:, back]
    return np.where(inside, columns, math.nan).reshape(-1, *np.shape(t))


class _Solution(Passing):
    """What solve_ivp returns."""

    def __init__(self, **fields: Any) -> None:
        vars(self).update(fields)

    def __getattr__(self, name: str) -> Any:
        if name in ("nfev", "njev", "nlu"):
            refuse(f"reads {name} of a solution", f"Remove that, or {PLAIN}")
        raise AttributeError(name)

    def __getitem__(self, name: str) -> Any:
        return getattr(self, name)


class _Ends(Passing):
    """The times or the states of all steps, of which only the first and the last are kept."""

    def __init__(self, first: Any, last: Any, time_first: bool = False) -> None:
        self._ends, self._time_first = (first, last), time_first

    T = property(lambda self: _Ends(self._ends[0], self._ends[1], not self._time_first))

    def __getitem__(self, key: Any) -> Any:
        key = key if isinstance(key, tuple) else (key,)
        if not np.ndim(self._ends[1]):
            (step,), state = key, None
        else:
            state, step = (*key, slice(None))[:2][:: -1 if self._time_first else 1]
        ends = [each if state is None else each[state] for each in self._ends]
        if isinstance(step, slice) and step == slice(None):
            return _Ends(ends[0], ends[1], self._time_first)
        return ends[step] if isinstance(step, int) and step in (0, -1) else self._refuse()

    def __iter__(self) -> Any:
        if self._time_first or not np.ndim(self._ends[1]):
            self._refuse()
        return map(_Ends, *self._ends)

    def _refuse(self, *args: Any, **options: Any) -> NoReturn:
        refuse("uses all the steps of solve_ivp, whose number depends on the variables", _TIMES_ADVICE)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or not hasattr(np.ndarray, name):
            raise AttributeError(name)
        self._refuse()

    __len__ = __array__ = __add__ = __radd__ = __sub__ = __rsub__ = __mul__ = __rmul__ = __pow__ = _refuse
    __truediv__ = __lt__ = __le__ = __gt__ = __ge__ = __abs__ = __neg__ = _refuse


@stands_in("scipy.integrate:odeint", always=True)
def _odeint(func: Any, y0: Any, t: Any, args: Any = (), *more: Any, **options: Any) -> Any:
    graph, order = current_graph(), -1 if not options.get("tfirst") else 1
    initial = np.atleast_1d(cast(lift(graph, y0), "f"))
    rates = _on_ids(graph, lambda *state: call_back(func, *state[::order], *args), "f")
    y0, t = as_known([y0, t])
    if not has_symbols([y0, t, args, options]) and _is_constant(graph, rates, initial.size):
        return _scipy().odeint(func, y0, t, args, *more, **options)
    if options.get("full_output") or len(more) > 1:
        refuse("asks odeint for its full output, or passes its options by position", "Pass them by name")
    times = lift(graph, t).astype(float) if has_symbols(t) else np.array(t, float)
    _require_order(times, times[0], times[-1])
    rtol, atol = (_ODEINT_TOLERANCE if options.get(key) is None else options[key] for key in ("rtol", "atol"))
    steps = {
        name: abs(options[key])
        for key, name in (("hmax", "max_step"), ("h0", "first_step"))
        if options.get(key)
    }
    return _solved(
        rates, lift(graph, initial), (times[0], times[-1]), times, "LSODA", rtol, atol, **steps
    ).columns.T.copy()
