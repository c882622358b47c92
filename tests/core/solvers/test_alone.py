"""Each solver of the portfolio keeps the one contract, so the engine can run it alone."""

import numpy as np
import pytest

import cpso
from cpso._core.engine.driving import Engine
from cpso._core.engine.loop import Ending
from cpso._core.solvers.cma import CMAES
from cpso._core.solvers.coordinate_search import CoordinateSearch
from cpso._core.solvers.differential_evolution import DifferentialEvolution
from cpso._core.solvers.lbfgs.projected import projected_steps
from cpso._core.solvers.lbfgs.solver import LBFGS
from cpso._core.solvers.workspace import Workspace
from cpso._core.support.random import Random


def alone(make, fun, bounds, start, max_evals):
    """Run until the solver settles, or the budget is spent."""
    region = cpso.Space(bounds).region
    solver = make(Workspace(region, Random(np.random.SeedSequence(1)), 64))
    assert solver.start_at(start, fun(np.array([start], float))[0])
    engine = Engine(region, solver, max_evals=max_evals, open_ended=True)
    while engine.prepare() or engine.ending == Ending.RUNNING:
        engine.tell(fun(engine.ask()))
    return engine


def rosenbrock(x):
    return (100 * (x[:, 1:] - x[:, :-1] ** 2) ** 2 + (1 - x[:, :-1]) ** 2).sum(axis=1)


@pytest.mark.parametrize(("make", "calls"), [(LBFGS, 800), (CMAES, 4000), (DifferentialEvolution, 20_000)])
def test_it_follows_a_curved_valley_and_says_when_it_is_done(make, calls):
    engine = alone(make, rosenbrock, [(-2, 2)] * 3, [-1, 0.5, 0], calls)
    assert engine.ending == Ending.CONVERGED
    assert engine.best_point == pytest.approx(1, abs=1e-5)


def test_coordinate_search_finds_the_basin_of_a_separable_function():
    fun = cpso.functions.shifted(cpso.functions.rastrigin)
    engine = alone(CoordinateSearch, fun, fun.bounds(10), [0] * 10, 20_000)
    assert engine.best_point == pytest.approx(fun.argmin(10), abs=0.05)


def test_projected_steps_find_the_isotonic_regression():
    target = np.array([0.1, 0.4, 0.2, 0.5, 0.9, 0.7, 0.95])
    space = cpso.ordered("abcdefg", 0, 1)
    engine = alone(projected_steps, lambda x: ((x - target) ** 2).sum(axis=1), space, [0.5] * 7, 1000)
    assert engine.best_point == pytest.approx([0.1, 0.3, 0.3, 0.5, 0.8, 0.8, 0.95], abs=1e-4)


def test_a_saved_run_takes_in_a_kind_of_turn_that_is_newer_than_it():
    swarm = cpso.Swarm([(-2, 2)] * 3, max_evals=30_000, rng=1)
    swarm.tell(rosenbrock(swarm.ask()))
    older = {name: value for name, value in swarm._engine.state().items() if "evolution" not in name}
    swarm = cpso.Swarm([(-2, 2)] * 3, max_evals=30_000, rng=2)
    swarm._engine.restore(older)
    while not swarm.done:
        swarm.tell(np.where(swarm.ask()[:, 0] > 1, np.nan, rosenbrock(swarm.ask())))
    assert swarm._engine.solver.state()["scheduler.evolution.debt"] > 0
