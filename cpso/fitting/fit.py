"""`least_squares` and `fit`."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, Unpack, cast

import numpy as np

from cpso._checks import flag, function, one_of, real_number, show
from cpso.evaluation.calling import Calling
from cpso.fitting.analysis import Analysis
from cpso.fitting.data import Model, errors, observations, predictors
from cpso.fitting.result import Fit
from cpso.fitting.run import FitSearch, Nearby
from cpso.problem.misfit import LOSSES, Misfit, numbers_of
from cpso.problem.simulation import Simulation
from cpso.run.driver import optimize
from cpso.run.minimize import with_defaults
from cpso.run.result import Result
from cpso.run.settings import Options
from cpso.run.start import start
from cpso.space import Bounds, as_space

Loss = str | Callable[[Any], Any]

_OWN = ("loss", "f_scale", "absolute_sigma")


def least_squares(
    fun: Any,
    bounds: Bounds,
    *,
    loss: Loss = "linear",
    f_scale: float = 1,
    absolute_sigma: bool = False,
    **options: Unpack[Options],
) -> Fit:
    """Find the point within `bounds` where the sum of the squares of what `fun` returns is lowest.

    fun:            returns residuals, real or complex, in any shape or in a list of arrays
    loss:           SciPy's "linear", "soft_l1", "huber", "cauchy" or "arctan", for outliers
    f_scale:        the size at which a residual begins to count as an outlier
    absolute_sigma: the residuals are in standard deviations, so their scatter is not to be estimated
    objective:      if `fun` returns outputs by name, the one that holds the residuals
    jac:            gives their Jacobian, in shape (m, d); or True if `fun` returns both

    The other keywords are those of `minimize`.

    >>> found = least_squares(lambda x: [x[0] - 1, x[0] - 2, x[0] - 6], [(0, 10)], rng=0)
    >>> print(f"{found.x[0]:.4f} +- {found.stderr[0]:.4f}")
    3.0000 +- 1.5275
    """
    options = with_defaults("least_squares", options, *_OWN)
    return _run(fun, bounds, options, _misfit(loss, f_scale, options), absolute_sigma, None)


def fit(
    model: Any,
    x: Any,
    y: Any,
    bounds: Bounds,
    *,
    sigma: Any = None,
    loss: Loss = "linear",
    f_scale: float = 1,
    absolute_sigma: bool = False,
    **options: Unpack[Options],
) -> Fit:
    """Find the parameters within `bounds` for which `model(x, a, b, ...)` is nearest to `y`.

    model:  gets named bounds by name, and pairs by position. A `Program` gets only the parameters
    x:      an array, a table, or a tuple or dict of arrays. Any other object is passed on as it is
    y:      real or complex numbers in any shape, or a list of data sets, for which the model returns a list
    sigma:  the standard deviation of each value of `y`, or of all; or the matrix of their covariances

    The other keywords are those of `least_squares`.

    >>> line = fit(lambda x, a, b: a * x + b, [0, 1, 2], [1, 3, 5], {"a": (0, 9), "b": (0, "a")}, rng=0)
    >>> line.predict([10]).round(6)
    array([21.])
    """
    full = with_defaults("fit", options, "sigma", *_OWN)
    function("model", model)
    if full["vectorized"]:
        raise TypeError(
            "a model takes all of x and one set of parameters. For vectorized=True, use least_squares"
        )
    space, x, observed = as_space(bounds, full["integrality"]), predictors(x), observations(y)
    listed = isinstance(y, list | tuple) and np.iterable(y[0])
    args = full["args"] if isinstance(full["args"], tuple) else (full["args"],)
    by_name = options.get("keywords", space._plan.declared.names is not None)
    bound = Model(model, x, args, by_name, [numbers_of(part, "y").size for part in y] if listed else [])
    bound.check(space)
    full = full | {"args": bound.run_args, "keywords": by_name, "integrality": None}
    if callable(full["jac"]):
        full["jac"] = bound.bound(full["jac"])
    length = len(x) if isinstance(x, np.ndarray) and x.ndim == 1 else None
    misfit = _misfit(loss, f_scale, full, y=observed, length=length, **errors(sigma, observed, bound.sets))
    return _run(bound.bound(model), space, full, misfit, absolute_sigma, bound)


def _misfit(loss: Loss, f_scale: float, options: Options, **data: Any) -> Misfit:
    if real_number("f_scale", f_scale) <= 0:
        raise ValueError(f"f_scale must be above 0; got {f_scale!r}")
    if not isinstance(output := options["objective"], str | None):
        raise TypeError(f"in a fit, objective is the name of an output; got {show(output)}")
    loss = loss if callable(loss) else one_of("loss", loss, list(LOSSES), "a function, or ")
    return Misfit(loss=loss, f_scale=float(f_scale), output=output, **data)


def _run(
    fun: Any, bounds: Bounds, options: Options, misfit: Misfit, absolute: bool, model: Model | None
) -> Fit:
    absolute = flag("absolute_sigma", absolute)
    if not isinstance(fun, str | Simulation):
        function("fun", fun)
    if options.get("noisy") or options.get("seed_keyword"):
        raise TypeError("a fit needs a function that gives the same values each time. Give it a fixed seed")
    search, calling = start(FitSearch, bounds, options | {"objective": None}, False, fun, misfit)
    search.finish = partial(_as_fit, search, fun, calling, absolute, model)
    try:
        return cast(Fit, optimize(fun, search, calling, options))
    finally:
        search.finish = None  # The cycle would keep the residuals in memory.


def _as_fit(
    search: FitSearch, fun: Any, calling: Calling, absolute: bool, model: Model | None, result: Result
) -> Fit:
    reader = search.reader
    analysis = Analysis(
        Nearby(fun, search.problem, calling, reader.compiled),
        model,
        absolute,
        result.x.copy(),
        search.engine.best_position,
        result.fun,
        reader.best[2] if np.array_equal(reader.best[1], result.x) else None,
        reader.form,
        reader.residuals.ends(),
        result.active,
    )
    active = [text for text in result.active if analysis.short_of_zero(text) is None]
    return Fit(**vars(replace(result, active=active)), _analysis=analysis)
