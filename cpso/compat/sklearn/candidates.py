"""From the parameters of a search, in cpso's forms or in RandomizedSearchCV's, to a `Space` and back."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from numbers import Real as Number
from typing import Any

import numpy as np

from cpso._checks import show
from cpso._notes import add_note
from cpso.space import Choice, Integer, Real, Space

_Variable = Real | Integer | Choice
_IsWhole = Callable[[str, Mapping[str, Any]], bool]  # of a parameter that has a pair of limits in a dict

_BRANCH = "the dict"  # the variable that picks one from a list
_TAIL = 1e-3  # of a distribution, which is left out at an end that has no limit
_DRAWS = 1000  # from a distribution that has no quantiles


@dataclass
class _Parameter:
    """One that several dicts give alike is searched as one."""

    name: str
    given: Any
    variable: _Variable
    decode: Callable[[Any], Any] | None  # None if the variable is the value itself
    branches: list[int] = field(default_factory=list)


class Candidates:
    """The `space` to search, and the estimator's parameters at each of its points."""

    def __init__(self, given: Any, rng: np.random.RandomState, is_whole: _IsWhole) -> None:
        """Read a Space, a dict or a list of dicts."""
        self._parameters: dict[str, _Parameter] | None = None  # by the names of their variables
        if isinstance(given, Space):
            self.space = given
            return
        branches = [given] if isinstance(given, Mapping) else given
        if not branches or not all(isinstance(branch, Mapping) for branch in branches):
            raise TypeError(
                f"space must be a dict by parameter, a list of them or a Space; got {show(given)}"
            )
        found = _gather(branches, rng, is_whole)
        names = [each.name for each in found]
        # An expression can name only a variable that is a parameter's value, and its only one.
        self._parameters = {
            each.name if names.count(each.name) == 1 and not each.decode else f"{each.name} ({k})": each
            for k, each in enumerate(found)
        }
        variables = {name: _within(each, len(branches)) for name, each in self._parameters.items()}
        if len(branches) > 1 or not variables:
            variables = {_BRANCH: Choice([f"number {k}" for k in range(len(branches))]), **variables}
        try:
            self.space = Space(variables)
        except ValueError as error:
            if hidden := sorted(set(names) - variables.keys()):
                add_note(error, f"cpso: to use one of {hidden} in an expression, make it one cpso variable")
            raise

    def parameters(self, params: dict[str, Any]) -> dict[str, Any]:
        """Return what `set_params` takes, for a point by name."""
        if self._parameters is None:
            return params
        return {
            each.name: each.decode(params[name]) if each.decode else params[name]
            for name, each in self._parameters.items()
            if name in params
        }


def _gather(
    branches: list[Mapping[str, Any]], rng: np.random.RandomState, is_whole: _IsWhole
) -> list[_Parameter]:
    found: list[_Parameter] = []
    for number, branch in enumerate(branches):
        for name, given in branch.items():
            new = _Parameter(name, given, *_read(name, branch, rng, is_whole))
            twin = next((each for each in found if _alike(each, new)), new)
            if twin is new:
                found.append(new)
            twin.branches.append(number)
    return found


def _alike(first: _Parameter, second: _Parameter) -> bool:
    if first.name != second.name or type(first.variable) is not type(second.variable):
        return False
    if first.given is second.given:
        return True
    if first.decode or second.decode or repr(first.variable) != repr(second.variable):
        return False
    options = [getattr(each.variable, "options", ()) for each in (first, second)]
    return all(a is b or (isinstance(a, str | Number) and a == b) for a, b in zip(*options, strict=False))


def _within(parameter: _Parameter, count: int) -> _Variable:
    """Return its variable, active only in the dicts that have it."""
    variable = parameter.variable
    if len(parameter.branches) == count:
        return variable
    if callable(variable.when):
        raise TypeError(f"in a list of dicts, the `when` of {parameter.name!r} must be a text")
    chosen = " or ".join(f"`{_BRANCH}` == 'number {number}'" for number in parameter.branches)
    return replace(variable, when=f"({chosen}) and ({variable.when})" if variable.when else chosen)


def _read(
    name: str, branch: Mapping[str, Any], rng: np.random.RandomState, is_whole: _IsWhole
) -> tuple[_Variable, Any]:
    """Return a variable, and what turns its value into the parameter's."""
    given = branch[name]
    if isinstance(given, _Variable):
        return given, None
    if hasattr(given, "ppf"):
        return _distribution(name, given)
    if hasattr(given, "rvs"):
        return _options([given.rvs(random_state=rng) for _ in range(_DRAWS)])
    if isinstance(given, range) and given:
        return Integer(*sorted((given[0], given[-1])), step=abs(given.step)), None
    if isinstance(given, tuple) and _is_pair_of_limits(given, branch.keys() - {name}):
        return (Integer if is_whole(name, branch) else Real)(*given), None
    if isinstance(given, str | bytes | Mapping) or not isinstance(given, Iterable):
        raise TypeError(
            f"the parameter {name!r} must have a list of values, a SciPy distribution, (low, high) or one of "
            f"cpso's variables; got {show(given)}. Put a single value in a list"
        )
    options = sorted(given, key=repr) if isinstance(given, set | frozenset) else list(given)
    if not options:
        raise ValueError(f"the parameter {name!r} must have at least one value; got {show(given)}")
    return _options(options)


def _is_pair_of_limits(given: tuple[Any, ...], others: Collection[str]) -> bool:
    """Tell (0, 1) and (1, "2 * max_depth") from ("l1", "l2") and (True, False), which are options."""

    def is_limit(entry: Any) -> bool:
        if isinstance(entry, str):
            return any(word in others for word in re.findall(r"\w+", entry))
        if callable(entry):
            uses = getattr(getattr(entry, "__code__", None), "co_varnames", ())
            return any(name in others for name in uses[:1])
        return isinstance(entry, Number) and not isinstance(entry, bool)

    return len(given) == 2 and all(map(is_limit, given))


def _options(options: list[Any]) -> tuple[_Variable, Any]:
    """A Choice takes 1 and 1.0 for the same, where scikit-learn reads a count and a share."""
    choice = Choice(options)
    if len(choice.options) == len(options) or len(set(map(type, options))) == 1:
        return choice, None
    return Integer(0, len(options) - 1), options.__getitem__


def _distribution(name: str, given: Any) -> tuple[_Variable, Any]:
    """Three kinds have a variable of their own. Any other is searched by its quantile."""
    kind = getattr(getattr(given, "dist", None), "name", None)
    low, middle, high = map(float, given.ppf([0, 0.5, 1]))
    if not np.isfinite(middle):
        raise ValueError(f"the distribution of {name!r} has no median, so its arguments are not valid")
    if kind == "uniform":
        return Real(low, high), None
    if kind == "randint":
        return Integer(low + 1, high), None  # SciPy's quantile 0 lies one below the first value
    if (
        kind in ("loguniform", "reciprocal")
        and low > 0
        and np.isclose(middle / low, high / middle, rtol=1e-9)
    ):
        return Real(low, high, log=True), None
    whole = hasattr(given, "pmf")
    first = 0.0 if np.isfinite(low) and low != 0 and not whole else _TAIL  # few parameters may be 0
    return Real(first, 1.0 if np.isfinite(high) else 1 - _TAIL), partial(_quantile, given, whole)


def _quantile(distribution: Any, whole: bool, share: float) -> float:
    value = float(distribution.ppf(share))
    return int(value) if whole and value.is_integer() else value
