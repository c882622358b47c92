"""An initial value problem as a loop of the graph, in which each point adapts its own step.

Derivatives are those of the steps that were taken, with their lengths held fixed.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import reduce
from operator import add, or_
from typing import Any, NamedTuple

import numpy as np

from cpso.expressions.approximations import Reference, Slack
from cpso.expressions.derivatives import jacobian
from cpso.expressions.graph import Graph
from cpso.expressions.tracing.library.common import Carried, choose, frozen
from cpso.expressions.tracing.library.events import Events
from cpso.expressions.tracing.library.steppers import (
    Explicit,
    Rosenbrock,
    State,
    Step,
    factoring_work,
    ids_in,
)
from cpso.expressions.tracing.paths import reached
from cpso.expressions.tracing.refusals import PLAIN, refuse
from cpso.expressions.tracing.symbols import Symbol, lift, lifted, wrap

MOST_STEPS = 100_000

_MOST_APART = 12  # A state of more numbers than this is one array in an explicit step.
_MOST_STIFF_STATES = 300
_MOST_FACTORING = 100_000  # products in a stiff step; a full Jacobian of 66 states needs as many
_SAFETY, _LEAST_FACTOR, _MOST_FACTOR = 0.9, 0.2, 10.0  # How the step changes, as in SciPy
_LEAST_STEP = 2.0**-49  # relative to the time: about 10 ulp
_FEWEST_STEPS = 32  # of a method that is not SciPy's own, so that it does not stride over a short pulse
_BADLY, _JUMP_CAUTION = 5.0, 50.0  # RK45 sees as little as 1/170 of the error at a jump.
_CAUTION = 4.0  # With errors counted this many times over, RK45 is about as accurate as LSODA.
_LOOSEST = 3e-5  # At a looser tolerance its steps are so long that the estimates mislead.
_DRIFT = 10.0  # SciPy may err by the tolerance in each step, and a step changes the state by about a tenth.
# An explicit method hands over once its steps have been this often near their limit of stability, 3.3, while
# this many more remain. Tight tolerances keep a stiff system's steps well below that limit.
_NEAR_THE_LIMIT, _STIFF_STEPS, _WORTH_CHANGING = 1.5, 12, 50


@dataclass
class Problem:
    """The equations, and what is asked of their solution.

    function: gives the ids of the rates for a time and the ids of a state, and the truth that it raises
    times:    the ids of those at which the state is wanted, in order; or None
    same:     the method is SciPy's own, step for step
    events:   those that end the solution early
    """

    graph: Graph
    function: Callable[[Any, Any], tuple[Any, Any]]
    start: Any
    end: Any
    initial: Any
    times: Any
    rtol: Any
    atol: Any
    max_step: Any = math.inf
    first_step: Any = None
    same: bool = False
    events: Events | None = None
    caution: float = 1.0  # How many times over an explicit step's error counts
    stiff_caution: float = 1.0
    raised: list[Any] = field(default_factory=list)  # The truths of the step that is being traced

    def blocks(self, ids: Any, apart: bool) -> State:
        """Return the ids of a state as single numbers, or as one array."""
        return [Symbol(self.graph, one) for one in ids.tolist()] if apart else [lifted(self.graph, ids, "f")]

    def rates(self, t: Any, y: State) -> State:
        """Return the derivative of the state. Where the function raises, the step is rejected."""
        ids, raises = self.function(wrap(self.graph, t.ids), ids_in(y, self.graph))
        rates = self.blocks(ids, not y[0].ndim)
        if raises is not False:
            self.raised.append(raises := lift(self.graph, raises))
            rates[0] = choose(raises, math.nan, rates[0])
        return rates

    def tolerances(self, y: State) -> list[tuple[Any, Any]]:
        """Return rtol and atol for each block."""
        both = [np.broadcast_to(each, self.initial.shape) for each in (self.rtol, self.atol)]
        return [tuple(both)] if y[0].ndim else list(zip(*(each.tolist() for each in both), strict=True))

    def weights(self, y: State, other: State) -> State:
        """Return the inverse of the error that each entry may have."""
        sizes = (_larger(abs(a), abs(b)) for a, b in zip(y, other, strict=True))
        return [
            1 / (size * rtol + atol) for size, (rtol, atol) in zip(sizes, self.tolerances(y), strict=True)
        ]

    def mean_square(self, values: State, weights: State) -> Any:
        """Return the mean of the squared products."""
        products = [value * weight for value, weight in zip(values, weights, strict=True)]
        total = reduce(add, [each * each for each in products])
        return (np.sum(total) if total.ndim else total) * (1 / self.initial.size)

    def allow(self, y: State, times: float, of: Reference) -> None:
        """Tell the check that SciPy's values may differ from these by so many times the tolerance."""
        times *= 0.02 if self.same else 1
        for block, (rtol, atol) in zip(y, self.tolerances(y), strict=True):
            node = self.graph.node_of(int(np.max(block.ids)))
            self.graph.approximations.slack[node] = Slack(times * rtol, times * atol, of)


class _Progress(NamedTuple):
    t: Any
    h: Any  # The length of the next step, with no sign
    y: Any  # ids
    found: Any  # How many of the times have been passed
    event: Any  # The position of the one that has ended the solution, or -1


class Solution(NamedTuple):
    """A point that fails has NaN in all of these."""

    t: Any  # Where it ends
    y: Any  # The state there
    columns: Any  # The states at the times, if any were asked for
    event: Any  # The position of the event that ended it, or -1


def _larger(a: Any, b: Any) -> Any:
    return lifted(a.graph, a.graph.apply("MAX", a.ids, lift(a.graph, b).ids), "f")


def _smaller(a: Any, b: Any) -> Any:
    return lifted(a.graph, a.graph.apply("MIN", a.ids, lift(a.graph, b).ids), "f")


def integrate(problem: Problem, explicit: Explicit | None, stiff: bool) -> Solution:
    """Return the solution.

    With both kinds of method, a point goes on with the stiff one once the explicit one finds it stiff.
    """
    graph, size = problem.graph, problem.initial.size
    if stiff and not _can_factor(problem):
        if explicit is None:
            refuse(
                f"integrates {size:,} stiff equations",
                f"The limit is {_MOST_STIFF_STATES}, or 66 that are all coupled. Use fewer, or {PLAIN}",
            )
        stiff = False
    if not problem.same:
        # Radau and BDF are slow, so their stand-in can afford to be as accurate as Radau.
        problem.caution = max(_CAUTION, float(np.max(problem.rtol)) / _LOOSEST)
        problem.stiff_caution = 2 * problem.caution if explicit is None else 1.0
        problem.max_step = np.minimum(problem.max_step, np.abs(problem.end - problem.start) / _FEWEST_STEPS)
    problem.start, problem.end = lift(graph, problem.start), lift(graph, problem.end)
    methods = [method for method in (explicit, Rosenbrock() if stiff else None) if method is not None]
    first = _first_step(problem, methods[0].order) if problem.first_step is None else problem.first_step
    progress, columns = _Progress(problem.start, frozen(lift(graph, first)), problem.initial, 0.0, -1.0), []
    for method in methods:
        progress, table = _steps(problem, method, progress, hands_over=method is not methods[-1])
        columns.append(table)
    # The copy gives the check a place for the error of the last state.
    last: Any = lifted(graph, graph.add("COPY", "", [progress.y]), "f")
    problem.allow([last], 2, "each")
    if not graph.open_loop:
        graph.approximations.failures.append(lift(graph, np.isnan(progress.t)).ids)
    tolerance = min(float(np.max(problem.rtol)) * (1 if problem.same else 30), 0.01)
    graph.approximations.tolerance = max(graph.approximations.tolerance, tolerance)
    states = None if problem.times is None else reduce(add, columns)
    may_be_empty = max(problem.start.ids, problem.end.ids) >= 0 or problem.start.ids == problem.end.ids
    if states is not None and may_be_empty:
        states = choose(problem.start == problem.end, last[:, None], states)
    return Solution(progress.t, last, states, progress.event)


def _can_factor(problem: Problem) -> bool:
    graph, size = problem.graph, problem.initial.size
    if size**3 <= 3 * _MOST_FACTORING or size > _MOST_STIFF_STATES:
        return bool(size <= _MOST_STIFF_STATES)
    y = graph.independent(problem.initial)
    rates = problem.function(Symbol(graph, graph.independent(lift(graph, problem.start).ids)), y)[0]
    return factoring_work(jacobian(graph, rates, y, mode="forward") != graph.number(0.0)) <= _MOST_FACTORING


def _direction(problem: Problem) -> Any:
    if max(problem.start.ids, problem.end.ids) >= 0:
        return choose(problem.end < problem.start, -1.0, 1.0)
    return math.copysign(1, problem.graph.values(problem.end.ids) - problem.graph.values(problem.start.ids))


def _signed(direction: Any, value: Any) -> Any:
    return value if isinstance(direction, float) and direction > 0 else direction * value


def _varying(problem: Problem) -> tuple[Any, State]:
    """Return the start, as symbols that are no constants. The function's branches are then all traced."""
    graph = problem.graph
    y = problem.blocks(graph.frozen(problem.initial), problem.initial.size <= _MOST_APART)
    return frozen(problem.start), y


def _first_step(problem: Problem, order: int) -> Any:
    """Hairer, Nørsett and Wanner's choice, in "Solving Ordinary Differential Equations I", II.4."""
    (t, y), span = _varying(problem), abs(frozen(problem.end) - frozen(problem.start))
    rates, weights = problem.rates(t, y), problem.weights(y, y)
    size, speed = (np.sqrt(problem.mean_square(each, weights)) for each in (y, rates))
    trial = _smaller(choose((size < 1e-5) | (speed < 1e-5), 1e-6, 0.01 * size / speed), span)
    h = _signed(_direction(problem), trial)
    later = problem.rates(t + h, [a + h * b for a, b in zip(y, rates, strict=True)])
    bend = np.sqrt(problem.mean_square([b - a for a, b in zip(rates, later, strict=True)], weights)) / trial
    most = choose(bend > speed, bend, speed)
    guess = choose(most <= 1e-15, _larger(1e-3 * trial, 1e-6), (0.01 / most) ** (1 / (order + 1)))
    return _smaller(_smaller(100 * trial, guess), span)


def _steps(problem: Problem, method: Any, first: _Progress, hands_over: bool) -> tuple[_Progress, Any]:
    """Step to the end, or until the system proves stiff. Return the progress, and the states found."""
    graph, end, direction = problem.graph, problem.end, _direction(problem)
    apart = not method.reuses_rates or problem.initial.size <= _MOST_APART
    problem.raised, initial = [], problem.blocks(first.y, apart)
    rates = problem.rates(first.t, initial) if method.reuses_rates else []
    enter = lift(graph, (frozen(first.t) != end) & (first.event < 0)).ids
    signals = problem.events.signals(first.t, initial) if problem.events else []
    enter = enter if (here := reached()) is None else graph.apply("AND", here, enter)
    with graph.loop(MOST_STEPS, enter) as loop:
        carried = Carried(loop)
        y, rates, signals, (event,) = map(carried.start, (initial, rates, signals, [first.event]))
        t, h, found, most_factor, stiff_steps = carried.start(
            [first.t, first.h, first.found, _MOST_FACTOR, 0.0]
        )
        length = h if not isinstance(problem.max_step, Symbol) and problem.max_step == math.inf else None
        length = frozen(_smaller(h, problem.max_step)) if length is None else length
        is_last = length >= _signed(direction, end - t)
        later = choose(is_last, end, t + _signed(direction, length))
        step = method.step(problem, t, y, rates, signed := later - t)
        problem.allow(step.y, _DRIFT, "change")
        caution = problem.caution if method.reuses_rates else problem.stiff_caution
        error = step.error if problem.same else _cautious(carried, caution, step.error, t, later, direction)
        accepted = error < 1
        factor = _SAFETY * np.exp(np.log(error) * (-0.5 / (method.order + 1)))
        factor = choose(factor > _LEAST_FACTOR, _smaller(factor, most_factor), _LEAST_FACTOR)
        following = frozen(abs(signed) * factor)
        tables = [] if problem.times is None else [loop.table(each.size * len(problem.times)) for each in y]
        if tables:
            carried.update([found], [_record(problem, tables, step, accepted, t, later, found)])
        reached_t, reached_y = later, step.y
        if problem.events:
            ending = problem.events.within(step, t, later, signals, accepted)
            reached_t, reached_y, is_last = ending.t, ending.y, is_last | (ending.event >= 0)
            carried.update([event, *signals], [ending.event, *ending.signals], accepted)
        carried.update([t, *y, *rates], [reached_t, *reached_y, *step.rates], accepted)
        carried.update([h, most_factor], [following, choose(accepted, _MOST_FACTOR, 1.0)])
        again = choose(
            accepted, choose(is_last, 0.0, 1.0), choose(following > _LEAST_STEP * abs(t), 1.0, math.nan)
        )
        if hands_over:
            count = choose(
                step.stiffness > _NEAR_THE_LIMIT**2, stiff_steps + 1, _larger(stiff_steps - 1, 0.0)
            )
            carried.update([stiff_steps], [count], accepted)
            worth = (stiff_steps >= _STIFF_STEPS) & (abs(end - later) > _WORTH_CHANGING * following)
            again = choose(worth, 0.0, again)
        if problem.same and problem.raised:  # SciPy would have met that exception too.
            again = choose(reduce(or_, problem.raised), math.nan, again)
        loop.repeat_if(again.ids)
    t, h, found, event = carried.final([t, h, found, event])
    progress = _Progress(t, h, ids_in(carried.final(y), graph), found, event)
    if not tables:
        return progress, None
    return progress, lifted(
        graph, np.hstack([loop.final(table) for table in tables]).reshape(-1, len(problem.times)), "f"
    )


def _cautious(carried: Carried, usual: float, error: Any, t: Any, later: Any, direction: Any) -> Any:
    """Return a step's error as it counts for a method that stands in for another.

    An estimate misses most of the error at a jump in the rates. A step that fails badly may hold such a jump,
    so errors count for more until its end has been passed.
    """
    (until,) = carried.start([-math.inf])
    carried.update([until], [frozen(_signed(direction, later))], error > _BADLY**2)
    return error * choose(_signed(direction, t) < until, max(_JUMP_CAUTION, usual) ** 2, usual**2)


def _record(
    problem: Problem, tables: list[Any], step: Step, accepted: Any, t: Any, later: Any, found: Any
) -> Any:
    """Write the states at the times that a step has passed. Return how many times lie behind then."""
    graph, direction, count = problem.graph, _direction(problem), len(problem.times)

    def time(index: Symbol) -> Symbol:  # Past the last, it is NaN.
        return Symbol(graph, graph.take(problem.times, index.ids))

    def is_passed(index: Symbol) -> Any:
        return _signed(direction, time(index)) <= _signed(direction, later)

    inverse = 1 / (later - t)
    with graph.loop(count, (accepted & is_passed(found)).ids) as loop:
        carried = Carried(loop)
        (index,) = carried.start([found])
        values = step.between((time(index) - t) * inverse)
        problem.allow(values, 2, "each")
        for table, block in zip(tables, values, strict=True):
            places = index + count * np.arange(block.size, dtype=float) if block.ndim else index
            loop.add_to(table, places.ids, block.ids)
        carried.update([index], [index + 1])
        loop.repeat_if(is_passed(index + 1).ids)
    return carried.final([index])[0]
