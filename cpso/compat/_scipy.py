"""cpso as a `method` of `scipy.optimize.minimize`."""

from __future__ import annotations

import inspect
import math
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cpso._checks import function, needs_extra, real_number, suggestion
from cpso.run.minimize import minimize
from cpso.run.result import Result
from cpso.space import Space, as_space
from cpso.stop import Slope, as_rule

_RENAMED = {"maxiter": "max_iter", "maxfev": "max_evals", "maxfun": "max_evals", "seed": "rng"}
_TOLERANCES = "ftol", "fatol"
_NOT_OPTIONS = {"args", "x0", "constraints", "callback", "keywords"}
_CALLED_OFF = 99  # the status that SciPy's own methods give


def scipy_method(
    fun: Callable[..., Any],
    x0: ArrayLike,
    args: Any = (),
    *,
    jac: Any = None,
    hess: Any = None,
    hessp: Any = None,
    bounds: Any = None,
    constraints: Any = (),
    callback: Callable[..., Any] | None = None,
    tol: float | None = None,
    disp: bool = False,
    **options: Any,
) -> Any:
    """Run cpso for `scipy.optimize.minimize(fun, x0, method=scipy_method, bounds=...)`.

    `options` takes `maxiter`, `maxfev`, `seed` and `disp`, and the keywords of `cpso.minimize`, such as
    `method`, `rng` and `workers`. `x0` is one of the first points. Returns an `OptimizeResult`.
    """
    tolerances = [options.pop(name) for name in _TOLERANCES if name in options]
    tol = next((each for each in tolerances if each is not None), tol)
    settings = _settings(options)
    for name, given in (("jac", jac), ("hess", hess), ("hessp", hessp)):
        if given is not None:
            warnings.warn(f"cpso uses no derivatives, so it ignores {name}", RuntimeWarning, stacklevel=3)
    start = np.array(x0, np.float64, ndmin=1)
    space = _space(bounds, len(start), settings.pop("integrality", None))
    start = space.confine(start)
    if tol is not None:
        rule, slope = as_rule(settings.get("stop", ())), Slope(real_number("tol", tol, 0))
        settings["stop"] = slope if rule is None else rule | slope
    relay = None if callback is None else _Relay(callback)
    result = minimize(
        fun,
        space,
        args=args,
        x0=start if space.contains(start) else None,
        constraints=_without_extra_keys(constraints),
        callback=relay,
        **settings,
    )
    if disp:
        print(result)
    return _converted(result, _CALLED_OFF if relay and relay.stopped else int(not result.success))


def _settings(options: dict[str, Any]) -> dict[str, Any]:
    known = [*_RENAMED, *(name for name in minimize.__kwdefaults__ or () if name not in _NOT_OPTIONS)]
    spelt: dict[str, str] = {}
    for option in options:
        if option not in known:
            message = f"Unknown solver options: {option}.{suggestion(option, known)}"
            warnings.warn(message, scipy_optimize().OptimizeWarning, stacklevel=4)
            continue
        other = spelt.setdefault(_RENAMED.get(option, option), option)
        if other != option:
            raise TypeError(f"the options {other!r} and {option!r} mean the same; give only one")
    settings = {name: options[option] for name, option in spelt.items()}
    return settings | {name: None for name in ("max_iter", "max_evals") if settings.get(name) == math.inf}


def _without_extra_keys(constraints: Any) -> Any:
    if isinstance(constraints, dict):
        return {key: constraints[key] for key in ("type", "fun", "args") if key in constraints}
    return (
        list(map(_without_extra_keys, constraints)) if isinstance(constraints, list | tuple) else constraints
    )


def scipy_optimize() -> Any:
    """Return that module, which is imported only when it is used."""
    with needs_extra("scipy"):
        import scipy.optimize

    return scipy.optimize


def parameters_of(callback: Callable[..., Any]) -> Mapping[str, inspect.Parameter]:
    """Return a callback's, by which SciPy tells how to call it."""
    function("callback", callback)
    try:
        return inspect.signature(callback).parameters
    except ValueError:  # some built-in functions have no signature
        return {}


def _space(bounds: Any, d: int, integrality: Any) -> Space:
    if bounds is None:
        raise ValueError(
            "scipy_method needs bounds: pass bounds=[(low, high), ...], with None where there is no limit"
        )
    if hasattr(bounds, "lb") and np.size(bounds.lb) == np.size(bounds.ub) == 1:
        bounds = [(np.ravel(bounds.lb)[0], np.ravel(bounds.ub)[0])]
    if isinstance(bounds, list | tuple) and len(bounds) == 1:  # SciPy spreads one pair over all variables
        bounds = list(bounds) * d
    space = as_space(bounds, integrality)
    if len(space) != d:
        raise ValueError(f"bounds must have an entry for each of the {d} variables in x0; got {len(space)}")
    return space


def _converted(result: Result, status: int = 0) -> Any:
    fields = {name: getattr(result, name) for name in ("x", "fun", "nfev", "nit", "message", "maxcv")}
    if result.history is not None:
        fields["history"] = result.history
    return scipy_optimize().OptimizeResult(fields, success=result.success and not status, status=status)


class _Relay:
    """Calls a callback in whichever of SciPy's three ways its signature asks for."""

    def __init__(self, callback: Callable[..., Any]) -> None:
        parameters = parameters_of(callback)
        self.callback, self.stopped = callback, False
        self.wants_result = set(parameters) == {"intermediate_result"}
        needed = [p for p in parameters.values() if p.default is p.empty and p.kind < p.VAR_POSITIONAL]
        self.wants_state = len(needed) == 2  # as for trust-constr, where True ends the run

    def __call__(self, result: Result) -> bool:
        try:
            if self.wants_result:
                self.callback(intermediate_result=_converted(result))
            elif self.wants_state:
                self.stopped = bool(self.callback(result.x, _converted(result)))
            else:
                self.callback(result.x)
        except StopIteration:
            self.stopped = True
        return self.stopped
