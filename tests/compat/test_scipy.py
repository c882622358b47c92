"""`scipy_method`, through scipy.optimize.minimize."""

import numpy as np
import pytest
from scipy import optimize

import cpso

BOUNDS = [(0, 5), (0, 5)]


def bowl(x, a=1.0):
    return (x[0] - a) ** 2 + (x[1] - 2.5) ** 2


def solve(x0=(2, 0), options=(), **arguments):
    arguments = {"bounds": BOUNDS, "options": {"maxfev": 2000, "seed": 1} | dict(options)} | arguments
    return optimize.minimize(bowl, x0, method=cpso.compat.scipy_method, **arguments)


def test_agrees_with_slsqp():
    limits = [{"type": "ineq", "fun": lambda x: x[0] - 2 * x[1] + 2}, optimize.LinearConstraint([1, 2], ub=6)]
    theirs = optimize.minimize(bowl, (2, 0), args=(0.5,), bounds=BOUNDS, constraints=limits, method="SLSQP")
    ours = solve(args=(0.5,), constraints=limits)
    assert isinstance(ours, optimize.OptimizeResult)
    assert ours.x == pytest.approx(theirs.x, abs=1e-4)
    assert (ours.success, ours.status, ours.nfev, ours.maxcv) == (True, 0, 2000, 0)


@pytest.mark.parametrize(
    "bounds", [optimize.Bounds(0, 5), optimize.Bounds([0, 0], 5), [(0, 5)], np.array(BOUNDS)]
)
def test_forms_of_bounds(bounds):
    assert solve(bounds=bounds).x.tolist() == solve().x.tolist()


def test_x0_is_a_first_point_and_is_clipped_as_scipy_does():
    assert solve([1, 2.5], {"maxfev": 1}).fun == 0
    assert solve([-1, 9], {"maxfev": 1}).x.tolist() == [0, 5]


def test_options_of_scipy_and_of_cpso(capsys):
    options = {"maxiter": 7, "method": "inertia", "integrality": [0, 1], "history": True, "disp": True}
    result = solve([0.2, 0.2], options)
    assert (result.nit, len(result.history), result.x[1] % 1) == (7, 8, 0)
    assert "max_iter" in capsys.readouterr().out


def test_tol_ends_the_run_early():
    assert solve(tol=1e-3, options={"maxfev": 10**6}).nfev < 10**5


def test_both_kinds_of_callback():
    points, results = [], []
    last = solve(callback=lambda xk: points.append(xk) or True)  # SciPy's methods ignore what it returns
    solve(callback=lambda intermediate_result: results.append(intermediate_result))
    assert np.array_equal(points, [result.x for result in results])
    assert (results[-1].fun, last.nfev) == (last.fun, 2000)


def test_stop_iteration_gives_scipys_status():
    def stop(xk):
        raise StopIteration

    theirs, ours = optimize.minimize(bowl, (2, 0), method="Nelder-Mead", callback=stop), solve(callback=stop)
    assert (ours.success, ours.status, ours.nit) == (theirs.success, theirs.status, 0)


def test_no_valid_point():
    result = solve(constraints=optimize.LinearConstraint([1, 1], 12), options={"maxiter": 3})
    assert (result.success, result.status, result.maxcv) == (False, 1, 2)


def test_derivatives_are_ignored_with_a_warning():
    with pytest.warns(RuntimeWarning, match="ignores jac") as caught:
        solve(jac=pytest.fail)
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        ({"options": {"max_evals": 1}}, TypeError, "'maxfev' and 'max_evals'"),
        ({"bounds": None}, ValueError, "needs bounds"),
        ({"bounds": [(0, 1), (0, np.nan)]}, (TypeError, ValueError), "x1"),
        ({"bounds": [(0, 1)] * 3}, ValueError, "2 variables in x0; got 3"),
    ],
)
def test_what_is_not_supported_is_named(arguments, error, words):
    with pytest.raises(error, match=words):
        solve(**arguments)


def test_what_other_methods_take_works_or_warns():
    states = []
    settings = {"method": cpso.compat.scipy_method, "bounds": [(-2, 2)] * 2}
    result = optimize.minimize(
        optimize.rosen,
        [0, 0],
        constraints={"type": "ineq", "fun": sum, "name": "mine"},
        callback=lambda x, state: states.append(state.nit),
        options={"ftol": 1e-9, "maxiter": float("inf"), "seed": 1},
        **settings,
    )
    assert (result.success, states[-1]) == (True, result.nit)
    with pytest.warns(optimize.OptimizeWarning, match="Unknown solver options: eps"):
        optimize.minimize(optimize.rosen, [0, 0], options={"eps": 1, "maxfev": 9}, **settings)
