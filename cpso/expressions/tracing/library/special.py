"""Special functions of real numbers, for scipy.special and math."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from cpso.expressions.tracing.library import coefficients as tables
from cpso.expressions.tracing.library.common import (
    constant,
    frozen,
    horner,
    looked_up,
    numbers,
    replaces,
    with_derivatives,
)
from cpso.expressions.tracing.paths import fail_if
from cpso.expressions.tracing.refusals import PLAIN, refuse
from cpso.expressions.tracing.symbols import Symbol, has_symbols, wrap

_ROOT_2, _ROOT_PI, _ROOT_2_PI = math.sqrt(2), math.sqrt(math.pi), math.sqrt(2 * math.pi)
_ERF_SERIES = [
    2 / _ROOT_PI * (-1) ** k / (math.factorial(k) * (2 * k + 1)) for k in range(13)
]  # For |x| < 1/2
_BERNOULLI = [1 / 6, -1 / 30, 1 / 42, -1 / 30, 5 / 66, -691 / 2730, 7 / 6]  # B2, B4 and so on
_SHIFT = 10  # From here on, Stirling's series with those is exact to rounding.
_FACTORIALS = np.array([math.factorial(n) for n in range(171)], float)
_HIGHEST_ORDER = 16  # Beyond it, the power series of J cancels too much.


def _erfcx_right(x: Any) -> Any:
    """The form of Shepherd and Laframboise (1981), for x >= 0."""
    return horner(tables.ERFCX, 1 - 7.5 / (x + 3.75)) / (1 + 2 * x)


def _erfcx(x: Any) -> Any:
    right = _erfcx_right(np.where(x < 0, -x, x))
    return np.where(x < 0, 2 * np.exp(x * x) - right, right)


def _erfc(x: Any) -> Any:
    bell = np.exp(-x * x)
    tail = bell * _erfcx_right(np.abs(x))
    return with_derivatives(np.where(x < 0, 2 - tail, np.where(x == 0, 1.0, tail)), (x, -2 / _ROOT_PI * bell))


def _erf(x: Any) -> Any:
    bell = np.exp(-x * x)
    far = np.copysign(1 - bell * _erfcx_right(np.abs(x)), x)
    value = np.where(np.abs(x) < 0.5, x * horner(_ERF_SERIES, x * x), far)
    return with_derivatives(value, (x, 2 / _ROOT_PI * bell))


def ndtr(x: Any) -> Any:
    """Return the standard normal distribution function."""
    return 0.5 * _erfc(x * (-1 / _ROOT_2))


def log_ndtr(x: Any) -> Any:
    """Return its logarithm, also far out in the tails."""
    scaled, exponent = 0.5 * _erfcx_right(np.where(x < 0, -x, x) / _ROOT_2), -0.5 * x * x
    return np.where(x < 0, np.log(scaled) + exponent, np.log1p(-scaled * np.exp(exponent)))


def _inverse_erf(centre: Any, tail: Any) -> Any:
    """Return the x with erf(x) = centre and erfc(|x|) = tail. The smaller is the accurate one."""
    size, rest = frozen(np.abs(centre)), frozen(tail)
    t = np.sqrt(-2 * np.log(rest / 2))  # Abramowitz and Stegun, 26.2.23; and then Halley's steps
    x = (
        t - horner([2.515517, 0.802853, 0.010328], t) / horner([1, 1.432788, 0.189269, 0.001308], t)
    ) / _ROOT_2
    x = np.where(size < 0.01, size * _ROOT_PI / 2, x)
    for _ in range(3):
        grown = np.exp(0.5 * x * x)
        step = np.where(size < 0.5, (_erf(x) - size) * grown * grown, rest * grown * grown - _erfcx_right(x))
        x = x - step / (2 / _ROOT_PI + x * step)
    x = np.copysign(np.where(rest == 0, math.inf, x), centre)
    return with_derivatives(x, (centre, _ROOT_PI / 2 * np.exp(x * x)))


def ndtri(p: Any) -> Any:
    """Return the inverse of `ndtr`."""
    return _ROOT_2 * _inverse_erf(2 * p - 1, 2 * np.minimum(p, 1 - p))


def _shifted(x: Any) -> tuple[Any, Any, list[Any]]:
    """Reflect x to the right of 0, and shift it up. Return where it was small, the result, and the steps."""
    x = np.where(x < 0, 1 - x, x)
    return x < _SHIFT, np.where(x < _SHIFT, x + _SHIFT, x), [x + k for k in range(_SHIFT)]


def _stirling(z: Any) -> Any:
    return horner([b / ((2 * k + 2) * (2 * k + 1)) for k, b in enumerate(_BERNOULLI)], 1 / (z * z)) / z


def _sin_pi(x: Any) -> Any:
    nearest = np.rint(x)
    return np.sin(math.pi * (x - nearest)) * np.where(np.rint(nearest / 2) == nearest / 2, 1.0, -1.0)


def _digamma(x: Any) -> Any:
    small, z, steps = _shifted(x)
    series = horner([b / (2 * k + 2) for k, b in enumerate(_BERNOULLI)], 1 / (z * z)) / (z * z)
    right = np.log(z) - 0.5 / z - series - np.where(small, sum(1 / step for step in steps), 0.0)
    left = np.where(x == np.rint(x), math.nan, right - math.pi / np.tan(math.pi * (x - np.rint(x))))
    return np.where(x < 0, left, right)


def _gamma(x: Any) -> Any:
    small, z, steps = _shifted(x)
    z, whole = np.minimum(z, 200), x == np.rint(x)
    half = z ** (0.5 * z - 0.25)  # Its square would overflow before the result does.
    right = (
        half * np.exp(-z) * _ROOT_2_PI * np.exp(_stirling(z)) * half / np.where(small, math.prod(steps), 1.0)
    )
    value = np.where(x < 0, np.where(whole, math.nan, math.pi / (_sin_pi(x) * right)), right)
    listed = whole & (x >= 1) & (x <= len(_FACTORIALS))
    value = np.where(listed, looked_up(_FACTORIALS, np.where(listed, x - 1, 0).astype(int)), value)
    return with_derivatives(value, (x, value * _digamma(x)))


def _gammaln(x: Any) -> Any:
    small, z, steps = _shifted(x)
    right = (z - 0.5) * (np.log(z) - 1) + (math.log(_ROOT_2_PI) - 0.5) + _stirling(z)
    right = right - np.log(np.where(small, math.prod(steps), 1.0))
    value = np.where(x < 0, np.log(math.pi / np.abs(_sin_pi(x))) - right, right)
    return with_derivatives(np.where((x == 1) | (x == 2), 0.0, value), (x, _digamma(x)))


def _betaln(a: Any, b: Any) -> Any:
    return _gammaln(a) + _gammaln(b) - _gammaln(a + b)


def _beta(a: Any, b: Any) -> Any:
    return np.where(a + b < 171, _gamma(a) / _gamma(a + b) * _gamma(b), np.exp(_betaln(a, b)))


def _binom(n: Any, k: Any) -> Any:
    value = 1 / ((n + 1) * _beta(k + 1, n - k + 1))
    whole = (n == np.rint(n)) & (k == np.rint(k))
    exact = np.where((k < 0) | (k > n), 0.0, np.rint(value))
    return np.where(whole & (n >= 0), with_derivatives(exact, (value, 1)), value)


def _waves(n: int, x: Any) -> tuple[Any, Any]:
    """Return J and Y of the order 0 or 1 for x >= 8, in Hankel's form."""
    t, phase, size = 128 / (x * x) - 1, x - (2 * n + 1) * math.pi / 4, np.sqrt(2 / math.pi / x)
    p, q = horner(tables.P[n], t), horner(tables.Q[n], t) / x
    return size * (p * np.cos(phase) - q * np.sin(phase)), size * (p * np.sin(phase) + q * np.cos(phase))


def _j(n: int, x: Any) -> Any:
    near, far = horner(tables.J[n], x * x / 32 - 1), _waves(n, np.abs(x))[0]
    return np.where(np.abs(x) < 8, near * x if n else near, far * np.sign(x) if n else far)


def _y(n: int, x: Any) -> Any:
    regular, t = np.log(x) * _j(n, x), x * x / 32 - 1
    near = 2 / math.pi * (regular - 1 / x if n else regular) + horner(tables.Y[n], t) * (x if n else 1)
    return np.where(x < 8, np.where(x == 0, -math.inf, near), _waves(n, x)[1])


def _scaled_i(n: int, x: Any) -> Any:
    size = np.abs(x)
    near, far = horner(tables.I_NEAR[n], size / 4 - 1), horner(tables.I_FAR[n], 16 / size - 1) / np.sqrt(size)
    return np.where(size < 8, near * x if n else near, far * np.sign(x) if n else far)


def _i(n: int, x: Any) -> Any:
    return _scaled_i(n, x) * np.exp(np.abs(x))


def _k(n: int, x: Any) -> Any:
    near, singular = horner(tables.K_NEAR[n], x * x / 2 - 1), np.log(x / 2) * _i(n, x)
    far = horner(tables.K_FAR[n], 4 / x - 1) * np.exp(-x) / np.sqrt(x)
    return np.where(x < 2, np.where(x == 0, math.inf, near / x + singular if n else near - singular), far)


@replaces("scipy.special:jv")
def _jv(v: Any, z: Any) -> Any:
    """The recurrence is stable where x is above the order, and the power series serves below it."""
    order, x = constant(v, "the order of a Bessel function"), _real(z)[0]
    if np.ndim(order) or order != int(order) or abs(order) > _HIGHEST_ORDER:
        refuse(f"calls jv with the order {order}", f"Pass one whole order up to {_HIGHEST_ORDER}, or {PLAIN}")
    n, values = abs(int(order)), [_j(0, x), _j(1, x)]
    for k in range(1, n):
        values.append(2 * k / x * values[k] - values[k - 1])
    series = [(-0.25) ** k / (2**n * math.factorial(k) * math.factorial(n + k)) for k in range(n + 12)]
    value = values[n] if n < 2 else np.where(np.abs(x) < n, x**n * horner(series, x * x), values[n])
    return -value if order < 0 and n % 2 else value


def expit(x: Any) -> Any:
    """Return the logistic function."""
    value, grown = 1 / (1 + np.exp(-x)), np.exp(-np.abs(x))
    return with_derivatives(value, (x, grown / (1 + grown) ** 2))


def _times(x: Any, logarithm: Any, y: Any) -> Any:
    return np.where((x == 0) & (y == y) & ~np.isfinite(logarithm), 0.0, x * logarithm)


def _relative_entropy(x: Any, y: Any) -> Any:
    edge = np.where((x == 0) & (y >= 0), 0.0, math.inf + 0 * (x + y))
    return np.where((x > 0) & (y > 0), x * np.log(x / y), edge)


def _exprel(x: Any) -> Any:
    return np.where(np.abs(x) < 1e-3, horner([1, 1 / 2, 1 / 6, 1 / 24, 1 / 120], x), np.expm1(x) / x)


_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "erf": _erf,
    "erfc": _erfc,
    "erfcx": _erfcx,
    "erfinv": lambda y: _inverse_erf(y, 1 - np.abs(y)),
    "erfcinv": lambda y: _inverse_erf(1 - y, np.minimum(y, 2 - y)),
    "ndtr": ndtr,
    "log_ndtr": log_ndtr,
    "ndtri": ndtri,
    "gamma": _gamma,
    "gammaln": _gammaln,
    "loggamma": lambda x: np.where(x < 0, math.nan, _gammaln(x)),
    "rgamma": lambda x: np.where(x <= 0, _sin_pi(x) * _gamma(1 - x) / math.pi, 1 / _gamma(x)),
    "digamma": _digamma,
    "factorial": lambda n: np.where(n < 0, 0.0, _gamma(n + 1)),
    "beta": _beta,
    "betaln": _betaln,
    "binom": _binom,
    "comb": lambda n, k: np.where((k > n) | (k < 0), 0.0, _binom(n, k)),
    "expit": expit,
    "log_expit": lambda x: np.where(x < 0, x - np.log1p(np.exp(x)), -np.log1p(np.exp(-x))),
    "logit": lambda p: np.log(p / (1 - p)),
    "xlogy": lambda x, y: _times(x, np.log(y), y),
    "xlog1py": lambda x, y: _times(x, np.log1p(y), y),
    "entr": lambda x: np.where(x < 0, -math.inf, -_times(x, np.log(x), x)),
    "rel_entr": _relative_entropy,
    "kl_div": lambda x, y: _relative_entropy(x, y) - x + y,
    "huber": lambda d, r: np.where(
        d < 0, math.inf, np.where(np.abs(r) <= d, r * r / 2, d * (np.abs(r) - d / 2))
    ),
    "pseudo_huber": lambda d, r: np.where(d < 0, math.inf, r * r / (1 + np.hypot(1, r / d))),
    "exprel": _exprel,
    "boxcox": lambda x, power: np.log(x) * _exprel(power * np.log(x)),
    "exp10": lambda x: 10.0**x,
}
_FUNCTIONS |= {name: getattr(np, name) for name in ("cbrt", "exp2", "expm1", "log1p")}
for _n in (0, 1):
    _FUNCTIONS |= {f"{f.__name__[1]}{_n}": partial(f, _n) for f in (_j, _y, _i, _k)}
    _FUNCTIONS[f"i{_n}e"] = partial(_scaled_i, _n)


def _real(*values: Any) -> list[Any]:
    """Return real symbols, and the constants among the values as NumPy's numbers."""
    symbols = numbers(*values)
    if any(symbol.kind == "c" for symbol in symbols):
        refuse("takes a special function of a complex number", f"Pass real numbers, or {PLAIN}")
    return [wrap(symbol.graph, symbol.ids) for symbol in symbols]


def _of_math(function: Callable[[Any], Any]) -> Callable[[Any], Any]:
    def call(x: Any) -> Any:
        value = function(*_real(x))
        if function in (_gamma, _gammaln):
            fail_if((x <= 0) & (x == np.rint(x)), ValueError("math domain error"))
            fail_if(np.isinf(value), OverflowError("math range error"))
        return Symbol(value.graph, value.ids, "f", plain=True)

    return call


for _name, _function in _FUNCTIONS.items():
    replaces(f"scipy.special:{_name}")(lambda *args, function=_function: function(*_real(*args)))
for _name, _function in {"erf": _erf, "erfc": _erfc, "gamma": _gamma, "lgamma": _gammaln}.items():
    replaces(f"math:{_name}")(_of_math(_function))
replaces("i0")(lambda x: _i(0, *_real(x)))


def _below_the_top(x: Any, axis: Any) -> tuple[Any, Any]:
    top = frozen(np.max(x, axis, keepdims=True))
    top = np.where(np.isfinite(top), top, 0.0)
    return x - top, top


@replaces("scipy.special:logsumexp")
def _logsumexp(a: Any, axis: Any = None, b: Any = None, keepdims: bool = False) -> Any:
    a, weights = _real(a, 1 if b is None else b)
    a = a if b is None else np.where(weights == 0, -math.inf, a)
    below, top = _below_the_top(a, axis)
    terms = np.exp(below) if b is None else weights * np.exp(below)
    result = np.log(np.sum(terms, axis, keepdims=True)) + top
    return result if keepdims else np.squeeze(result, axis)


@replaces("scipy.special:softmax")
def _softmax(x: Any, axis: Any = None) -> Any:
    terms = np.exp(_below_the_top(_real(x)[0], axis)[0])
    return terms / np.sum(terms, axis, keepdims=True)


@replaces("scipy.special:log_softmax")
def _log_softmax(x: Any, axis: Any = None) -> Any:
    below = _below_the_top(_real(x)[0], axis)[0]
    return below - np.log(np.sum(np.exp(below), axis, keepdims=True))


def log_gamma(x: Any) -> Any:
    """Return log |gamma(x)|, also for plain numbers. SciPy must have been imported."""
    return _gammaln(x) if has_symbols(x) else sys.modules["scipy.special"].gammaln(x)
