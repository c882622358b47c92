"""Log scales, steps and open limits."""

import math

import numpy as np
import pytest
from scipy.optimize import Bounds, minimize

import cpso
from cpso import Integer, Real, Space
from cpso.compat.pyswarm import pso
from cpso.methods.names import PRESETS, as_method

every_method = pytest.mark.parametrize("method", PRESETS)

OMEGA = np.logspace(0, 6, 30)


def impedance(r, c):
    return r / (1 + 1j * OMEGA * r * c)


def misfit(r, c):
    return np.mean(abs(impedance(r, c) / impedance(4.7e5, 2.2e-9) - 1) ** 2)


def test_a_real_is_a_pair():
    assert Space({"a": Real(0, 1), "b": Real("a", 2)}) == Space({"a": (0, 1), "b": ("a", 2)})


def test_a_circuit_is_fitted_over_twelve_decades():
    bounds = {"r": Real(1, 1e12, log=True), "c": Real(1e-15, 1e-3, log=True)}
    results = [cpso.minimize(misfit, bounds, keywords=True, max_evals=1000, rng=seed) for seed in range(20)]
    assert max(result.fun for result in results) < 1e-6


@pytest.mark.parametrize("method", ["canonical", "spso2011"])
def test_a_swarm_on_a_log_scale_moves_as_it_does_on_logarithms(method):
    def fun(logs):
        return ((logs + 3) ** 2).sum()

    options = {"method": method, "max_evals": 400, "rng": 1}
    ours = cpso.minimize(lambda x: fun(np.log(x)), [Real(1e-6, 10, log=True)] * 3, **options)
    by_hand = cpso.minimize(fun, [np.log([1e-6, 10])] * 3, **options)
    assert ours.x == pytest.approx(np.exp(by_hand.x), rel=1e-9)


@pytest.mark.parametrize("method", [m for m in PRESETS if as_method(m).boundary in ("clamp", "rebound")])
def test_a_log_variable_reaches_its_limits_exactly(method):
    bounds = {"a": Real(3e-7, 0.7, log=True), "b": Real(3e-7, 0.7, log=True), "c": Real("b / 7", 9, log=True)}
    result = cpso.minimize(
        lambda a, b, c: math.log(a * c / b**2), bounds, keywords=True, method=method, max_evals=6000, rng=1
    )
    assert result.params == {"a": 3e-7, "b": 0.7, "c": 0.7 / 7}


def test_starts_that_share_a_logarithm_stay_apart():
    starts = [[1e9], [math.nextafter(1e9, 2e9)], [math.nextafter(1e12, 0)], [1e12]]
    assert cpso.Swarm([Real(1, 1e12, log=True)], x0=starts, method="inertia").ask()[:4].tolist() == starts


def test_each_decade_gets_its_share_of_draws():
    points = Space([Real(1e-4, 1, log=True), Integer(1, 9, log=True)]).sample(20_000, rng=1)
    assert np.histogram(points[:, 0], np.logspace(-4, 0, 5))[0] == pytest.approx(5000, rel=0.05)
    shares = np.diff(np.log(np.arange(0.5, 10))) / math.log(19)
    assert np.bincount(points[:, 1].astype(int))[1:] == pytest.approx(20_000 * shares, rel=0.12)


@every_method
def test_steps_count_from_the_lower_limit(method):
    bounds = {"a": Integer(3, 50, step=4), "b": Integer("a", 60, step=5), "n": Integer(1, 10**6, log=True)}
    result = cpso.minimize(
        lambda a, b, n: 3 * abs(a - 20) + abs(b - 33) + math.log(n / 7) ** 2,
        bounds,
        keywords=True,
        method=method,
        max_evals=8000,
        rng=1,
    )
    assert result.params == {"a": 19, "b": 34, "n": 7}


def test_a_stepped_range_ends_on_its_last_value():
    space = Space([Integer(3, 50, step=4)])
    assert space.maximal().tolist() == [[3, 47]]
    assert np.unique(space.sample(500, rng=1)).tolist() == list(range(3, 50, 4))
    assert space.confine([[8], [10], [99]]).tolist() == [[7], [11], [47]]
    with pytest.raises(ValueError, match="3 plus a multiple of 4"):
        cpso.Swarm(space, x0=[8])


@pytest.mark.parametrize("log", [False, True])
def test_the_far_end_of_an_open_range_lies_on_its_steps(log):
    result = cpso.maximize(np.sum, [Integer(1, None, step=2, log=log)], x0=[1], max_evals=4000, rng=1)
    assert result.x.tolist() == [1e15 + 1]


def test_a_thin_chain_of_log_variables_has_points():
    chain = {
        f"r{k}": Real(f"max(r{k - 1} * 1.1, 1)", f"min(r{k - 1} * 1.3, 100)", log=True) for k in range(1, 40)
    }
    space = Space({"r0": Real(1, 100, log=True), **chain})
    assert space.contains(space.sample(20, rng=1)).all()


@every_method
@pytest.mark.parametrize("size", [1e-9, 1, 1e9])
def test_an_open_search_starts_at_the_scale_of_x0(method, size):
    bounds = [(None, None), (0, math.inf), Real(None, None, log=True)]
    points = cpso.Swarm(bounds, x0=[size] * 3, method=method, rng=1).ask()
    assert (abs(points) < 4 * size).all()


@pytest.mark.parametrize("method", ["auto", "spso2011", "constriction", "inertia"])
def test_an_optimum_may_lie_very_far_from_x0(method):
    goal = np.array([3e9, -2e4])
    result = cpso.minimize(
        lambda x: ((np.arcsinh(x) - np.arcsinh(goal)) ** 2).sum(),
        [(0, None), (None, None)],
        x0=[1, 1],
        method=method,
        max_evals=20_000,
        rng=1,
    )
    assert result.x == pytest.approx(goal, rel=1e-5)


@pytest.mark.parametrize("method", ["auto", "species"])
def test_a_tracker_follows_an_optimum_without_limits(method):
    tracker = cpso.Tracker([(None, None)] * 2, x0=[1, 1], method=method, rng=1)
    for step in range(400):
        tracker.tell(((tracker.ask() - 0.05 * min(step, 300)) ** 2).sum(axis=1))
    assert tracker.result().x == pytest.approx([15, 15], abs=0.1)


def test_whatever_depends_on_an_open_variable_is_open():
    space = Space({"a": (0, None), "b": ("a", "2 * a"), "c": (0, "min(a, 5)"), "n": Integer(0, None)})
    assert space.maximal().tolist() == [[0, math.inf], [0, math.inf], [0, 5], [0, math.inf]]
    assert space.contains([[1e200, 2e200, 5, 7], [1, 3, 0, 0], [math.inf] * 4]).tolist() == [
        True,
        False,
        False,
    ]
    result = cpso.minimize(
        lambda a, b, c, n: (a / 500 - 1) ** 2 + (b / 800 - 1) ** 2 - c + (n / 300 - 1) ** 2,
        space,
        x0=[1, 1, 1, 1],
        keywords=True,
        max_evals=20_000,
        rng=1,
    )
    assert result.x == pytest.approx([500, 800, 5, 300], rel=1e-3)


def test_scipy_may_pass_open_limits():
    for bounds in (Bounds(), [(None, None), (0, None)]):
        result = minimize(
            lambda x: ((x - 70) ** 2).sum(), [1, 1], method=cpso.compat.scipy_method, bounds=bounds
        )
        assert result.x == pytest.approx([70, 70])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: cpso.minimize(sum, {"a": (0, 1), "b": (0, None)}), "'b' .* infinite.* needs an x0"),
        (lambda: pso(sum, [0], [math.inf]), "pso needs finite limits"),
        (lambda: cpso.Tracker(Bounds()), "needs an x0"),
        (lambda: Space([(-math.inf, 0)]).sample(1), "needs an x0"),
        (lambda: cpso.Swarm([(0, None)], x0=[math.inf]), "must be finite"),
        (lambda: Space({"a": Real(0, 1, log=True)}), "'a' is on a log scale.* above 0; got 0"),
        (lambda: Space({"a": (0, 1), "b": Real("a", 2, log=True)}), r"max\(a, 1e-9\)"),
        (lambda: Space({"n": Integer(None, 9, step=2)}), "'n' count from its lower limit"),
        (lambda: Integer(0, 1, step=0.25), "cpso.Choice"),
        (lambda: Space([Integer(-(2**53), 2**53, step=3)]), "to count steps"),
        (lambda: Integer(0, 9, step=0), "step must be"),
        (lambda: Real(1, 9, log="yes"), "log must be"),
    ],
)
def test_what_cannot_be_scaled_is_explained(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()
