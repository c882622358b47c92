"""cpso's default method behind the signature of `scipy.optimize.differential_evolution`."""

from __future__ import annotations

import inspect
import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from cpso._checks import function, one_of, real_number, show, whole_number
from cpso._core.engine.loop import Ending
from cpso._notes import attach
from cpso.compat._classic import Array, global_seed
from cpso.compat._scipy import parameters_of, scipy_optimize
from cpso.evaluation.calling import bind
from cpso.methods.auto import auto
from cpso.problem import Problem
from cpso.problem.forms import as_constraints
from cpso.problem.returns import as_value, as_values
from cpso.run.minimize import with_defaults
from cpso.run.search import Search
from cpso.run.settings import read_problem, read_settings
from cpso.space import Space, as_space
from cpso.workers import checked_workers

_STRATEGIES = [
    start + crossover
    for start in ("best1", "best2", "rand1", "rand2", "randtobest1", "currenttobest1")
    for crossover in ("bin", "exp")
]
_INITS = "latinhypercube", "sobol", "halton", "random"
_POLISH = 500  # calls for each variable, at most
_POLISH_PATIENCE, _POLISH_GAIN = (
    15,
    1e-8,
)  # It ends after so many gradients' calls with no such relative gain.
_PATIENCE = 4  # A run goes on until it is so many times as long as at its last gain above the tolerance,
_LEAST_GENERATIONS = 70  # and at least for these, which is about what it takes to restart once


def differential_evolution(
    func: Callable[..., Any],
    bounds: Any,
    args: Any = (),
    strategy: Any = "best1bin",
    maxiter: int | None = 1000,
    popsize: int = 15,
    tol: float = 0.01,
    mutation: Any = (0.5, 1),
    recombination: float = 0.7,
    rng: Any = None,
    callback: Callable[..., Any] | None = None,
    disp: bool = False,
    polish: Any = True,
    init: Any = "latinhypercube",
    atol: float = 0,
    updating: str = "immediate",
    workers: Any = 1,
    constraints: Any = (),
    x0: Any = None,
    *,
    integrality: Any = None,
    vectorized: bool = False,
    seed: Any = None,
) -> Any:
    """Minimize `func(x, *args)` with the method `auto`, and return SciPy's `OptimizeResult`.

    A generation is `popsize` calls for each variable, and `maxiter` of them are the budget. `strategy`,
    `mutation`, `recombination` and `updating` are checked and have no effect. `bounds` may be cpso's too.
    """
    function("func", func)
    _check_unused(strategy, mutation, init)
    if rng is not None and seed is not None:
        raise TypeError("rng and seed mean the same; give only one")
    if vectorized and workers != 1:
        warnings.warn("the 'workers' keyword overrides the 'vectorized' keyword", stacklevel=2)
    space = _space(bounds, integrality)
    starts = _starts(space, init, x0)
    free = int(np.count_nonzero(np.ptp(space.maximal(), axis=1)))
    size = max(5, whole_number("popsize", popsize, 1) * max(free, 1)) if isinstance(init, str) else len(init)
    budget = size * (1 + whole_number("maxiter", 1000 if maxiter is None else maxiter, 0))
    given = {"x0": starts, "constraints": constraints, "max_evals": budget}
    given["method"] = auto(particles=max(40, 0 if starts is None else len(starts)))
    options = with_defaults("differential_evolution", given)
    problem = read_problem(space, options, maximize=False)[0]
    settings = read_settings(problem, options, Search.as_method)
    tolerance = real_number("tol", tol), real_number("atol", atol)
    search = Search(
        problem, replace(settings, settles=max(tolerance) > 0), _seed(seed if rng is None else rng)
    )
    run = _Generations(search, size, *tolerance, constraints)
    call = bind(func, space, _extra_arguments(func, args), False, False)
    try:
        with _evaluator(call, vectorized and workers == 1, workers) as evaluate:
            result = run.to_end(evaluate, callback, disp)
            if polish and not callable(polish) and (not result.success or run.constraints):
                run.polish(result, evaluate)
    except BaseException as error:
        attach(error, search.result())
        raise
    return _polished(result, polish, call, space, constraints) if callable(polish) else result


def _extra_arguments(func: Callable[..., Any], args: Any) -> tuple[Any, ...]:
    """SciPy unpacks whatever `args` is. Something that `func` can only take whole is passed whole."""

    def fits(*arguments: Any) -> bool:
        try:
            inspect.signature(func).bind(None, *arguments)
        except TypeError:
            return False
        except ValueError:  # Some built-in functions have no signature.
            pass
        return True

    if isinstance(args, list | tuple) or not (args is None or np.iterable(args)):
        return tuple(args) if np.iterable(args) else (args,)
    unpacked = () if args is None else tuple(args)
    return (args,) if fits(args) and not fits(*unpacked) else unpacked


def _check_unused(strategy: Any, mutation: Any, init: Any) -> None:
    if not callable(strategy):
        one_of("strategy", strategy, _STRATEGIES)
    if isinstance(init, str):
        one_of("init", init, _INITS)
    if not np.all((np.asarray(mutation) >= 0) & (np.asarray(mutation) < 2)):
        raise ValueError(f"mutation must be one or two numbers from 0 to below 2; got {show(mutation)}")


def _space(bounds: Any, integrality: Any) -> Space:
    space = as_space(bounds, None)
    if np.any(integrality):
        space = as_space(space, np.broadcast_to(np.asarray(integrality, bool), len(space)))
    return space.around(None)


def _starts(space: Space, init: Any, x0: Any) -> Array | None:
    rows = []
    if x0 is not None:
        low, high = space.maximal().T + np.array([[-0.5], [0.5]]) * space._plan.declared.whole
        if np.shape(x0) != low.shape or not np.all((low <= x0) & (x0 <= high)):
            raise ValueError(f"Some entries in x0 lay outside the specified bounds; got {show(x0)}")
        rows.append(np.asarray(x0, np.float64))
    if not isinstance(init, str):
        if np.ndim(init) != 2 or np.shape(init)[1] != len(space) or len(init) < 5:
            raise ValueError(f"init must have shape (S, {len(space)}), with S over 4; got {np.shape(init)}")
        rows += list(np.asarray(init, np.float64)[len(rows) :])
    return space.confine(np.array(rows)) if rows else None


def _seed(rng: Any) -> Any:
    """As in SciPy, with none given `np.random.seed` decides."""
    if rng is None or isinstance(rng, np.random.RandomState):
        return int.from_bytes(global_seed() if rng is None else rng.bytes(16), "little")
    return rng


@contextmanager
def _evaluator(call: Callable[..., Any], vectorized: bool, workers: Any) -> Iterator[Callable[[Array], Any]]:
    """A `map` gets the function and the points themselves, as it does from SciPy."""
    if vectorized:
        yield lambda points: as_values(np.ravel(call(points.T)), len(points))
    elif (workers := checked_workers(workers)) == 1 or not (
        isinstance(workers, int) or hasattr(workers, "submit")
    ):
        mapping: Any = map if workers == 1 else workers
        yield lambda points: as_values(
            [*map(as_value, mapping(call, points))], len(points), "workers must return"
        )
    else:
        from cpso.workers.feed import Listed
        from cpso.workers.job import Job
        from cpso.workers.pools import pool_for

        def evaluate(points: Array) -> Array:
            values = np.empty((len(points), 1))
            Listed(list(points[:, None]), values.__setitem__).run(pool)
            return values[:, 0]

        with closing(pool_for(Job(call, False), workers)) as pool:
            yield evaluate


class _Generations:
    """Steps a search, and reports it in SciPy's terms. The population is the best points so far."""

    def __init__(self, search: Search, size: int, tol: float, atol: float, constraints: Any) -> None:
        self._search, self._size, self._tol, self._atol = search, size, tol, atol
        self.constraints = as_constraints(constraints)
        self._points, self._values = [np.empty((0, len(search.problem.space)))], [np.empty(0)]
        self._generation = self._gained = 0
        self._mark = math.inf  # the best value at the last gain

    def to_end(self, evaluate: Callable[[Array], Any], callback: Any, disp: bool) -> Any:
        engine, calls = self._search.engine, 0
        by_result = callback is not None and set(parameters_of(callback)) == {"intermediate_result"}
        while _has_points(self._search):
            calls += self._step(self._search, evaluate)
            while calls >= self._size * (self._generation + 2):
                self._generation += 1
                best = self._prune()[1][0]
                if disp:
                    print(f"differential_evolution step {self._generation}: f(x)= {best}")
                if callback is not None and self._is_called_off(callback, by_result):
                    return self._result("callback function requested stop early", False)
                if self._has_stalled(best):
                    return self._result("Optimization terminated successfully.", True)
        if engine.ending == Ending.MAX_EVALS and self._convergence() < 1:
            return self._result("Maximum number of iterations has been exceeded.", False)
        return self._result("Optimization terminated successfully.", True)

    def polish(self, result: Any, evaluate: Callable[[Array], Any]) -> None:
        """Go on from the best point for a while. A run that has converged without constraints has done so."""
        space = self._search.problem.space
        if not np.isfinite(result.x).all() or space._plan.declared.whole.all():
            return
        if self.constraints or space.region.dependent:
            self._search_on(result, evaluate)
        elif math.isfinite(result.fun):
            _descend(result, evaluate, space)

    def _search_on(self, result: Any, evaluate: Callable[[Array], Any]) -> None:
        """Polish at valid points only. A run that was cut short is to be cheap, so it ends with the gains."""
        settings = self._search.settings
        starts, budget = self._search.problem.space.encode(result.x), _POLISH * len(result.x)
        search = Search(
            self._search.problem,
            replace(settings, starts=starts, max_evals=budget, settles=True),
            result.nfev,
        )
        idle, mark = 0, math.inf
        converged = result.success and self._search.engine.ending != Ending.MAX_EVALS
        patience = math.inf if converged else _POLISH_PATIENCE * (len(result.x) + 1)
        while idle < patience and _has_points(search):
            idle += self._step(search, evaluate)
            if not mark - (best := search.engine.tally["best_value"]) <= _POLISH_GAIN * abs(best):
                idle, mark = 0, best
        nfev, found = result.nfev + search.result().nfev, search.result()
        if found.success and not found.fun > result.fun:
            self._search = search
            result.update(self._result(result.message, result.success))
        result.nfev = nfev

    def _step(self, search: Search, evaluate: Callable[[Array], Any]) -> int:
        self._points.append(search.engine.ask())
        self._values.append(evaluate(search.engine.ask()))
        search.engine.tell(self._values[-1])
        return len(self._values[-1])

    def _prune(self) -> tuple[Array, Array]:
        values = np.concatenate(self._values)
        kept = np.argsort(values, kind="stable")[: self._size]
        self._points, self._values = [np.concatenate(self._points)[kept]], [values[kept]]
        return self._points[0], self._values[0]

    def _has_stalled(self, best: float) -> bool:
        """The tolerance is squared, since SciPy's is on the spread of a population that it then polishes."""
        if not self._mark - best <= self._atol + self._tol**2 * abs(best):
            self._mark, self._gained = best, self._generation
        return self._search.settings.settles and self._generation >= max(
            _LEAST_GENERATIONS, _PATIENCE * self._gained
        )

    def _convergence(self) -> float:
        """SciPy's measure, which is 1 or more once the population's values agree within the tolerance."""
        values = self._prune()[1]
        if len(values) < 2 or not np.isfinite(values).all():
            return 0.0
        allowed = self._atol + self._tol * max(abs(values.mean()), np.finfo(float).eps)
        return float(allowed / max(values.std(), np.finfo(float).eps * allowed, np.finfo(float).tiny))

    def _is_called_off(self, callback: Any, by_result: bool) -> bool:
        result = self._result("in progress", True)
        result.convergence = self._convergence()
        try:
            return bool(
                callback(intermediate_result=result) if by_result else callback(result.x, result.convergence)
            )
        except StopIteration:
            return True

    def _result(self, message: str, success: bool) -> Any:
        best, (points, values) = self._search.result(), self._prune()
        result = scipy_optimize().OptimizeResult(
            x=best.x,
            fun=best.fun if best.success else math.inf,
            nfev=best.nfev,
            nit=self._generation,
            message=message if best.success else best.message,
            success=success and best.success,
            population=points.copy(),
            population_energies=values.copy(),
        )
        if self.constraints:
            result.constr = [_excess(rule, best.x, self._search.problem.space) for rule in self.constraints]
            result.constr_violation = result.maxcv = best.maxcv
            if best.maxcv > 0 and not best.success:
                result.message = f"The solution does not satisfy the constraints, MAXCV = {best.maxcv}"
        return result


def _has_points(search: Search) -> bool:
    search.engine.prepare()
    return search.engine.ending == Ending.RUNNING


def _excess(rule: Any, x: Array, space: Space) -> Array:
    from cpso.evaluation.constraints import Source
    from cpso.problem.forms import called_like

    source = Source(Problem(space, called_like(rule, space, False, False)))
    values = source.measure(x[None])[0]
    lower, upper, *_ = source.feasibility.rows(False)
    return np.asarray(np.abs(values - np.clip(values, lower, upper)))


def _polishing_bounds(space: Space, x: Array) -> Any:
    return scipy_optimize().Bounds(*np.where(space._plan.declared.whole, x, space.maximal().T))


def _descend(result: Any, evaluate: Callable[[Array], Any], space: Space) -> None:
    """Polish by L-BFGS-B, as SciPy does."""

    def value(x: Array) -> float:
        if not (np.isfinite(x).all() and space.contains(x)):  # After a NaN, its steps are NaN too.
            return math.nan
        result.nfev += 1
        return float(evaluate(x[None].copy())[0])

    bounds = _polishing_bounds(space, result.x)
    found = scipy_optimize().minimize(value, result.x.copy(), method="L-BFGS-B", bounds=bounds)
    # After a failed line search, its `fun` may be that of another point than its `x`.
    fun = found.fun if found.success else value(found.x)
    if fun < result.fun:
        result.update(x=found.x, fun=fun, jac=found.get("jac"))
        result.population[0], result.population_energies[0] = found.x, fun


def _polished(result: Any, polish: Any, call: Callable[..., Any], space: Space, constraints: Any) -> Any:
    """Run a polishing function of the user's."""
    other = polish(call, result.x.copy(), bounds=_polishing_bounds(space, result.x), constraints=constraints)
    if not isinstance(other, scipy_optimize().OptimizeResult):
        raise ValueError(f"polish must return an OptimizeResult; got {show(other)}")
    result.nfev += other.get("nfev", 0)
    if other.success and other.fun <= result.fun and space.contains(other.x):
        result.update(x=other.x, fun=other.fun, jac=other.get("jac"))
    return result
