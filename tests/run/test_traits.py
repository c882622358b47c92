"""`expensive=` and `jac=`, and what a result says of its calls and of the limits that bind."""

import pickle

import numpy as np
import pytest

import cpso
from cpso.methods.names import PRESETS

BOX = [(-2, 2)] * 6
WEIGHTS = np.logspace(0, 4, 6)


def bowl(x):
    return np.sum(WEIGHTS * (x - 0.5) ** 2, axis=-1)


def gradient(x):
    return 2 * WEIGHTS * (x - 0.5)


class Counted:
    def __init__(self, fun):
        self.fun, self.points = fun, []

    def __call__(self, x):
        self.points += map(tuple, np.atleast_2d(x))
        return self.fun(x)


def test_expensive_gives_the_run_of_a_simulation():
    marked = cpso.minimize(bowl, BOX, expensive=True, max_evals=150, rng=1)
    simulated = cpso.minimize(cpso.Simulation(bowl), BOX, max_evals=150, rng=1)
    assert marked.x.tolist() == simulated.x.tolist() and marked.fun < 1e-8


@pytest.mark.parametrize("method", ["auto", "spso2011"])
def test_an_expensive_run_repeats_no_point(method):
    fun = Counted(np.sum)
    result = cpso.minimize(fun, [cpso.Integer(0, 4)] * 2, expensive=True, method=method, max_evals=100, rng=1)
    assert len(set(fun.points)) == len(fun.points) == result.nfev <= 25


def test_a_known_point_is_not_repeated_and_does_not_make_a_run_expensive():
    fun, options = Counted(bowl), {"known": ([np.ones(6)], [bowl(np.ones(6))]), "max_evals": 3000, "rng": 1}
    solvers = cpso.minimize(fun, BOX, **options).calls_by_solver
    assert (1,) * 6 not in fun.points and len(set(fun.points)) == len(fun.points)
    assert "trust_region" not in solvers
    assert "trust_region" in cpso.minimize(bowl, BOX, expensive=True, **options).calls_by_solver


@pytest.mark.parametrize("method", PRESETS)
@pytest.mark.parametrize("asynchronous", [False, True])
def test_the_solvers_calls_add_up(method, asynchronous):
    result = cpso.minimize(bowl, BOX, method=method, max_evals=777, asynchronous=asynchronous, rng=1)
    assert sum(result.calls_by_solver.values()) == result.nfev == 777
    assert all(calls > 0 for calls in result.calls_by_solver.values()) and result.njev == 0
    assert pickle.loads(pickle.dumps(result)).calls_by_solver == result.calls_by_solver


def test_active_names_each_limit_and_constraint_that_binds():
    space = {"a": (2, 9), "b": ("a + 1", 9), "c": (0, 9), "d": (0, 9)}
    result = cpso.minimize("a + b - c + (d - 4)**2", space, constraints=["c + a <= 7", "d <= 8"], rng=1)
    assert result.active == ["a >= 2", "b >= a + 1", "c + a <= 7"]


def test_nothing_is_active_inside_the_space():
    assert cpso.minimize(bowl, BOX, max_evals=2000, rng=1).active == []


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"jac": 3}, "jac must be a function"),
        ({"fun": "sum(x**2)", "jac": gradient}, "exact derivatives of its own"),
        ({"jac": gradient, "objective": "cost"}, "returns one number"),
        ({"expensive": "yes"}, "expensive must be"),
    ],
)
def test_a_trait_that_makes_no_sense_is_refused(options, words):
    with pytest.raises(TypeError, match=words):
        cpso.minimize(**{"fun": bowl, "bounds": BOX} | options)
