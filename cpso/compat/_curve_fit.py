"""SciPy's `curve_fit`, searching the whole of the bounds."""

from __future__ import annotations

import inspect
import sys
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpso._checks import one_of

_Array = NDArray[np.float64]

# SciPy's settings for its local search, which have no counterpart.
_IGNORED = frozenset(
    {"ftol", "xtol", "gtol", "x_scale", "diff_step", "tr_solver", "tr_options", "jac_sparsity", "verbose"}
    | {"epsfcn", "factor", "diag"}
)


def curve_fit(
    f: Callable[..., Any],
    xdata: Any,
    ydata: Any,
    p0: Any = None,
    sigma: Any = None,
    absolute_sigma: bool = False,
    check_finite: bool | None = None,
    bounds: Any = (-np.inf, np.inf),
    method: str | None = None,
    jac: Any = None,
    *,
    full_output: bool = False,
    nan_policy: str | None = None,
    **kwargs: Any,
) -> tuple[Any, ...]:
    """Return `popt, pcov`, as SciPy does, for the best fit anywhere within `bounds`.

    `p0` is only where the search begins; it sets the scale of a parameter that has no bounds. `maxfev` and
    `max_nfev` limit the search, and to reach them is no error. Further keywords are those of `cpso.fit`.
    """
    from cpso.fitting.fit import fit

    if method is not None:
        one_of("method", method, ["lm", "trf", "dogbox"])
    if "args" in kwargs:
        raise ValueError("'args' is not a supported keyword argument, as in SciPy")
    if nan_policy is not None and one_of("nan_policy", nan_policy, ["raise", "omit"]) == "omit":
        xdata, ydata, sigma = _complete(xdata, ydata, sigma)
    d = _count(f) if p0 is None else np.size(p0)
    limits = (bounds.lb, bounds.ub) if hasattr(bounds, "lb") else bounds
    if len(limits) != 2 or any(np.size(side) not in (1, d) for side in limits):
        raise ValueError(f"bounds must be (lower, upper), each one number or {d}; got {bounds!r}")
    low, high = (np.broadcast_to(np.asarray(side, np.float64), d) for side in limits)
    options = {name: value for name, value in kwargs.items() if name not in _IGNORED}
    if (most := options.pop("maxfev", None) or options.pop("max_nfev", None)) is not None:
        options["max_evals"] = most if "maxfev" in kwargs or callable(jac) else most * (d + 1)
    options.pop("max_nfev", None)
    if options.pop("col_deriv", False) and callable(by_columns := jac):

        def jac(*given: Any) -> Any:
            return np.transpose(by_columns(*given))

    x0 = _start(low, high) if p0 is None else np.ravel(p0)
    options = {"rng": 0, "sigma": sigma, "absolute_sigma": absolute_sigma, "jac": jac, "x0": x0} | options
    with np.errstate(all="ignore"):  # The search visits points that SciPy's would not.
        found = fit(_guarded(f), xdata, ydata, list(zip(low, high, strict=True)), **options)
        if not found.success:
            raise RuntimeError(f"Optimal parameters not found: {found.message}")
        cov = found.cov
    if not np.isfinite(cov).all():
        cov[np.isnan(cov)] = np.inf
        category = getattr(sys.modules.get("scipy.optimize"), "OptimizeWarning", UserWarning)
        warnings.warn("Covariance of the parameters could not be estimated", category, stacklevel=2)
    if not full_output:
        return found.x, cov
    return found.x, cov, {"nfev": found.nfev, "fvec": found.residuals}, found.message, 1


def _guarded(f: Any) -> Any:
    """A model that was written for a local search may raise far from its answer. That counts as NaN."""
    if not inspect.isfunction(f):
        return f
    succeeded = False

    def model(*given: Any) -> Any:
        nonlocal succeeded
        try:
            values = f(*given)
        except (ArithmeticError, ValueError):
            if not succeeded:
                raise
            return np.nan
        succeeded = True
        return values

    return model


def _count(f: Callable[..., Any]) -> int:
    parameters = inspect.signature(f).parameters.values()
    if (count := sum(each.kind <= each.POSITIONAL_OR_KEYWORD for each in parameters) - 1) < 1:
        raise ValueError("Unable to determine number of fit parameters. Pass p0")
    return count


def _start(low: _Array, high: _Array) -> _Array:
    """SciPy's: the middle of a range, 1 inside a lone limit, and 1 where there is none."""
    with np.errstate(invalid="ignore"):
        choices = [(low + high) / 2, low + 1, high - 1]
    return np.select([np.isfinite(choice) for choice in choices], choices, 1.0)


def _complete(x: Any, y: Any, sigma: Any) -> tuple[Any, Any, Any]:
    """Leave out the points at which x or y is NaN."""
    x, y = np.asarray(x, np.float64), np.asarray(y, np.float64)
    kept = ~(np.isnan(y) | np.isnan(x).reshape(-1, len(y)).any(axis=0))
    if np.size(sigma) > 1:
        sigma = np.asarray(sigma)[np.ix_(*[kept] * np.ndim(sigma))]
    return x[..., kept], y[kept], sigma
