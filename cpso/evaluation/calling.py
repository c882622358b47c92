"""Calling the user's function: with its arguments, and for its derivatives."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpso._checks import flag, show
from cpso._notes import add_note
from cpso.problem.returns import as_numbers
from cpso.space import Space
from cpso.workers import Workers

_Array = NDArray[np.float64]

_MOST_NOTED = 30  # variables in the note on an exception


@dataclass(frozen=True)
class Calling:
    """How a run calls the user's function. The fields are keywords of `minimize`, checked."""

    args: tuple[Any, ...] = ()
    vectorized: bool = False
    keywords: bool = False
    jac: Callable[..., Any] | bool = False
    workers: Workers = 1
    asynchronous: bool = False
    seed_keyword: str | None = None
    traced: Any = None  # a formula's trace, its result and the ids of its residuals, if it has been traced


class Function(NamedTuple):
    """A function of a point alone, or of `(n, d)` points if `vectorized`. It pickles if the user's does.

    `derive`, if there is one, returns a pair: what `call` does, and the derivatives of each point's answer.
    """

    call: Callable[[_Array], Any]
    vectorized: bool
    derive: Callable[[_Array], tuple[Any, _Array]] | None = None
    local: bool = False  # it cannot leave this process


def as_function(fun: Any, space: Space, calling: Calling, join: Callable[..., Any] | None = None) -> Function:
    """Return a Python function, bound to its arguments and paired with its `jac`."""
    form = (space, calling.args, calling.vectorized, calling.keywords)
    if calling.seed_keyword is not None:
        return Function(partial(_with_seed, fun, calling.seed_keyword, form, join), calling.vectorized)
    if calling.jac is False:
        return Function(bind(fun, *form, join), calling.vectorized)
    if calling.vectorized and calling.keywords and space.conditional:
        raise TypeError("in a space with a `when`, jac takes one point at a time: leave out vectorized=True")
    call = bind(fun, *form)
    if calling.jac is True:
        return Function(partial(_first, call), calling.vectorized, partial(_derived, space, call, None))
    return Function(call, calling.vectorized, partial(_derived, space, call, bind(calling.jac, *form)))


def _with_seed(fun: Any, keyword: str, form: tuple[Any, ...], join: Any, x: _Array) -> Any:
    """The seed travels as one more column, and is the same for all points of a call."""
    space, args, vectorized, keywords = form
    seeded = partial(fun, **{keyword: int(x.flat[-1])})
    return bind(seeded, space, args, vectorized, keywords, join)(x[..., :-1].copy())


def value_and_derivatives(returned: Any) -> tuple[Any, Any]:
    """Return the two parts of what a function with `jac=True` returned."""
    if not isinstance(returned, tuple | list) or len(returned) != 2:
        raise TypeError(f"with jac=True, fun must return a pair (value, gradient); got {show(returned)}")
    return returned[0], returned[1]


def _first(call: Callable[[_Array], Any], x: _Array) -> Any:
    return value_and_derivatives(call(x))[0]


def _derived(
    space: Space, call: Callable[[_Array], Any], jac: Callable[[_Array], Any] | None, x: _Array
) -> tuple[Any, _Array]:
    """Each function gets a point of its own, which it may overwrite."""
    returned, gradient = (
        value_and_derivatives(call(x.copy())) if jac is None else (call(x.copy()), jac(x.copy()))
    )
    if isinstance(gradient, Mapping):
        return returned, derivatives_by_name(space, gradient, x.shape)
    numbers = np.array(as_numbers(gradient, "jac must give real numbers"))
    if numbers.size != x.size or (x.ndim == 2 and numbers.shape != x.shape and 1 not in x.shape):
        raise ValueError(
            f"jac must give a derivative for each variable, in shape {x.shape}; got {numbers.shape}"
        )
    return returned, numbers.reshape(x.shape)


def derivatives_by_name(space: Space, derivatives: Mapping[str, Any], shape: tuple[int, ...]) -> _Array:
    """Return a gradient from a dict. A variable that it leaves out, as an inactive one may be, gets 0."""
    gradient, entries = np.zeros(shape), {entry.name: entry for entry in space._entries}
    for name, given in derivatives.items():
        if name not in entries:
            raise ValueError(f"jac gives a derivative for {name!r}, which is not a variable")
        numbers = as_numbers(given, f"jac must give real numbers for {name!r}")
        gradient[..., entries[name].indices] = numbers.reshape(*shape[:-1], -1)
    return gradient


def checked_form(
    space: Space, args: Any, vectorized: Any, keywords: Any, text: bool = False
) -> tuple[tuple[Any, ...], bool, bool]:
    """Return `args`, `vectorized` and `keywords`. A `text` needs no keywords to know the options."""
    vectorized, keywords = flag("vectorized", vectorized), flag("keywords", keywords)
    if space.needs_keywords and not keywords and not text:
        raise ValueError(
            f"the options of {space.needs_keywords[0]!r} are not numbers, so they cannot go in an array: "
            "pass keywords=True, and take the variables by name"
        )
    return args if isinstance(args, tuple) else (args,), vectorized, keywords


def bind(
    fun: Callable[..., Any],
    space: Space,
    args: tuple[Any, ...],
    vectorized: bool,
    keywords: bool,
    join: Callable[..., Any] | None = None,
) -> Callable[[NDArray[np.float64]], Any]:
    """Return a function of a point alone, or of `(n, d)` points if `vectorized`. It pickles if `fun` does."""
    if keywords:
        from cpso.problem.keywords import by_name

        return by_name(fun, space, args, vectorized, join)
    return partial(_with_args, fun, args) if args else fun


def blame(
    space: Space, error: BaseException, points: NDArray[np.float64], who: str = "the objective"
) -> None:
    """Add a note to a function's exception that gives the point, or the batch."""
    if len(points) > 1:
        note = f"cpso: {who} was called with these {len(points)} points:\n{points!r}"
    else:
        params = list(space.params(points[0]).items())
        note = f"cpso: {who} was called at the point "
        note += ", ".join(f"{name}={value!r}" for name, value in params[:_MOST_NOTED])
        note += f", and {len(params) - _MOST_NOTED:,} more" if len(params) > _MOST_NOTED else ""
    add_note(error, note)


def _with_args(fun: Callable[..., Any], args: tuple[Any, ...], x: NDArray[np.float64]) -> Any:
    return fun(x, *args)
