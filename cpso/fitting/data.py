"""The data of a fit, as people have them, and the model bound to its predictors."""

from __future__ import annotations

import inspect
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpso._checks import show
from cpso.evaluation.formula import Formula
from cpso.evaluation.residuals import values_in
from cpso.problem.misfit import in_pairs, numbers_of
from cpso.problem.simulation import Simulation
from cpso.space import Space

_Array = NDArray[np.float64]


def predictors(x: Any, name: str = "x") -> Any:
    """Return a copy of `x` with arrays for its numbers. Tables and other objects stay such."""
    if isinstance(x, Mapping):
        return {key: predictors(column, f"{name}[{key!r}]") for key, column in x.items()}
    if hasattr(x, "iloc") and x.ndim == 2:
        for key in x.columns[x.isna().any()]:
            _refuse_missing(np.where(x[key].isna(), np.nan, 0), f"{name}[{key!r}]")
        return x.copy()
    if isinstance(x, list | tuple) and any(np.iterable(part) and not isinstance(part, str) for part in x):
        parts = tuple(predictors(part, f"{name}[{k}]") for k, part in enumerate(x))
        alike = all(type(part) is np.ndarray and part.dtype.kind in "fc" for part in parts)
        return np.array(parts) if alike and len({part.shape for part in parts}) == 1 else parts
    if not (isinstance(x, list | tuple | range) or hasattr(x, "__array__")):
        return x
    if isinstance(x, list | tuple) and any(entry is None for entry in x):
        x = [np.nan if entry is None else entry for entry in x]
    try:
        numbers = numbers_of(x, name)
    except TypeError:  # labels, or dates
        return np.array(x)
    _refuse_missing(numbers, name)
    return numbers.copy()


def observations(y: Any, name: str = "y") -> NDArray[Any]:
    """Return a copy of `y` as one array."""
    if isinstance(y, list | tuple) and any(entry is None for entry in y):
        y = [np.nan if entry is None else entry for entry in y]
    numbers = np.array(numbers_of(y, name), order="C", ndmin=1)
    _refuse_missing(numbers, name)
    if not numbers.size:
        raise ValueError(f"{name} is empty")
    return numbers


def _refuse_missing(numbers: NDArray[Any], name: str) -> None:
    if (bad := ~np.isfinite(numbers)).any():
        kind = "missing (NaN)" if np.isnan(numbers[bad][0]) else "infinite"
        raise ValueError(
            f"{name} must be finite, but its value at {_place(bad)} is {kind}"
            + f", and {bad.sum() - 1:,} more are not finite" * bool(bad.sum() > 1)
            + ". Leave those rows out of the data, as a table's dropna() does"
        )


def _place(mask: NDArray[np.bool_]) -> str:
    return f"index {', '.join(map(str, np.argwhere(np.atleast_1d(mask))[0]))}"


def errors(sigma: Any, y: NDArray[Any], sets: list[int]) -> dict[str, _Array]:
    """Return `sigma` or `whiten` for a `Misfit`. `sets` is as in a `Model`."""
    if sigma is None:
        return {}
    if isinstance(sigma, list | tuple) and len(sigma) == len(sets) and not any(map(np.iterable, sigma)):
        sigma = np.repeat(sigma, sets)
    given = observations(sigma, "sigma")
    if y.ndim == 1 and y.size > 1 and given.shape == (y.size, y.size):
        return {"whiten": _whitening(given, y)}
    try:
        given = given.reshape(y.shape) if given.size == y.size and 1 in (given.ndim, y.ndim) else given
        spread = np.broadcast_to(given, y.shape)
    except ValueError:
        raise ValueError(
            f"sigma must be one number, or have the same length as y: y has shape {y.shape}, "
            f"and sigma has {given.shape}"
        ) from None
    if given.dtype.kind == "c" and y.dtype.kind != "c":
        raise TypeError("sigma is complex, but y is real")
    if (bad := (given.real <= 0) | ((given.imag <= 0) & (given.dtype.kind == "c"))).any():
        raise ValueError(
            f"sigma must be positive, but it is {given[bad][0]:g} at {_place(bad)}. A sigma of zero "
            "would give that point infinite weight"
        )
    return {"sigma": np.repeat(in_pairs(spread), y.itemsize // spread.itemsize)}


def _whitening(covariance: NDArray[Any], y: NDArray[Any]) -> _Array:
    if "c" in (y.dtype.kind, covariance.dtype.kind):
        raise TypeError(
            "a covariance matrix as sigma is for real data. Fit the real and imaginary parts as one row"
        )
    with suppress(np.linalg.LinAlgError):
        if np.abs(covariance - covariance.T).max() <= 1e-8 * covariance.max():
            return np.linalg.inv(np.linalg.cholesky(covariance)).astype(np.float64)
    raise ValueError("a matrix as sigma is the covariance of y, and must be symmetric and positive definite")


@dataclass(frozen=True, eq=False)
class _ByPosition:
    """A model as a function of a point."""

    model: Any
    x: Any
    args: tuple[Any, ...]

    def __call__(self, point: _Array) -> Any:
        model = self.model.plain if isinstance(self.model, Formula) else self.model
        return model(self.x, *point, *self.args)

    def _on_symbols(self, point: Any) -> Any:
        from cpso.expressions.tracing import inlined

        return inlined(self.model.fun, (self.x, *point, *self.args), {})


@dataclass(frozen=True, eq=False)
class Model:
    """The user's `model(x, a, b, ...)`, with its predictors.

    by_name: it takes the parameters as keywords
    sets:    the size of each data set, if y is a list of them
    """

    given: Any
    x: Any
    args: tuple[Any, ...]
    by_name: bool
    sets: list[int]

    @property
    def is_program(self) -> bool:
        """A `Program` gets the parameters alone."""
        return hasattr(self.given, "_launcher")

    @property
    def plain(self) -> Any:
        """The function itself."""
        fun = self.given.fun if isinstance(self.given, Simulation) else self.given
        return fun.plain if isinstance(fun, Formula) else fun

    def bound(self, fun: Any) -> Any:
        """Return the model, or its `jac`, as a run calls it with `run_args`."""
        if self.by_name or self.is_program:
            return fun
        if isinstance(fun, Simulation):
            return Simulation(self.bound(fun.fun), timeout=fun.timeout, catch=fun.catch, log=fun.log)
        if isinstance(fun, Formula):
            return Formula(_ByPosition(fun, self.x, self.args)._on_symbols, fun.changing, fun.check)
        return _ByPosition(fun, self.x, self.args)

    @property
    def run_args(self) -> tuple[Any, ...]:
        """The run's `args`."""
        return self.args if self.is_program else (self.x, *self.args) if self.by_name else ()

    def labels(self, space: Space) -> tuple[str, ...]:
        """Return the names of the parameters. Pairs take those in the model's signature."""
        with suppress(TypeError, ValueError):
            if not (self.by_name or self.is_program):
                listed = inspect.signature(self.plain).parameters.values()
                names = [each.name for each in listed if each.kind <= each.POSITIONAL_OR_KEYWORD]
                if len(names) > len(space):
                    return tuple(names[1 : len(space) + 1])
        return space.names

    def check(self, space: Space) -> None:
        """Refuse bounds that the model's signature has no place for."""
        try:
            signature = inspect.signature(self.plain)
        except (TypeError, ValueError):
            return
        if self.args or self.is_program:
            return
        try:
            if self.by_name:
                signature.bind(None, **dict.fromkeys(space.variables))
            else:
                signature.bind(None, *space.names)
        except TypeError as error:
            given = show(list(space.variables)) if self.by_name else f"{len(space)} pairs"
            raise TypeError(
                f"the model must take x and then each parameter, but it takes {signature}, and the "
                f"bounds have {given}: {error}"
            ) from None

    def at(self, x: Any, space: Space, point: _Array, output: str | None) -> Any:
        """Return the model's values."""
        if self.is_program:
            raise TypeError(
                "a Program does not take x, so it has only its values at the data: call predict()"
            )
        if self.by_name:
            from cpso.problem.keywords import by_name

            call = by_name(self.plain, space, (x, *self.args), False)
            return values_in(call(point), output)
        return values_in(self.plain(x, *point, *self.args), output)
