"""The check: a run compares each formula with its plain function before it begins, and at its result."""

from __future__ import annotations

import math
import sys
import time
import warnings
from collections.abc import Callable, Generator, Iterator
from contextlib import suppress
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from cpso._checks import show
from cpso._notes import attach, scoped
from cpso.problem.returns import as_numbers, fields_of

if TYPE_CHECKING:
    from cpso.expressions.rounding import Disturbed
    from cpso.expressions.tracing import Symbol
    from cpso.space import Space

_Array = NDArray[np.float64]

_AGREED = 1e-11  # A relative difference that needs no explanation
_UNDERFLOW = 1e-290  # An absolute one: near the least double, results lose their relative accuracy
_MARGIN = 16  # Times the scatter that rounding causes: the samples need not have met its extremes
_POINTS = 4  # Before the run, and at a front
_CANDIDATES = 32  # Random points, among which to look for valid ones
_MOST_OPTIONS = 128  # Of all choices together, that get a point each
_SECONDS = 0.03  # A slow plain function gets no further point after this time, once two have been compared

# True while a check calls a plain function, so that the formulas within it run as plain functions too.
PLAINLY = ContextVar("plainly", default=False)
_COLLECTOR: ContextVar[Checks | None] = ContextVar("collector", default=None)


@dataclass(eq=False)
class Check:
    """A compiled formula, beside the plain function that it was traced from.

    what:       "the objective", or the name of a constraint
    plain:      ways to call the plain function with a point. Code for rows may need the second
    compiled:   gives the formula's `(n, m)` values at `(n, d)` points
    traced:     the symbol of those m values
    layout:     where outputs by name lie among them, if there are any
    everywhere: it may be called where constraints are violated, as a constraint may
    """

    what: str
    space: Space
    plain: list[Callable[[_Array], Any]]
    compiled: Callable[[_Array], _Array]
    traced: Symbol
    layout: Any = None
    everywhere: bool = False
    _disturbed: Disturbed | None = None

    def compare(self, points: _Array) -> None:
        """Raise a ValueError if rounding cannot explain a difference at one of these `(n, d)` points."""
        began, compared, token = time.perf_counter(), 0, PLAINLY.set(True)
        try:
            with np.errstate(all="ignore"), warnings.catch_warnings():
                warnings.simplefilter("ignore")
                # Where odeint fails, it warns and returns arbitrary numbers.
                if failure := getattr(sys.modules.get("scipy.integrate"), "ODEintWarning", None):
                    warnings.simplefilter("error", failure)
                for point, values in zip(points, self.compiled(points), strict=True):
                    compared += self._compare_at(point, values)
                    if compared >= 2 and time.perf_counter() - began > _SECONDS:
                        break
        finally:
            PLAINLY.reset(token)

    def _compare_at(self, point: _Array, values: _Array) -> bool:
        """Return whether the plain function has a value there."""
        differences = []
        for call in self.plain:
            try:
                returned = call(point.copy())
            except Exception:
                continue
            if (difference := self._difference(point, values, returned)) is None:
                return True
            differences.append(difference)
        if differences:
            self._fail(point, *differences[0])
        return False

    def _difference(self, point: _Array, values: _Array, returned: Any) -> tuple[str, Any, Any] | None:
        """Return which value differs, what the formula gives for it, and what the plain function gives."""
        places, fields = {"": np.arange(len(values))}, {"": returned}
        if self.layout is not None:
            places, fields = self.layout.places, fields_of(returned) or {}
            fixed = fields_of(self.layout.like) or {}
            if fixed.keys() != fields.keys():
                return "", f"the outputs {list(fixed)}", show(returned)
            for name in fixed.keys() - places.keys():
                if not _same_constant(fixed[name], fields[name]):
                    return f" for {name!r}", show(fixed[name]), show(fields[name])
        for name, place in places.items():
            columns, label = place.ravel(), f" for {name!r}" if name else ""
            in_pairs = self.traced.kind == "c" if self.layout is None else name in self.layout.complex
            found, expected = values[columns], _numbers(fields[name], in_pairs)
            if expected is None or len(expected) != len(found):
                return label, show(found.tolist() if len(found) != 1 else found.item()), show(fields[name])
            if len(wrong := self._unexplained(point, columns, found, expected)):
                k = wrong[0] // (1 + in_pairs)
                found, expected = (each.view(complex if in_pairs else float) for each in (found, expected))
                return label + f" at index {k}" * (len(found) > 1), found[k].item(), expected[k].item()
        return None

    def _unexplained(self, point: _Array, columns: Any, found: _Array, expected: _Array) -> NDArray[np.intp]:
        """Return the positions of the values that differ by more than rounding can explain."""
        graph = self.traced.graph
        differs = ~_agree(
            found, expected, max(_AGREED, _MARGIN * graph.precision, graph.approximations.tolerance)
        )
        if not differs.any():
            return np.zeros(0, np.intp)
        from cpso.expressions import rounding

        # Near an optimum, values cancel. The machine shows that in microseconds, at points a few ulp away.
        free = np.rint(point) != point
        free[list(self.space._plan.declared.choices)] = False
        shifts = np.sin(np.arange(1, 8 * len(point) + 1) ** 2).reshape(8, -1) * rounding.NOISE
        scatter = np.ptp(self.compiled(point * (1 + shifts * free))[:, columns], axis=0)
        differs &= ~(np.isfinite(scatter) & (np.abs(found - expected) <= _MARGIN * scatter))
        if differs.any():
            self._disturbed = self._disturbed or rounding.Disturbed(graph, self.traced.flat_ids())
            samples = self._disturbed.samples(point)
            differs &= samples is not None and ~_within_scatter(found, expected, samples[columns])
        return np.flatnonzero(differs)

    def _fail(self, point: _Array, label: str, found: Any, expected: Any) -> NoReturn:
        raise ValueError(
            f"{self.what} gives {found}{label} as a formula, but {expected} as a plain function, at "
            f"{show(self.space.params(point))}. Rounding cannot explain that. Either the function does "
            "something that tracing does not see, or what it reads has changed since it was traced. Leave "
            "out cpso.formula, or write cpso.formula(fun, check=False) to use the formula as it is."
        )


class Checks:
    """The checks of one run's formulas."""

    def __init__(self) -> None:
        """Start with none."""
        self._all: list[Check] = []
        self._waiting: list[Check] = []  # for their first valid point
        self._satisfied: Callable[[_Array], NDArray[np.bool_]] | None = None
        self._candidates: _Array | None = None
        self._last = b""  # The result that was compared last

    @scoped
    def collecting(self) -> Generator[None, None, None]:
        """Take in the checks of the formulas that are compiled meanwhile."""
        token = _COLLECTOR.set(self)
        try:
            yield
        finally:
            _COLLECTOR.reset(token)

    def before(self, space: Space) -> None:
        """Compare the formulas that are new, at random valid points that do not depend on the run's seed."""
        waiting, self._waiting = self._waiting, []
        if waiting and self._candidates is None:
            self._candidates = _candidates(space)
        for check in waiting:
            points: Any = self._candidates
            if self._satisfied is not None and not check.everywhere:
                points = _valid(points, self._satisfied)
            if len(points):
                check.compare(_varied(points, space))
            else:
                self._waiting.append(check)

    def watchers(self, result: Callable[[], Any]) -> list[Callable[[], None]]:
        """Return what compares at the run's first valid point, if no random one was valid."""

        def watch() -> None:
            if self._waiting and (so_far := result()).success:
                waiting, self._waiting = self._waiting, []
                for check in waiting:
                    check.compare(np.atleast_2d(so_far.x)[:_POINTS])

        return [watch] if self._waiting else []

    def after(self, result: Any) -> Any:
        """Compare at a `Result` or along a `Front`, once, and return it. An error carries it."""
        if self._all and result.success and self._last != result.x.tobytes():
            points, self._last = np.atleast_2d(result.x), result.x.tobytes()
            if len(points) > _POINTS:
                points = points[np.linspace(0, len(points) - 1, _POINTS).astype(int)]
            try:
                for check in self._all:
                    check.compare(points)
            except BaseException as error:
                attach(error, result)
                raise
        return result


def enter(check: Check) -> None:
    """Add a check to those of the run that is being set up, if there is one."""
    if (checks := _COLLECTOR.get()) is not None:
        checks._all.append(check)
        checks._waiting.append(check)


def enter_constraints(satisfied: Callable[[_Array], NDArray[np.bool_]]) -> None:
    """Tell the checks of the run that is being set up at which points its objective may be called."""
    if (checks := _COLLECTOR.get()) is not None:
        checks._satisfied = satisfied


def _candidates(space: Space) -> _Array:
    """Return random points of the space: enough that each option is likely to be among them."""
    options = max((len(choice.options) for choice in space._plan.declared.choices.values()), default=0)
    try:
        return space.sample(max(_CANDIDATES, 12 * min(options, _MOST_OPTIONS)), 0)
    except ValueError:  # The limits leave little room. The run will say so, or find it.
        return np.zeros((0, len(space)))


def _valid(points: _Array, satisfied: Callable[[_Array], NDArray[np.bool_]]) -> _Array:
    with suppress(Exception), np.errstate(all="ignore"):  # The run reports a constraint's own errors.
        return points[satisfied(points)]
    return points[:0]


def _varied(points: _Array, space: Space) -> _Array:
    """Return the first few points, and the first with each option of each choice."""
    rows = set(range(min(len(points), _POINTS)))
    for index in space._plan.declared.choices:
        column = points[:, index].tolist()
        rows.update(dict(zip(reversed(column), reversed(range(len(column))), strict=True)).values())
    return points[sorted(rows)[:_MOST_OPTIONS]]


def _parts(returned: Any) -> Iterator[Any]:
    if isinstance(returned, list | tuple):
        for part in returned:
            yield from _parts(part)
    else:
        yield returned


def _numbers(returned: Any, in_pairs: bool = False) -> _Array | None:
    """Return what a plain function returned as a row of numbers, or None if it is something else."""
    if isinstance(returned, float) and not in_pairs:
        return np.array([returned])
    rows = [np.zeros(0)]
    try:
        for part in _parts(returned):
            if in_pairs:
                part = np.array(part, np.complex128, order="C", ndmin=1).view(np.float64)
            elif np.iscomplexobj(part):  # Python's (-1) ** 0.5, which is no real value
                part = np.where(np.imag(part) == 0, np.real(part), math.nan)
            rows.append(as_numbers(part, "").ravel())
    except (TypeError, ValueError, OverflowError):
        return None
    return np.concatenate(rows)


def _same_constant(traced: Any, returned: Any) -> bool:
    """Compare an output that did not vary in the trace, if it is a text or numbers."""
    if isinstance(traced, str | None) or isinstance(returned, str | None):
        return type(traced) is type(returned) and bool(traced == returned)
    a, b = _numbers(traced), _numbers(returned)
    return a is None or b is None or (len(a) == len(b) and bool(_agree(a, b, _AGREED).all()))


def _agree(a: _Array, b: _Array, tolerance: float) -> Any:
    close = np.abs(a - b) < tolerance * np.minimum(np.abs(a), np.abs(b)) + _UNDERFLOW
    return close if close.all() else close | (a == b) | ((a != a) & (b != b))


def _within_scatter(found: _Array, expected: _Array, samples: _Array) -> Any:
    """Tell for each row of samples whether it scatters enough to hold both values."""
    finite = np.isfinite(samples)
    scatter = np.where(finite.all(axis=1), np.ptp(samples, axis=1), math.inf)

    def occurs(values: _Array) -> Any:  # as a finite number, as NaN, or as that infinity
        same = _agree(samples, values[:, None], 0.0)
        return np.where(np.isfinite(values), finite.any(axis=1), same.any(axis=1))

    both_finite = np.isfinite(found) & np.isfinite(expected)
    return occurs(found) & occurs(expected) & (~both_finite | (np.abs(found - expected) <= _MARGIN * scatter))
