"""The Gaussian process: its arithmetic against NumPy and SciPy, and what it does for expensive runs."""

import os
import pickle
import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

import cpso
from cpso._core.solvers.gaussian import algebra
from cpso._core.solvers.gaussian.fronts import free_boxes
from cpso._core.solvers.gaussian.process import Process, first_guess
from cpso.run.pareto.hypervolume import hypervolume

COSTS = {"a": 2.0, "b": 1.0, "c": 0.0, "d": 3.0}
MIXED = {"x": (-5, 5), "y": (-5, 5), "n": cpso.Integer(0, 10), "c": cpso.Choice(list(COSTS))}
EXPENSIVE = {"keywords": True, "expensive": True}


def bowl(x, y, n, c):
    return (x - 1.7) ** 2 + (y + 2.9) ** 2 + 0.3 * (n - 7) ** 2 + COSTS[c]


def two_bowls(x):
    return ((x - 0.2) ** 2).sum(), ((x - 0.7) ** 2).sum()


def matern(a, b, length):
    r = np.sqrt(5) * np.linalg.norm((a[:, None] - b) / length, axis=2)
    return (1 + r + r**2 / 3) * np.exp(-r)


@pytest.mark.parametrize("n", [1, 3, 17, 70])
def test_the_prediction_is_that_of_the_textbook(n):
    rng = np.random.default_rng(n)
    x, y, new = rng.random((n, 3)), rng.random(n), rng.random((5, 3))
    process = Process(x, np.arange(3), first_guess(3))
    process.fit(y, 4)
    *length, noise = np.exp(process.parameters[0])
    inverse, cross = np.linalg.inv(matern(x, x, length) + noise * np.eye(n)), matern(new, x, length)
    constant = (inverse @ y).sum() / inverse.sum()
    variance = ((y - constant) @ inverse @ (y - constant) + (y.var() or 1)) / n
    mean, deviation = process.predict(new)
    assert mean == pytest.approx(constant + cross @ inverse @ (y - constant), rel=1e-6)
    assert deviation**2 == pytest.approx(variance * (1 - (cross @ inverse * cross).sum(axis=1)), rel=1e-5)
    process.believe(new[:2])
    assert process.predict(new)[0] == pytest.approx(mean)
    assert (process.predict(new)[1][:2] < deviation[:2]).all()


def test_the_fit_finds_which_variable_matters():
    x = np.random.default_rng(0).random((30, 3))
    process = Process(x, np.arange(3), first_guess(3))
    process.fit(np.sin(6 * x[:, 1]), 20)
    first, second, third, _ = np.exp(process.parameters[0])
    assert 5 * second < min(first, third)


def test_the_logarithms_hold_far_into_the_tail():
    z = np.array([-30, -10, -6.01, -5.99, -1, 0, 3])
    assert algebra.log_probability(z) == pytest.approx(stats.norm.logcdf(z), rel=1e-3)
    exact = np.log(z * stats.norm.cdf(z) + stats.norm.pdf(z))
    assert algebra.log_improvement(z) == pytest.approx(exact, rel=1e-3)
    assert np.isfinite(algebra.log_improvement(np.array([-1e9]))).all()


@pytest.mark.parametrize("k", [2, 3, 4])
def test_the_free_boxes_are_what_the_front_does_not_dominate(k):
    points = np.random.default_rng(k).random((20, k))
    lows, highs = free_boxes(np.zeros((1, k)), np.ones((1, k)), points)
    assert (highs - lows).prod(axis=1).sum() == pytest.approx(1 - hypervolume(1 - points))


def test_the_expected_volume_is_the_mean_over_samples():
    mean, deviation = np.array([[0.4, 0.7]]), np.array([[0.3, 0.2]])
    samples = np.random.default_rng(0).normal(mean, deviation, (200_000, 2))
    sampled = (1 - samples.clip(0, 1)).prod(axis=1).mean()
    corners = np.array([[0, 0]]), np.array([[1, 1]])
    volume = algebra.dominated_volume(mean, deviation, np.array([[0.0, 1], [0, 1]]), *corners)
    assert volume == pytest.approx(sampled, rel=0.01)


@pytest.mark.parametrize("seed", range(8))
def test_a_choice_that_only_adds_a_constant_gets_the_right_option(seed):
    result = cpso.minimize(bowl, MIXED, max_evals=60, rng=seed, **EXPENSIVE)
    assert (result.params["c"], result.params["n"]) == ("c", 7)
    assert result.fun < 1e-4
    assert result.calls_by_solver["gaussian_process"] >= 40


def test_it_also_follows_a_start_under_the_wrong_option():
    start = {"x": 1.7, "y": -2.9, "n": 7, "c": "d"}
    assert cpso.minimize(bowl, MIXED, x0=start, max_evals=50, rng=1, **EXPENSIVE).params["c"] == "c"


@pytest.mark.parametrize(
    "spoil",
    [
        lambda value, x: 1.0,
        lambda value, x: 1e300 if x < -2 else value,
        lambda value, x: np.inf if x < -2 else value,
        lambda value, x: np.nan if abs(x - 2) > 0.5 else value,
        lambda value, x: 1e-200 * value,
    ],
    ids=["constant", "outliers", "infinite", "nine in ten fail", "tiny"],
)
def test_awkward_values_do_not_break_it(spoil):
    seen = []

    def fun(**params):
        seen.append(tuple(params.values()))
        return spoil(bowl(**params), params["x"])

    result = cpso.minimize(fun, MIXED, max_evals=50, rng=1, **EXPENSIVE)
    assert len(set(seen)) == 50
    assert result.fun <= spoil(2.5, 2.0)  # as under 1% of the space is


def test_it_keeps_to_dependent_bounds_and_models_a_constraint_on_outputs():
    def fun(x, y, c):
        assert y >= x
        return {"cost": x + y + COSTS[c], "reach": x**2 + y**2}

    space = {"x": (-5, 5), "y": ("x", 5), "c": MIXED["c"]}
    result = cpso.minimize(
        fun, space, objective="cost", constraints="reach <= 2", max_evals=40, rng=1, **EXPENSIVE
    )
    assert result.fun == pytest.approx(-2, abs=0.05)


def test_six_at_a_time_are_distinct_and_useful():
    swarm, seen = cpso.Swarm(MIXED, expensive=True, max_evals=60, rng=1), set()
    for _ in range(10):
        for trial in [swarm.suggest() for _ in range(6)]:
            seen.add(tuple(trial.x))
            swarm.report(trial, bowl(**trial.params))
    assert len(seen) == 60
    assert swarm.result().fun < 0.1


@pytest.mark.parametrize("goal", [{}, {"objectives": ["min", "max"]}], ids=["one", "several"])
def test_a_copy_with_pending_trials_goes_on_with_the_same_bits(goal):
    def finish(swarm, rounds):
        for _ in range(rounds):
            for trial in [swarm.suggest() for _ in range(3)]:
                value = bowl(**trial.params)
                swarm.report(trial, (value, trial.params["x"]) if goal else value)
        return swarm.result().x

    swarm = cpso.Swarm(MIXED, expensive=True, max_evals=40, rng=1, **goal)
    finish(swarm, 4)
    swarm.suggest()
    copy = pickle.loads(pickle.dumps(swarm))
    assert np.array_equal(finish(swarm, 3), finish(copy, 3))


def test_the_number_of_blas_threads_changes_no_bit():
    code = (
        "import cpso; f = lambda x: ((x ** 2).sum(), ((x - 1) ** 2).sum());"
        "print(cpso.pareto(f, [(-2, 3)] * 3, expensive=True, max_evals=50, rng=1).x.tobytes().hex())"
    )
    printed = {
        subprocess.check_output(
            [sys.executable, "-c", code], env=os.environ | {"OPENBLAS_NUM_THREADS": count}
        )
        for count in "12"
    }
    assert len(printed) == 1


def test_fifty_calls_give_most_of_a_front_and_its_ends():
    front = cpso.pareto(two_bowls, [(-1, 2)] * 3, expensive=True, max_evals=50, rng=1)
    line = np.array([two_bowls(np.full(3, t)) for t in np.linspace(0.2, 0.7, 1000)])
    assert front.hypervolume([0.8, 0.8]) > 0.95 * hypervolume(0.8 - line)
    assert front.fun.min(axis=0).max() < 0.02
    assert front.calls_by_solver == {"gaussian_process": 50}


def test_a_long_run_begins_at_the_starts_and_hands_its_front_to_the_swarm():
    seen, starts = [], [[0.2, 0.2], [0.7, 0.7]]
    front = cpso.pareto(
        lambda x: seen.append(x.tolist()) or two_bowls(x),
        [(-1, 2)] * 2,
        x0=starts,
        expensive=True,
        max_evals=1100,
        rng=1,
    )
    assert seen[:2] == starts
    assert front.calls_by_solver == {"gaussian_process": 102, "pareto": 998}
