"""`WeightedSum`: several objectives as one."""

from __future__ import annotations

import reprlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cpso._checks import flag, function, real_number, whole_number
from cpso.evaluation.calling import bind
from cpso.problem.constraint import Constraint
from cpso.problem.keywords import place_args
from cpso.problem.returns import as_numbers
from cpso.space import Bounds, as_space

_Array = NDArray[np.float64]
_Objectives: TypeAlias = Callable[..., Any] | Sequence[Callable[..., Any]]


@dataclass(frozen=True, init=False)
class WeightedSum:
    """An objective: Σ weight · (value - good) / (bad - good), plus Σ weight · violation² for the penalties.

    objectives: several functions, or one that returns several values. They get what this one is called
                with: a point, `(n, d)` points, `args` or keywords
    ranges:     `(good, bad)` for each value, which then count as 0 and 1, whatever their units. With
                good > bad the value is maximized. `WeightedSum.sampled` estimates them
    weights:    one for each value; by default they are equal, and sum to 1. A negative one maximizes
    penalties:  pairs of a weight and a `Constraint` that may be violated, at that price
    """

    objectives: _Objectives
    ranges: tuple[tuple[float, float], ...]
    weights: tuple[float, ...]
    penalties: tuple[tuple[float, Constraint], ...]

    def __init__(
        self,
        objectives: _Objectives,
        ranges: ArrayLike,
        weights: ArrayLike | None = None,
        *,
        penalties: Sequence[tuple[float, Constraint]] = (),
    ) -> None:
        """Check that the arguments fit together."""
        objectives = _checked_objectives(objectives)
        ends = as_numbers(ranges, "ranges must be (good, bad) pairs of numbers")
        if ends.shape[1:] != (2,) or not len(ends) or not np.isfinite(ends).all() or not np.diff(ends).all():
            raise ValueError(
                f"ranges must be (good, bad) pairs of two different finite numbers; got {ranges!r}"
            )
        if not callable(objectives) and len(objectives) != len(ends):
            raise ValueError(
                f"ranges needs a pair for each of the {len(objectives)} objectives; got {len(ends)}"
            )
        shares = [1 / len(ends)] * len(ends) if weights is None else np.ravel(weights).tolist()
        if len(shares) != len(ends):
            raise ValueError(
                f"weights needs a number for each of the {len(ends)} objectives; got {weights!r}"
            )
        vars(self).update(
            objectives=objectives,
            ranges=tuple(map(tuple, ends.tolist())),
            weights=tuple(real_number("each weight", share) for share in shares),
            penalties=tuple(map(_checked_penalty, penalties)),
        )

    @classmethod
    def sampled(
        cls,
        objectives: _Objectives,
        bounds: Bounds,
        weights: ArrayLike | None = None,
        *,
        penalties: Sequence[tuple[float, Constraint]] = (),
        samples: int = 100,
        rng: Any = 0,
        args: Any = (),
        vectorized: bool = False,
        keywords: bool = False,
    ) -> WeightedSum:
        """Take each range from the least and greatest value at `samples` random points within `bounds`.

        The ranges then stay fixed. The last three arguments are those of `minimize`.
        """
        objectives, space = _checked_objectives(objectives), as_space(bounds)
        points = space.sample(whole_number("samples", samples, 2), rng)
        call = bind(
            lambda *given, **named: _values(objectives, given, named),
            space,
            args if isinstance(args, tuple) else (args,),
            flag("vectorized", vectorized),
            flag("keywords", keywords),
        )
        ranges = []
        for index, column in enumerate(np.transpose(call(points) if vectorized else list(map(call, points)))):
            finite = np.unique(column[np.isfinite(column)])
            if len(finite) < 2:
                raise ValueError(
                    f"objective {index} took the finite values {finite.tolist()} at {len(points)} random "
                    "points, which give it no range: take more samples, or pass ranges to WeightedSum"
                )
            ranges.append((finite[0], finite[-1]))
        return cls(objectives, ranges, weights, penalties=penalties)

    def values(self, /, *args: Any, **named: Any) -> _Array:
        """Return the objectives' own values: shape (m,) for a point, or (n, m)."""
        return _values(self.objectives, args, named)

    def __call__(self, /, *args: Any, **named: Any) -> Any:
        """Return the sum for a point, or for each of several."""
        values = self.values(*args, **named)
        if values.shape[-1] != len(self.ranges):
            raise ValueError(
                f"there are {len(self.ranges)} ranges, but the objectives gave shape {values.shape}"
            )
        terms = zip(self.weights, values.T, self.ranges, strict=True)
        total = sum(weight * ((value - good) / (bad - good)) for weight, value, (good, bad) in terms)
        for weight, limit in self.penalties:
            fun: Any = limit.fun
            returned = _by_name(fun, limit.args, named) if named else fun(np.array(args[0]), *limit.args)
            measured = _last_axis(returned).reshape(*values.shape[:-1], -1)
            excess = measured - np.clip(measured, limit.lower, limit.upper)
            total = total + weight * (excess * excess).sum(axis=-1)
        return total

    def _on_symbols(self, /, *args: Any, **named: Any) -> Any:
        """The same sum, as `cpso.formula` traces it."""
        from cpso.expressions.tracing import inlined

        def call(fun: Any, point: tuple[Any, ...], more: tuple[Any, ...]) -> Any:
            leading, others = place_args(fun, named, more) if named else ((point[0].copy(), *more), {})
            return inlined(fun, leading, others | named)

        point, more = ((), args) if named else (args[:1], args[1:])
        funs = self.objectives
        values: Any = call(funs, point, more) if callable(funs) else [call(fun, point, more) for fun in funs]
        terms = zip(
            self.weights, values if hasattr(values, "__len__") else [values], self.ranges, strict=True
        )
        total = sum(weight * ((value - good) / (bad - good)) for weight, value, (good, bad) in terms)
        for weight, limit in self.penalties:
            returned = call(limit.fun, point, limit.args)
            measured = np.hstack(returned) if isinstance(returned, list | tuple) else returned
            total = total + weight * np.sum((measured - np.clip(measured, limit.lower, limit.upper)) ** 2)
        return total


def _values(objectives: _Objectives, args: tuple[Any, ...], named: dict[str, Any]) -> _Array:
    def call(fun: Callable[..., Any]) -> Any:  # each may overwrite its point, as any objective may
        return _by_name(fun, args, named) if named else fun(np.array(args[0], np.float64), *args[1:])

    return np.atleast_1d(
        _last_axis(call(objectives) if callable(objectives) else list(map(call, objectives)))
    )


def _by_name(fun: Callable[..., Any], args: tuple[Any, ...], variables: dict[str, Any]) -> Any:
    leading, named = place_args(fun, variables, args)
    return fun(*leading, **named, **variables)


def _last_axis(returned: Any) -> _Array:
    """Return values with their kinds along the last axis. A list has an entry for each kind."""
    values = as_numbers(returned, "the functions of a WeightedSum must return real numbers of one shape")
    return values.reshape(values.shape[:2]).T if isinstance(returned, list | tuple) else values


def _checked_objectives(objectives: Any) -> _Objectives:
    if not isinstance(objectives, list | tuple):
        function("objectives, unless a list,", objectives)
        return objectives  # type: ignore[no-any-return]
    for fun in objectives:
        function("each objective", fun)
    return tuple(objectives)


def _checked_penalty(penalty: Any) -> tuple[float, Constraint]:
    if not isinstance(penalty, list | tuple) or len(penalty) != 2 or not isinstance(penalty[1], Constraint):
        raise TypeError(f"each penalty must be a pair (weight, cpso.Constraint); got {reprlib.repr(penalty)}")
    function("a penalty's fun, which does not know the variables' names,", penalty[1].fun)
    return real_number("a penalty's weight", penalty[0], 0), penalty[1]
