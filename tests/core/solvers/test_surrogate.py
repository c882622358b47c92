"""The screened CMA-ES, alone and in the runs of `auto` that have it."""

import pickle

import numpy as np
import pytest

import cpso
from cpso._core.engine.driving import Engine
from cpso._core.engine.loop import Ending
from cpso._core.solvers.cma import CMAES
from cpso._core.solvers.surrogate.screening import ScreenedCMAES
from cpso._core.solvers.workspace import Workspace
from cpso._core.support.random import Random

D = 5
BOX = [(-5, 5)] * D
CENTRE = np.array([1.0, -2.0, 0.5, 3.0, -1.5])
AXES = np.linalg.qr(np.random.default_rng(0).normal(size=(D, D)))[0] * np.logspace(0, 3, D)


def ellipsoid(x):
    return (((x - CENTRE) @ AXES) ** 2).sum(axis=-1)


def ridge(x):
    """No quadratic fits it."""
    return np.sqrt(np.sqrt(ellipsoid(x)))


def alone(fun, bounds, max_evals, screened=True):
    region = cpso.Space(bounds).region
    solver = CMAES(Workspace(region, Random(np.random.SeedSequence(1)), 64))
    solver = ScreenedCMAES(solver) if screened else solver
    solver.start_at(np.zeros(region.d), np.inf)
    engine = Engine(region, solver, max_evals=max_evals, open_ended=True)
    while engine.prepare() or engine.ending == Ending.RUNNING:
        engine.tell(fun(engine.ask()))
    return engine


def has_screened(swarm):
    return swarm._engine.solver.state().get("screened_cma.since", -1) >= 0


def finish(swarm, fun):
    asked = []
    while not swarm.done:
        asked.append(swarm.ask())
        swarm.tell(fun(asked[-1]))
    return np.concatenate(asked)


def test_a_quadratic_takes_little_more_than_it_has_terms():
    assert alone(ellipsoid, BOX, 60).best_point == pytest.approx(CENTRE, abs=1e-6)


def test_it_says_when_it_is_done():
    assert alone(ellipsoid, BOX, 5000).ending == Ending.CONVERGED


def test_it_beats_plain_cma_where_the_model_is_wrong():
    screened, plain = (ridge(alone(ridge, BOX, 800, screened).best_point) for screened in (True, False))
    assert screened < plain / 3


def test_a_slope_leads_to_the_corner():
    assert list(alone(lambda x: x @ CENTRE, BOX, 60).best_point) == list(-5 * np.sign(CENTRE))


@pytest.mark.parametrize("d", [1, 2, 30])
def test_a_separable_quadratic_in_any_number_of_variables(d):
    engine = alone(lambda x: (x - 1) ** 2 @ np.logspace(0, 4, d), [(-5, 5)] * d, 20 + 6 * d)
    assert engine.best_point == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize("bad", [np.nan, np.inf, 1e10, 1e308])
def test_a_region_of_failures_or_penalties_does_not_spoil_the_model(bad):
    engine = alone(lambda x: np.where(x[:, 0] > 1.2, bad, ellipsoid(x)), BOX, 250)
    assert engine.best_point == pytest.approx(CENTRE, abs=1e-5)


def test_calls_that_fail_at_random_cost_little():
    rng = np.random.default_rng(1)
    engine = alone(lambda x: np.where(rng.random(len(x)) < 0.1, np.nan, ellipsoid(x)), BOX, 90)
    assert engine.best_point == pytest.approx(CENTRE, abs=1e-5)


@pytest.mark.parametrize("value", [0.0, np.nan])
def test_a_constant_gives_no_model_and_no_invalid_point(value):
    asked = finish(cpso.Swarm(BOX, max_evals=400, rng=1), lambda x: np.full(len(x), value))
    assert len(asked) == 400
    assert (np.abs(asked) <= 5).all()


@pytest.mark.parametrize(
    "bounds",
    [BOX, [cpso.Integer(-5, 5)] * 2 + BOX[2:], [(1, 1), *BOX[1:]]],
    ids=["box", "integers", "fixed"],
)
def test_auto_solves_a_narrow_valley_in_50_calls_a_variable(bounds):
    assert cpso.minimize(ellipsoid, bounds, max_evals=50 * D, rng=1).fun < 1e-8


def test_it_keeps_to_dependent_bounds():
    target = np.array([-3, 1, 0, 2, 4])
    swarm = cpso.Swarm(cpso.ordered("abcde", -5, 5), max_evals=400, rng=1)
    asked = finish(swarm, lambda x: ((x - target) ** 2).sum(axis=1))
    assert has_screened(swarm)
    assert (np.diff(asked) >= 0).all()
    assert swarm.result().x == pytest.approx([-3, 0.5, 0.5, 2, 4], abs=1e-3)


def test_units_change_nothing():
    units = 2.0 ** np.array([-30, 0, 7, 20, 40])
    plain = finish(cpso.Swarm(BOX, max_evals=300, rng=1), ridge)
    swarm = cpso.Swarm(units[:, None] * BOX, max_evals=300, rng=1)
    assert np.array_equal(finish(swarm, lambda x: 2.0**-50 * ridge(x / units)) / units, plain)


def test_a_copy_made_at_every_step_goes_the_same_way():
    def fun(x):
        return np.where(x[:, 0] > 1.1, np.nan, ridge(x))

    swarm, asked = cpso.Swarm(BOX, max_evals=200, rng=1), []
    while not swarm.done:
        asked.append(swarm.ask())
        swarm = pickle.loads(pickle.dumps(swarm))
        swarm.tell(fun(asked[-1]))
        swarm = pickle.loads(pickle.dumps(swarm))
    assert has_screened(swarm)
    assert np.array_equal(np.concatenate(asked), finish(cpso.Swarm(BOX, max_evals=200, rng=1), fun))


@pytest.mark.parametrize(("first", "second"), [(101, 400), (101, 20_000), (50, 400)])
def test_a_run_goes_on_with_another_budget(tmp_path, first, second):
    before, after = (
        cpso.minimize(ridge, BOX, max_evals=budget, rng=1, checkpoint=tmp_path / "run", vectorized=True)
        for budget in (first, second)
    )
    assert after.nfev == second
    assert after.fun < before.fun


@pytest.mark.parametrize(("max_evals", "expected"), [(50, False), (100, True), (1000, True), (1500, False)])
def test_only_small_budgets_pay_for_it(max_evals, expected):
    swarm = cpso.Swarm(BOX, max_evals=max_evals, rng=1)
    finish(swarm, ridge)
    assert has_screened(swarm) == expected
