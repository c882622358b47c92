"""The solvers that `bbob.py` compares, each with the best of the settings tried for it.

A solver takes an objective on [-5, 5]^d that accepts an (n, d) array, the dimension, the evaluations left and
a seed. If it returns before the budget is spent, it is started again with another seed.
"""

import contextlib
import logging
import tempfile
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Objective = Callable[[Array], Array]
Solver = Callable[[Objective, int, int, int], None]

EDGE = 5.0


def cpso_method(fun: Objective, d: int, budget: int, seed: int, *, method: str) -> None:
    import cpso

    cpso.minimize(fun, [(-EDGE, EDGE)] * d, method=method, max_evals=budget, rng=seed, vectorized=True)


def pycma(fun: Objective, d: int, budget: int, seed: int) -> None:
    """IPOP restarts, which scored no lower than BIPOP."""
    import cma

    rng = np.random.default_rng(seed)
    options = {"bounds": [-EDGE, EDGE], "maxfevals": budget, "seed": seed + 1, "verbose": -9}
    cma.fmin2(
        None,
        lambda: rng.uniform(-4, 4, d),
        2.0,
        options,
        parallel_objective=lambda points: fun(np.array(points)).tolist(),
        restarts=9,
    )


def start(trial: Any, d: int, rng: np.random.Generator) -> Array:
    """The centre for a first search, which counts for much on a small budget, and random points after it."""
    return rng.uniform(-4, 4, d) if trial.used else np.zeros(d)


def lq_cma(fun: Objective, d: int, budget: int, seed: int) -> None:
    """pycma's, with IPOP restarts. The box is left open, which keeps its model exact."""
    import cma

    rng = np.random.default_rng(seed)
    options = {"seed": seed + 1, "verbose": -9}
    cma.fmin_lq_surr2(lambda x: fun(x[None])[0], lambda: start(fun, d, rng), 2.0, options, restarts=9)


def bobyqa(fun: Objective, d: int, budget: int, seed: int) -> None:
    """NLopt's."""
    import nlopt

    search = nlopt.opt(nlopt.LN_BOBYQA, d)
    search.set_min_objective(lambda x, _: float(fun(x[None])[0]))
    search.set_lower_bounds(-EDGE)
    search.set_upper_bounds(EDGE)
    search.set_initial_step(2.0)
    search.set_xtol_abs(1e-8)
    with contextlib.suppress(nlopt.RoundoffLimited):
        search.optimize(start(fun, d, np.random.default_rng(seed)))


def optuna_tpe(fun: Objective, d: int, budget: int, seed: int) -> None:
    """The multivariate form, which Optuna recommends."""
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed, multivariate=True))
    space = {f"x{j}": optuna.distributions.FloatDistribution(-EDGE, EDGE) for j in range(d)}
    for _ in range(budget):
        trial = study.ask(space)
        study.tell(trial, fun(np.array([[trial.params[name] for name in space]]))[0])


def scipy_de(fun: Objective, d: int, budget: int, seed: int, popsize: int = 4) -> None:
    """A population of 4 d beat the default of 15 d. A fifth of the budget is left to the L-BFGS-B polish."""
    from scipy.optimize import differential_evolution

    differential_evolution(
        lambda columns: fun(np.atleast_2d(columns.T)),
        [(-EDGE, EDGE)] * d,
        popsize=popsize,
        maxiter=max(1, int(0.8 * budget / (popsize * d))),
        tol=1e-10,
        rng=seed,
        vectorized=True,
        updating="deferred",
    )


def minion(fun: Objective, d: int, budget: int, seed: int, *, algorithm: str) -> None:
    import minionpy

    minionpy.Minimizer(
        lambda points: fun(np.array(points)).tolist(),
        [(-EDGE, EDGE)] * d,
        algo=algorithm,
        maxevals=budget,
        seed=seed,
    ).optimize()


def swarm_shape(budget: int) -> tuple[int, int]:
    """Particles and iterations for one run of a swarm: fewer particles on a small budget, and restarts."""
    particles = 40 if budget > 5000 else 20
    return particles, min(1000, budget // particles + 1)


def pygmo_pso(fun: Objective, d: int, budget: int, seed: int) -> None:
    """Its default ring, which beat its random topology."""
    import pygmo

    class Problem:
        def fitness(self, x: Array) -> Array:
            return fun(x[None])

        def get_bounds(self) -> tuple[list[float], list[float]]:
            return [-EDGE] * d, [EDGE] * d

    particles, iterations = swarm_shape(budget)
    swarm = pygmo.algorithm(pygmo.pso(gen=iterations, seed=seed))
    swarm.evolve(pygmo.population(Problem(), particles, seed=seed))


def pyswarms_pso(fun: Objective, d: int, budget: int, seed: int) -> None:
    """Run in a temporary folder, since pyswarms writes a log to the current one."""
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        import pyswarms

        np.random.seed(seed)  # noqa: NPY002 - the only generator that pyswarms uses
        particles, iterations = swarm_shape(budget)
        pyswarms.single.GlobalBestPSO(
            particles,
            d,
            {"c1": 1.49618, "c2": 1.49618, "w": 0.7298},
            bounds=(np.full(d, -EDGE), np.full(d, EDGE)),
            bh_strategy="reflective",
            velocity_clamp=(-0.4 * EDGE, 0.4 * EDGE),
        ).optimize(fun, iterations, verbose=False)
        logging.shutdown()


def turboswarm_pso(fun: Objective, d: int, budget: int, seed: int) -> None:
    """The whole swarm informs each particle on a small budget, and a grid on a large one."""
    import turboswarm

    particles, iterations = swarm_shape(budget)
    turboswarm.minimize(
        lambda points: fun(np.asarray(points)),
        [(-EDGE, EDGE)] * d,
        n_particles=particles,
        max_iter=iterations,
        topology="vonneumann" if budget > 5000 else "global",
        bounds_handling="reflect",
        seed=seed,
        record_history=False,
        vectorized=True,
    )


SOLVERS: dict[str, Solver] = {
    "cpso": partial(cpso_method, method="auto"),
    "cpso-spso2011": partial(cpso_method, method="spso2011"),
    "minionpy-ARRDE": partial(minion, algorithm="ARRDE"),
    "minionpy-RCMAES": partial(minion, algorithm="RCMAES"),
    "pycma": pycma,
    "scipy-DE": scipy_de,
    "pygmo": pygmo_pso,
    "turboswarm": turboswarm_pso,
    "pyswarms": pyswarms_pso,
}
# Made for budgets of a few hundred calls, and too slow for long runs. None of them looks at its budget.
FRUGAL_SOLVERS: dict[str, Solver] = {"BOBYQA": bobyqa, "lq-CMA-ES": lq_cma, "TPE": optuna_tpe}
