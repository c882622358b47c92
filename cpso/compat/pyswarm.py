"""A stand-in for pyswarm: `from cpso.compat.pyswarm import pso`."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, KeysView, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cpso._checks import fits_in_memory, function, real_number, whole_number
from cpso._core.engine.driving import Engine
from cpso._core.solvers.compat.monitors import Thresholds
from cpso._core.solvers.swarm.topology import Topology
from cpso.compat._classic import classic_swarm, finite_array, fly, global_seed
from cpso.compat._pointwise import PairReader, evaluate, violation_row
from cpso.run.report import report
from cpso.space import Space, as_space

__all__ = ["OptimizeResult", "pso"]

_MESSAGES = (  # by status; scripts compare with pyswarm's words
    "Maximum iterations reached",
    "Step size below minstep threshold",
    "Objective improvement below minfunc threshold",
    "Early stop: no improvement for patience consecutive iterations",
)


class OptimizeResult(tuple[Any, ...]):
    """Unpacks as `x, fun`, as pyswarm's result once did, and has its fields by attribute and by key.

    The fields are x, fun, success, message, nit and nfev. With `particle_output` there are also `particles`
    and `particle_fun`, and it unpacks as four.
    """

    def __new__(cls, fields: Mapping[str, Any]) -> OptimizeResult:
        """Keep the fields."""
        unpacked = (fields[name] for name in ("x", "fun", "particles", "particle_fun") if name in fields)
        result = super().__new__(cls, unpacked)
        vars(result).update(fields)
        return result

    def __getnewargs__(self) -> tuple[Any, ...]:
        """Pickle by the fields."""
        return (vars(self),)

    def __getattr__(self, name: str) -> Any:
        """Name the fields that there are."""
        raise AttributeError(f"the result has no {name!r}, only {', '.join(vars(self))}")

    def __getitem__(self, key: Any) -> Any:
        """Return a field by name, or by its place in the tuple."""
        return vars(self)[key] if isinstance(key, str) else super().__getitem__(key)

    def __contains__(self, name: object) -> bool:
        """Tell whether there is a field of that name."""
        return name in vars(self)

    def __repr__(self) -> str:
        """Return all the fields."""
        return f"OptimizeResult({', '.join(f'{name}={value!r}' for name, value in self.items())})"

    def keys(self) -> KeysView[str]:
        """Return the names of the fields."""
        return vars(self).keys()

    def items(self) -> Iterable[tuple[str, Any]]:
        """Return the fields with their names."""
        return vars(self).items()

    def get(self, name: str, default: Any = None) -> Any:
        """Return a field, or `default` if there is none of that name."""
        return vars(self).get(name, default)


def pso(
    func: Callable[..., Any],
    lb: ArrayLike | None = None,
    ub: ArrayLike | None = None,
    ieqcons: Sequence[Callable[..., Any]] | None = None,
    f_ieqcons: Callable[..., Any] | None = None,
    args: Sequence[Any] = (),
    kwargs: Mapping[str, Any] | None = None,
    swarmsize: int = 100,
    omega: float = 0.5,
    phip: float = 0.5,
    phig: float = 0.5,
    maxiter: int = 100,
    minstep: float = 1e-8,
    minfunc: float = 1e-8,
    debug: bool = False,
    particle_output: bool = False,
    seed: Any = None,
    patience: int = 0,
    bounds: Sequence[tuple[float, float]] | None = None,
    init: ArrayLike | None = None,
    intvar: Iterable[int] | None = None,
    *,
    processes: int = 1,
) -> OptimizeResult:
    """Minimize `func(x, *args, **kwargs)` between `lb` and `ub`, or within the pairs in `bounds`.

    ieqcons:          functions that must be at least 0; they get `args` and `kwargs` too
    f_ieqcons:        one function that returns all such values; it replaces `ieqcons`
    omega:            the inertia; `phip` and `phig` weigh a particle's own best and the swarm's
    minstep, minfunc: stop at a new best that is this near to the last one, in position or in value
    patience:         stop after this many iterations without a new best; 0 for never
    debug:            print the best point after each iteration
    particle_output:  also return each particle's best point and value
    seed:             as for `numpy.random.default_rng`; without one, `np.random.seed` decides
    init:             the first positions, (swarmsize, d)
    intvar:           the indices of the variables that are whole numbers
    processes:        how many evaluate `func`
    """
    function("func", func)
    space = _space(lb, ub, bounds, intvar)
    shape = (whole_number("swarmsize", swarmsize, 1), len(space))
    fits_in_memory(f"a swarmsize of {shape[0]:,}", 80 * math.prod(shape))
    bind = partial(_bound, tuple(args), dict(kwargs or {}))
    limits = [f_ieqcons] if f_ieqcons is not None else [] if ieqcons is None else ieqcons
    if callable(limits):
        raise TypeError("ieqcons must be a list of functions; pass a single one as f_ieqcons")
    for limit in limits:
        function("each constraint", limit)

    rng = np.random.default_rng(int.from_bytes(global_seed(), "little") if seed is None else seed)
    low, high = space.maximal().T
    positions = low + rng.random(shape) * (high - low) if init is None else finite_array("init", init, shape)
    velocities = rng.uniform(low - high, high - low, shape)
    weights = [real_number("omega", omega), real_number("phip", phip), real_number("phig", phig)]
    swarm = classic_swarm(
        space, Topology(shape[0]), weights, positions, velocities, rng.bytes(16), wall="nearest"
    )
    stop = Thresholds(
        len(space),
        real_number("minstep", minstep),
        real_number("minfunc", minfunc),
        min(whole_number("patience", patience, 0), 2**62),
    )
    engine = Engine(
        space.region,
        swarm,
        max_iter=whole_number("maxiter", maxiter, 0),
        feasibility=violation_row() if limits else None,
        stop=stop,
    )
    watcher = partial(_print_best, engine) if debug else None
    reader = PairReader() if limits else None
    objective = partial(evaluate, bind(func), list(map(bind, limits))) if limits else bind(func)
    fly(engine, space, objective, vectorized=False, processes=processes, watcher=watcher, reader=reader)

    result = report(engine, space, 1, None)
    fields = {
        "x": result.x,
        "fun": result.fun if result.success else math.inf,
        "success": result.success,
        "message": _MESSAGES[stop.status] if result.success else result.message,
        "nit": result.nit,
        "nfev": result.nfev - (reader.refused if reader else 0),
    }
    if particle_output:
        fields["particles"], fields["particle_fun"] = swarm.bests()
    return OptimizeResult(fields)


def _space(lb: Any, ub: Any, bounds: Any, intvar: Iterable[int] | None) -> Space:
    if bounds is None and (lb is None or ub is None):
        raise ValueError("pso needs both lb and ub, or bounds")
    space = Space.box(lb, ub) if bounds is None else Space(bounds)
    if space._plan.scaled:
        raise ValueError("pso needs finite limits, without log or step; cpso.minimize takes the others")
    if intvar is None:
        return space
    indices = list(intvar)
    wanted = f"intvar must hold indices from 0 to {len(space) - 1}; got {indices}"
    if any(isinstance(index, bool) or not isinstance(index, int | np.integer) for index in indices):
        raise TypeError(wanted)
    if not all(0 <= index < len(space) for index in indices):
        raise ValueError(wanted)
    return as_space(space, np.isin(np.arange(len(space)), indices))


def _bound(args: tuple[Any, ...], kwargs: dict[str, Any], fun: Callable[..., Any]) -> Callable[..., Any]:
    if not callable(fun) or not (args or kwargs):
        return fun
    return lambda x: fun(x, *args, **kwargs)


def _print_best(engine: Engine) -> None:
    tally = engine.tally
    value = tally["best_value"] if tally["best_violation"] == 0 else math.inf
    print(f"Iteration {tally['iterations'] - 1}: the best value is {value}, at {engine.best_point}")
