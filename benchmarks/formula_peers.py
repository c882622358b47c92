"""Other ways to run a swarm on one's own function, each set up to be as fast as it can, in double precision.

Each takes a problem, the particles and the iterations. It returns a run, which gives the best point and its
value. All use the constricted global-best swarm, and hold it to the box.
"""

import contextlib
import logging
import tempfile
from collections.abc import Callable
from functools import cache
from types import FunctionType
from typing import Any

import jax
import jax.numpy as jnp
import numba
import numpy as np
import pygmo
from evosax.algorithms import PSO
from formula_problems import Problem

with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):  # it writes a log on import
    from pyswarms.single import GlobalBestPSO

logging.disable()
jax.config.update("jax_enable_x64", True)

INERTIA, PULL = 0.72984, 1.49618
Run = Callable[[], tuple[Any, float]]
jit = numba.njit(fastmath=True, error_model="numpy")


def ported(fun: Any, wrap: Callable[[Any], Any], **names: Any) -> Any:
    """A copy of `fun` with other global names, in which it and the functions that it calls are wrapped."""
    scope = fun.__globals__ | names
    for name in fun.__code__.co_names:
        if isinstance(scope.get(name), FunctionType):
            scope[name] = ported(scope[name], wrap, **names)
    return wrap(FunctionType(fun.__code__, scope, fun.__name__, fun.__defaults__))


@cache
def compiled_swarm(loop: Any) -> Any:
    """The whole run as one function, into which the objective can be inlined."""
    fun = ported(loop, jit)

    @jit
    def swarm(low: Any, high: Any, n: int, iterations: int, rng: Any) -> Any:
        d = len(low)
        x = low + (high - low) * rng.random((n, d))
        v, best, values, r = np.zeros((n, d)), x.copy(), np.empty(n), np.empty(2 * d)
        for i in range(n):
            values[i] = fun(x[i])
        for _ in range(iterations):
            leader = best[np.argmin(values)].copy()
            for i in range(n):
                for j in range(2 * d):  # drawn ahead, so that the next loop vectorizes
                    r[j] = rng.random()
                for j in range(d):
                    own, social = best[i, j] - x[i, j], leader[j] - x[i, j]
                    v[i, j] = INERTIA * v[i, j] + PULL * (r[j] * own + r[d + j] * social)
                    x[i, j] = min(max(x[i, j] + v[i, j], low[j]), high[j])
                value = fun(x[i])
                if value < values[i]:
                    values[i] = value
                    for j in range(d):
                        best[i, j] = x[i, j]
        return best[np.argmin(values)], values.min()

    return swarm


def numba_swarm(problem: Problem, n: int, iterations: int) -> Run:
    """Plain loops under `njit`, with NumPy's fastest generator."""
    low, high = np.array(problem.bounds, float).T.copy()
    swarm = compiled_swarm(problem.loop)
    return lambda: swarm(low, high, n, iterations, np.random.Generator(np.random.SFC64(1)))


@cache
def compiled_batch(loop: Any) -> Any:
    fun = ported(loop, jit)

    @jit
    def batch(flat: Any, d: int) -> Any:
        values = np.empty(len(flat) // d)
        for i in range(len(values)):
            values[i] = fun(flat[i * d : (i + 1) * d])
        return values

    return batch


class BatchProblem:
    """A problem as pygmo wants it."""

    def __init__(self, problem: Problem) -> None:
        self.batch, self.bounds = compiled_batch(problem.loop), problem.bounds

    def __deepcopy__(self, memo: Any) -> Any:
        return self

    def get_bounds(self) -> Any:
        return tuple(zip(*self.bounds, strict=True))

    def batch_fitness(self, flat: Any) -> Any:
        return self.batch(flat, len(self.bounds))

    fitness = batch_fitness


def pygmo_swarm(problem: Problem, n: int, iterations: int) -> Run:
    """`pso_gen` hands the whole swarm to a Numba function, so Python is entered once in an iteration."""

    def run() -> tuple[Any, float]:
        evaluator = pygmo.bfe(pygmo.member_bfe())
        method = pygmo.pso_gen(gen=iterations, neighb_type=1, seed=1)
        method.set_bfe(evaluator)
        population = pygmo.algorithm(method).evolve(pygmo.population(BatchProblem(problem), n, evaluator, 1))
        return population.champion_x, population.champion_f[0]

    return run


def pyswarms_swarm(problem: Problem, n: int, iterations: int) -> Run:
    """With the objective in vectorized NumPy."""
    options, limits = {"c1": PULL, "c2": PULL, "w": INERTIA}, tuple(np.array(problem.bounds, float).T)

    def run() -> tuple[Any, float]:
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder), np.errstate(all="ignore"):
            swarm = GlobalBestPSO(n, len(problem.bounds), options, limits, bh_strategy="nearest")
            value, x = swarm.optimize(problem.rows, iterations + 1, verbose=False)
        return x, value

    return run


def evosax_swarm(problem: Problem, n: int, iterations: int) -> Run:
    """A `scan` under `jit`. It draws random weights for each particle, not for each coordinate."""
    low, high = np.array(problem.bounds, float).T
    fun = jax.vmap(ported(problem.point, lambda same: same, np=jnp))
    method = PSO(population_size=n, solution=jnp.zeros(len(low)))
    params = method.default_params.replace(inertia_coeff=INERTIA, cognitive_coeff=PULL, social_coeff=PULL)

    def step(state: Any, key: Any) -> Any:
        x, state = method.ask(key, state, params)
        x = jnp.clip(x, low, high)
        return method.tell(key, x, fun(x), state, params)[0], None

    @jax.jit
    def search(key: Any) -> Any:
        keys = jax.random.split(key, iterations + 1)
        x = jax.random.uniform(keys[0], (n, len(low)), minval=low, maxval=high)
        state, _ = jax.lax.scan(step, method.init(keys[0], x, fun(x), params), keys[1:])
        return state.best_solution, state.best_fitness

    def run() -> tuple[Any, float]:
        x, value = search(jax.random.key(1))
        return np.asarray(x), float(value)

    return run


PEERS = {"Numba": numba_swarm, "evosax": evosax_swarm, "pygmo": pygmo_swarm, "pyswarms": pyswarms_swarm}
