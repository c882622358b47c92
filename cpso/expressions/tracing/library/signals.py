"""Filters, quadrature of samples, polynomials and distances, for SciPy and numpy.polynomial."""

from __future__ import annotations

import inspect
import math
import sys
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from cpso.expressions.tracing.library.common import at_most, constant, horner, numbers, replaces
from cpso.expressions.tracing.memory import Passing
from cpso.expressions.tracing.reductions import norm, trapezoid
from cpso.expressions.tracing.refusals import PLAIN, refuse
from cpso.expressions.tracing.symbols import as_known, has_symbols

_MOST_SAMPLES = 2048  # Of a linear function that is taken as its matrix

# Functions that are linear in one argument, with its name
_LINEAR = {
    "scipy.integrate": {"simpson": "y", "cumulative_simpson": "y", "romb": "y"},
    "scipy.fft": dict.fromkeys(["dct", "idct", "dst", "idst"], "x"),
    "scipy.signal": dict.fromkeys(["savgol_filter", "filtfilt", "sosfilt", "sosfiltfilt", "hilbert"], "x"),
    "scipy.ndimage": dict.fromkeys(["gaussian_filter1d", "uniform_filter1d", "convolve1d"], "input"),
}


def _as_a_matrix(module: str, name: str, data: str, /, *args: Any, **named: Any) -> Any:
    """Apply the function itself to the identity, and multiply by what it gives."""
    function = getattr(sys.modules[module], name)
    bound = inspect.signature(function).bind(*args, **named)
    given, axis = bound.arguments, bound.arguments.get("axis", -1)
    y = np.moveaxis(numbers(given.pop(data), list(filter(has_symbols, given.values())))[0], axis, -1)
    at_most(y.shape[-1], _MOST_SAMPLES, f"calls {name} on {{}} samples")
    given = {key: constant(value, f"the argument {key} of {name}") for key, value in given.items()}
    if any(given.get(key) is not None and np.any(given[key]) for key in ("cval", "initial")) or "zi" in given:
        refuse(f"calls {name} with a start or a border that is not 0", f"Add that afterward, or {PLAIN}")
    matrix = function(**given | {data: np.eye(y.shape[-1]), "axis": -1})
    return y @ matrix if matrix.ndim == 1 else np.moveaxis(y @ matrix, -1, axis)


for _module, _functions in _LINEAR.items():
    for _name, _data in _functions.items():
        replaces(f"{_module}:{_name}")(partial(_as_a_matrix, _module, _name, _data))
replaces("scipy.integrate:trapezoid")(trapezoid)
replaces("scipy.linalg:norm")(
    lambda a, ord=None, axis=None, keepdims=False, **_: norm(a, ord, axis, keepdims)
)


@replaces("scipy.integrate:cumulative_trapezoid")
def _cumulative_trapezoid(y: Any, x: Any = None, dx: Any = 1.0, axis: int = -1, initial: Any = None) -> Any:
    y, steps = numbers(y, dx if x is None else x)
    if x is not None:
        steps = np.diff(np.moveaxis(steps, axis, -1) if steps.ndim > 1 else steps)
    y = np.moveaxis(y, axis, -1)
    totals = np.cumsum(steps * (y[..., 1:] + y[..., :-1]) / 2, axis=-1)
    return np.moveaxis(totals if initial is None else np.insert(totals, 0, initial, -1), -1, axis)


@replaces("scipy.signal:lfilter")
def _lfilter(b: Any, a: Any, x: Any, axis: int = -1) -> Any:
    b, a, x = (np.atleast_1d(each) for each in numbers(b, a, x))
    x, b, feedback = np.moveaxis(x, axis, 0), b / a[0], list(a[1:] / a[0])
    padded = np.pad(x, [(len(b) - 1, 0)] + [(0, 0)] * (x.ndim - 1))
    y: Any = sum(weight * padded[len(b) - 1 - k : len(padded) - k] for k, weight in enumerate(b))
    outputs: list[Any] = []
    for value in y if feedback else ():
        for weight, earlier in zip(feedback, reversed(outputs), strict=False):
            value = value - weight * earlier
        outputs.append(value)
    return np.moveaxis(numbers(outputs, a)[0] if feedback else y, 0, axis)


@replaces("scipy.signal:freqz")
def _freqz(b: Any, a: Any = 1, worN: Any = 512, whole: bool = False, *, fs: Any = 2 * math.pi) -> Any:
    b, a, w = numbers(b, a, worN)
    if isinstance(worN, int | np.integer):
        w = np.linspace(0, fs if whole else fs / 2, worN, endpoint=False)
    w = as_known(np.atleast_1d(w))
    delays = [np.exp(np.multiply.outer(w * (-2j * math.pi / fs), np.arange(each.size))) for each in (b, a)]
    return w, (delays[0] @ np.atleast_1d(b)) / (delays[1] @ np.atleast_1d(a))


@replaces("scipy.signal:freqs")
def _freqs(b: Any, a: Any, worN: Any = None) -> Any:
    if not np.ndim(worN):
        refuse("lets freqs choose the frequencies", "Pass them as an array, in worN")
    b, a, w = (np.atleast_1d(each) for each in numbers(b, a, worN))
    return as_known(w), np.polyval(b, 1j * w) / np.polyval(a, 1j * w)


@replaces("scipy.signal:convolve", "scipy.signal:fftconvolve")
def _convolve(in1: Any, in2: Any, mode: Any = "full", method: str = "auto") -> Any:
    a, v = numbers(in1, in2)
    if a.ndim != 1:
        refuse("convolves arrays of several dimensions", f"Convolve row by row, or {PLAIN}")
    return np.convolve(a, v)[(len(v) - 1) // 2 :][: len(a)] if mode == "same" else np.convolve(a, v, mode)


def _series(recurrence: Callable[[int, Any, Any, Any], Any] | None) -> Callable[[Any, Any], Any]:
    """`recurrence(k, x, term k, term k - 1)` gives the next term. None stands for the powers."""

    def value(x: Any, c: Any) -> Any:
        x, c = numbers(x, c)
        c = list(c.reshape((c.shape or (1,)) + (1,) * x.ndim) if c.ndim != 1 else c)
        if recurrence is None:
            return horner([*c[:-1], c[-1] + 0 * x], x)
        terms = [1 + 0 * x, x]
        for k in range(1, len(c) - 1):
            terms.append(recurrence(k, x, terms[k], terms[k - 1]))
        return sum(weight * term for weight, term in zip(c, terms, strict=False))

    return value


class _Built(Passing):
    """A polynomial whose coefficients depend on the variables."""

    def __init__(self, value: Callable[[Any, Any], Any], coef: Any, *others: Any, **more: Any) -> None:
        if others or more:
            refuse("builds a polynomial from variables with further arguments", "Pass only the coefficients")
        self._value, self._coef = value, numbers(coef)[0].copy()

    def __call__(self, x: Any) -> Any:
        return self._value(x, self._coef)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        refuse(f"asks a polynomial of variables for .{name}", f"Work on its coefficients, or {PLAIN}")


def _of_an_object(value: Callable[[Any, Any], Any], series: Any, x: Any) -> Any:
    offset, scale = series.mapparms()
    return value(offset + scale * numbers(x)[0], series.coef)


for _module, _name, _recurrence in [
    ("polynomial", "polyval", None),
    ("chebyshev", "chebval", lambda k, x, a, b: 2 * x * a - b),
    ("legendre", "legval", lambda k, x, a, b: ((2 * k + 1) * x * a - k * b) / (k + 1)),
]:
    replaces(f"numpy.polynomial.{_module}:{_module.title()}")(partial(_Built, _series(_recurrence)))
    replaces(f"numpy.polynomial.{_module}:{_name}")(_series(_recurrence))
    replaces(f"numpy.polynomial.{_module}:{_module.title()}.__call__")(
        partial(_of_an_object, _series(_recurrence))
    )
replaces("numpy:poly1d")(partial(_Built, lambda x, c: np.polyval(c, x)))
replaces("numpy:poly1d.__call__")(lambda p, val: np.polyval(p.coeffs, numbers(val)[0]))


def _distances(differences: Any, metric: Any) -> Any:
    if metric == "sqeuclidean":
        return np.sum(differences * differences, axis=-1)
    orders = {"euclidean": 2, "cityblock": 1, "chebyshev": math.inf}
    if metric not in orders:
        refuse(f"measures by the metric {metric!r}", f"Write it in NumPy, or use one of {list(orders)}")
    return np.linalg.norm(differences, orders[metric], axis=-1)


@replaces("scipy.spatial.distance:pdist")
def _pdist(X: Any, metric: Any = "euclidean") -> Any:
    points, (first, second) = numbers(X)[0], np.triu_indices(len(X), 1)
    return _distances(points[first] - points[second], metric)


@replaces("scipy.spatial.distance:cdist")
def _cdist(XA: Any, XB: Any, metric: Any = "euclidean") -> Any:
    a, b = numbers(XA, XB)
    return _distances(a[:, None] - b, metric)


@replaces("scipy.spatial.distance:squareform")
def _squareform(X: Any) -> Any:
    given = numbers(X)[0]
    if given.ndim == 2:
        return given[np.triu_indices(len(given), 1)]
    places = sys.modules["scipy.spatial.distance"].squareform(np.arange(1, len(given) + 1))
    return np.append(0.0, given)[places]


for _name in ("euclidean", "sqeuclidean", "cityblock", "chebyshev"):
    replaces(f"scipy.spatial.distance:{_name}")(
        lambda u, v, name=_name: _distances(np.subtract(*numbers(u, v)), name)
    )
