"""A formula that is plainly a sum of squares gets the search of a fit."""

import numpy as np
import pytest
from scipy.optimize import least_squares

import cpso
from cpso.expressions.assembly import assemble
from cpso.expressions.squares import residuals_of
from cpso.expressions.tracing import Trace

T = np.linspace(0.1, 3, 12)
Y = 2 * np.exp(-0.7 * T) + 0.01 * np.sin(9 * T)


def misses(x):
    return x[0] * np.exp(-x[1] * T) - Y


def found_in(fun):
    trace = Trace(2)
    total = trace.run(fun, [trace.symbol(np.arange(2))], {})
    ids = residuals_of(trace.graph, int(total.ids), 4)
    return None if ids is None else assemble(trace.graph, ids)(np.array([[1.5, 0.3]]))[0]


@pytest.mark.parametrize(
    "fun",
    [
        lambda x: np.sum(misses(x) ** 2),
        lambda x: 0.5 * np.mean(T * np.square(misses(x))),
        lambda x: np.sum(misses(x) ** 2 / T) + 3 * x[0] ** 2,
        lambda x: misses(x) @ misses(x),
        lambda x: sum((x[0] * t - y) ** 2 for t, y in zip(T, Y, strict=True)),
        lambda x: np.sum(np.abs(misses(x) + 1j * x[1] * T) ** 2),
    ],
)
def test_the_squares_of_the_residuals_add_up_to_the_value(fun):
    assert np.sum(found_in(fun) ** 2) == pytest.approx(fun(np.array([1.5, 0.3])), 1e-13)


@pytest.mark.parametrize(
    "fun",
    [
        lambda x: np.sum(misses(x) ** 2) - 1,
        lambda x: np.sum(misses(x) ** 2) + 1,
        lambda x: np.sum((T - 1) * misses(x) ** 2),
        lambda x: x[0] * np.sum(misses(x) ** 2),
        lambda x: np.max(misses(x) ** 2),
        lambda x: np.sum(np.abs(misses(x))),
        lambda x: np.sum(x**2),
    ],
)
def test_other_formulas_are_not_taken_for_fits(fun):
    assert found_in(fun) is None


def test_minimize_searches_as_a_fit_does_and_resumes(tmp_path):
    fun, bounds = cpso.formula(lambda x: np.mean(misses(x) ** 2)), [(0, 100)] * 2
    result = cpso.minimize(fun, bounds, rng=0)
    np.testing.assert_allclose(result.x, least_squares(misses, [1, 1], xtol=1e-14, ftol=1e-14).x, 1e-6)
    assert "least_squares_swarm" in result.calls_by_solver and result.fun == fun(result.x)
    cpso.minimize(fun, bounds, rng=0, checkpoint=tmp_path / "run", callback=lambda so_far: so_far.nit == 170)
    resumed = cpso.minimize(fun, bounds, rng=0, checkpoint=tmp_path / "run")
    assert (resumed.x.tolist(), resumed.nfev) == (result.x.tolist(), result.nfev)
    assert cpso.Swarm.load(tmp_path / "run").result().fun == result.fun
