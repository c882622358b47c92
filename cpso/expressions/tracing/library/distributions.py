"""Densities, distribution functions and quantiles of scipy.stats."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from cpso.expressions.tracing.library.common import numbers, replaces
from cpso.expressions.tracing.library.special import expit, log_gamma, log_ndtr, ndtr, ndtri
from cpso.expressions.tracing.memory import Passing
from cpso.expressions.tracing.refusals import PLAIN, refuse
from cpso.expressions.tracing.symbols import wrap

_LOG_ROOT_2_PI = 0.5 * math.log(2 * math.pi)
_METHODS = ("pdf", "logpdf", "cdf", "logcdf", "sf", "logsf", "ppf", "isf")
# What each method gives below and above the support
_OUTSIDE = {"pdf": (0.0, 0.0), "cdf": (0.0, 1.0), "sf": (1.0, 0.0)}


class _Family(NamedTuple):
    """A distribution at loc 0 and scale 1. Its functions take its positive shape parameters last."""

    methods: dict[str, Callable[..., Any]]
    low: float = -math.inf
    high: float = math.inf


def _power_log(power: Any, x: Any) -> Any:
    return np.where((power == 0) & (x == 0), 0.0, power * np.log(x))


def _by_hazard(logpdf: Any, hazard: Any, inverse: Any) -> _Family:
    """Return a family on the positive numbers, from its cumulative hazard and the inverse of that."""
    methods = {"logpdf": logpdf, "logsf": lambda *x: -hazard(*x), "cdf": lambda *x: -np.expm1(-hazard(*x))}
    methods |= {"ppf": lambda q, *c: inverse(-np.log1p(-q), *c), "isf": lambda q, *c: inverse(-np.log(q), *c)}
    return _Family(methods, 0)


def _symmetric(logpdf: Any, cdf: Any, ppf: Any, **more: Any) -> _Family:
    return _Family(
        {"logpdf": logpdf, "cdf": cdf, "sf": lambda x: cdf(-x), "ppf": ppf, "isf": lambda q: -ppf(q)} | more
    )


_NORM = _symmetric(
    lambda x: -0.5 * x * x - _LOG_ROOT_2_PI, ndtr, ndtri, logcdf=log_ndtr, logsf=lambda x: log_ndtr(-x)
)
_LOGNORM: dict[str, Any] = {
    name: lambda x, s, f=_NORM.methods[name]: f(np.log(x) / s) for name in ("cdf", "sf", "logcdf", "logsf")
}
_LOGNORM |= {
    "logpdf": lambda x, s: np.where(
        x == 0, -math.inf, _NORM.methods["logpdf"](np.log(x) / s) - np.log(s * x)
    ),
    "ppf": lambda q, s: np.exp(s * ndtri(q)),
    "isf": lambda q, s: np.exp(-s * ndtri(q)),
}
_FAMILIES = {
    "norm": _NORM,
    "lognorm": _Family(_LOGNORM, 0),
    "expon": _by_hazard(lambda x: -x, lambda x: x, lambda h: h),
    "weibull_min": _by_hazard(
        lambda x, c: np.log(c) + _power_log(c - 1, x) - x**c, lambda x, c: x**c, lambda h, c: h ** (1 / c)
    ),
    "logistic": _symmetric(
        lambda x: -np.abs(x) - 2 * np.log1p(np.exp(-np.abs(x))), expit, lambda q: np.log(q / (1 - q))
    ),
    "cauchy": _symmetric(
        lambda x: -np.log(math.pi * (1 + x * x)),
        lambda x: np.arctan2(1, -x) / math.pi,
        lambda q: np.tan(math.pi * (q - 0.5)),
    ),
    "laplace": _symmetric(
        lambda x: -np.abs(x) - math.log(2),
        lambda x: np.where(x > 0, 1 - 0.5 * np.exp(-x), 0.5 * np.exp(x)),
        lambda q: np.where(q > 0.5, -np.log(2 - 2 * q), np.log(2 * q)),
    ),
    "uniform": _Family(
        {"logpdf": lambda x: 0 * x, "cdf": lambda x: x, "sf": lambda x: 1 - x, "ppf": lambda q: q}, 0, 1
    ),
    "gamma": _Family({"logpdf": lambda x, a: _power_log(a - 1, x) - x - log_gamma(a)}, 0),
    "beta": _Family(
        {
            "logpdf": lambda x, a, b: (
                _power_log(a - 1, x)
                + _power_log(b - 1, 1 - x)
                + log_gamma(a + b)
                - log_gamma(a)
                - log_gamma(b)
            )
        },
        0,
        1,
    ),
    "t": _Family(
        {
            "logpdf": lambda x, df: (
                log_gamma((df + 1) / 2)
                - log_gamma(df / 2)
                - 0.5 * (np.log(df * math.pi) + (df + 1) * np.log1p(x * x / df))
            )
        }
    ),
}


def _standard(family: _Family, method: str, x: Any, shapes: list[Any]) -> Any:
    """Return a method's value at loc 0 and scale 1. One that is missing is found from its twin."""
    if method in ("ppf", "isf"):
        ends = (family.low, family.high)[:: 1 if method == "ppf" else -1]
        inside = np.where((x > 0) & (x < 1), family.methods[method](x, *shapes), math.nan)
        return np.where(x == 0, ends[0], np.where(x == 1, ends[1], inside))
    if method in family.methods:
        value = family.methods[method](x, *shapes)
    else:
        value = (np.log if method[:3] == "log" else np.exp)(family.methods[_twin(method)](x, *shapes))
    below, above = np.log(_OUTSIDE[method[3:]]) if method[:3] == "log" else _OUTSIDE[method]
    value = value if family.low == -math.inf else np.where(x < family.low, below, value)
    return value if family.high == math.inf else np.where(x > family.high, above, value)


def _twin(method: str) -> str:
    return method[3:] if method[:3] == "log" else f"log{method}"


def _evaluate(method: str, distribution: Any, /, *args: Any, **named: Any) -> Any:
    name = distribution.name
    family = _FAMILIES.get(name) if type(distribution).__module__.startswith("scipy.") else None
    if family is None or not {method, _twin(method)} & family.methods.keys():
        refuse(f"calls {name}.{method} on a variable", f"Write it with NumPy and scipy.special, or {PLAIN}")
    names = ["q" if method in ("ppf", "isf") else "x", *(distribution.shapes or "").replace(",", " ").split()]
    defaults = dict.fromkeys(names, inspect.Parameter.empty) | {"loc": 0.0, "scale": 1.0}
    kind = inspect.Parameter.POSITIONAL_OR_KEYWORD
    signature = inspect.Signature(
        [inspect.Parameter(key, kind, default=value) for key, value in defaults.items()]
    )
    given = defaults | signature.bind(*args, **named).arguments
    x, *shapes, loc, scale = (wrap(each.graph, each.ids) for each in numbers(*given.values()))
    for shape in (scale, *shapes):
        scale = np.where(shape > 0, scale, math.nan)
    if method in ("ppf", "isf"):
        return _standard(family, method, x, shapes) * scale + loc
    value = _standard(family, method, (x - loc) / scale, shapes)
    return value / scale if method == "pdf" else value - np.log(scale) if method == "logpdf" else value


class _Frozen(Passing):
    """`norm(loc, scale)` and the like, for parameters that depend on the variables."""

    def __init__(self, dist: Any, /, *args: Any, **kwds: Any) -> None:
        self.dist, self.args, self.kwds = dist, args, kwds

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        if name not in _METHODS:
            refuse(f"asks a distribution that depends on a variable for .{name}", f"Write it out, or {PLAIN}")
        return replaces()(partial(_of_frozen, name, self))


def _of_frozen(method: str, frozen: Any, x: Any) -> Any:
    return _evaluate(method, frozen.dist, x, *frozen.args, **frozen.kwds)


def _counted(logarithm: bool, distribution: Any, k: Any, mu: Any) -> Any:
    k, mu = (wrap(each.graph, each.ids) for each in numbers(k, mu))
    value = np.where((k >= 0) & (k == np.floor(k)), _power_log(k, mu) - mu - log_gamma(k + 1), -math.inf)
    value = np.where(mu >= 0, value, math.nan)
    return value if logarithm else np.exp(value)


replaces("scipy.stats:rv_continuous.__call__")(lambda *args, **named: _Frozen(*args, **named))
replaces("scipy.stats:poisson.logpmf")(partial(_counted, True))
replaces("scipy.stats:poisson.pmf")(partial(_counted, False))
for _method in _METHODS:
    replaces(f"scipy.stats:rv_continuous.{_method}")(partial(_evaluate, _method))
    replaces(f"scipy.stats._distn_infrastructure:rv_continuous_frozen.{_method}")(
        partial(_of_frozen, _method)
    )
