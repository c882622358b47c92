"""Constrained problems with known answers, for every preset."""

import math

import numpy as np
import pytest

import cpso
from cpso import Constraint
from cpso.methods.names import PRESETS

every_preset = pytest.mark.parametrize("method", PRESETS)
CENTRE = np.array([1.3, -2.1, 0.7, 3.3, -4.0])


def spheres(points):
    return (points**2).sum(axis=1)


def total(points):
    return points.sum(axis=1)


def solve(fun, bounds, constraints, method, max_evals=2000, **options):
    options = {"vectorized": True, "rng": 3} | options
    return cpso.minimize(fun, bounds, constraints=constraints, method=method, max_evals=max_evals, **options)


def watched(fun, valid):
    def checked(points):
        assert np.all(valid(points))
        return fun(points)

    return checked


@every_preset
def test_sphere_on_a_line(method):
    fun = watched(spheres, lambda points: abs(total(points) - 1) <= 1e-8)
    result = solve(fun, [(-5, 5)] * 2, Constraint(total, 1, 1), method)
    assert result.success
    assert result.x == pytest.approx([0.5, 0.5], abs=2e-3)
    assert result.maxcv == abs(result.x.sum() - 1) <= 1e-8


@every_preset
def test_a_curved_and_a_flat_equality_at_once(method):
    circle = Constraint(lambda points: [spheres(points), total(points)], [1, 0], [1, 0])
    result = solve(lambda points: points[:, 0], [(-2, 2)] * 3, circle, method, 1200)
    assert result.fun == pytest.approx(-math.sqrt(2 / 3), abs=1e-4)
    assert result.maxcv <= 1e-8


@every_preset
def test_an_equality_on_a_simplex(method):
    space = cpso.Space(cpso.simplex(list("abcd")))
    mean = Constraint(watched(lambda points: total(points * [1, 2, 3, 4]), space.contains), 3.5, 3.5)
    result = solve(watched(spheres, space.contains), space, mean, method)
    assert result.x == pytest.approx([0, 1 / 12, 4 / 12, 7 / 12], abs=5e-3)


@every_preset
def test_a_curved_equality_on_ordered_variables(method):
    space = cpso.Space(cpso.ordered(list("abc"), 0, 10))
    volume = Constraint(watched(lambda points: points.prod(axis=1), space.contains), 8, 8)
    result = solve(lambda points: spheres(points - [7, 3, 0]), space, volume, method, 600)
    assert result.x == pytest.approx([2, 2, 2], abs=0.1)


@every_preset
def test_an_equality_that_only_one_integer_allows(method):
    space = cpso.Space([cpso.Integer(0, 99), (0, 0.5)])
    level = Constraint(watched(lambda p: p[:, 0] + p[:, 1] ** 2, space.contains), 41.09, 41.09)
    assert solve(spheres, space, level, method, 200).x == pytest.approx([41, 0.3])


@every_preset
def test_an_equality_of_integers_alone(method):
    result = solve(spheres, [cpso.Integer(0, 1000)] * 3, Constraint(total, 30, 30), method, 1000)
    assert (result.x.sum(), result.maxcv, result.nfev) == (30, 0, 1000)
    assert result.x == pytest.approx([10, 10, 10], abs=6)


@every_preset
def test_the_objective_never_sees_a_violated_inequality(method):
    def fun(x):
        return math.sqrt(x[0] - x[1]) + x[0]

    result = solve(fun, [(0, 1)] * 2, Constraint(lambda x: x[0] - x[1], lower=0), method, vectorized=False)
    assert (result.nfev, result.maxcv) == (2000, 0)
    assert result.fun == fun(result.x) < 0.1


@every_preset
@pytest.mark.parametrize("power", [1, 2])
def test_a_tiny_ball_is_found_and_the_budget_used(method, power):
    def distance(points):
        return spheres(points - CENTRE) ** (power / 2)

    fun = watched(spheres, lambda points: distance(points) <= 0.01**power)
    result = solve(fun, [(-5, 5)] * 5, Constraint(distance, upper=0.01**power), method, 600)
    assert (result.success, result.nfev) == (True, 600)
    assert math.sqrt(result.fun) == pytest.approx(np.linalg.norm(CENTRE) - 0.01, abs=5e-3)


@every_preset
def test_constraints_that_nothing_satisfies(method):
    apart = [Constraint(lambda p: p[:, 0], lower=2), Constraint(lambda p: 1000 * p[:, 0], upper=1000)]
    result = solve(pytest.fail, [(-5, 5)] * 2, apart, method, max_iter=20)
    assert (result.success, result.nfev) == (False, 0)
    assert "violated a constraint" in result.message
    assert result.x[0] == pytest.approx(1.5, abs=0.05)  # halfway, although one is in other units
    assert result.maxcv == 1000 * result.x[0] - 1000


def test_a_run_that_finds_nothing_ends_without_a_budget():
    result = solve(pytest.fail, [(0, 10)] * 2, Constraint(total, lower=30), "auto", None)
    assert (result.success, result.x.tolist(), result.maxcv) == (False, [10, 10], 10)


@pytest.mark.parametrize("method", ["auto", "canonical", "refined_constriction"])
def test_a_constraint_without_slopes_pulls_points_back_to_the_best(method):
    inside = Constraint(lambda points: abs(points - 1).max(axis=1) < 0.01, lower=1)
    result = solve(spheres, [(-5, 5)] * 3, inside, method, 300, x0=[1, 1, 1])
    assert result.nfev == 300
    assert 3 * 0.99**2 < result.fun < 3


def test_particles_that_take_turns():
    method = cpso.methods.constriction(synchronous=False)
    result = solve(spheres, [(-5, 5)] * 2, Constraint(total, 1, 1), method, 1000)
    assert result.x == pytest.approx([0.5, 0.5], abs=1e-3)


def test_an_equality_in_a_cycle_of_limits():
    space = cpso.Space({"x": (0, "10 - y"), "y": (0, "10 - x")})
    ratio = Constraint(watched(lambda p: p[:, 0] - 4 * p[:, 1], space.contains), 0, 0)
    assert solve(lambda p: -total(p), space, ratio, "auto").x == pytest.approx([8, 2], abs=1e-4)


def test_more_variables_on_their_limits_than_there_are_cuts():
    result = solve(spheres, [(0, 1)] * 150, Constraint(total, 149.5, 149.5), "constriction", 80)
    assert (result.nfev, result.nit) == (80, 1)


def test_limits_that_cross_are_never_shown_to_a_constraint():
    space = cpso.Space({"a": (0, 1), "b": (0, 1), "c": (0, "a - b")})
    result = solve(spheres, space, Constraint(watched(total, space.contains), lower=1.5), "auto")
    assert result.x == pytest.approx([0.75, 0.375, 0.375], abs=1e-2)


def test_a_numeric_choice_is_seen_by_its_value():
    space = cpso.Space([cpso.Choice([0.5, 2, 8, 32]), (0, 1)])
    area = Constraint(watched(lambda p: p.prod(axis=1), space.contains), 6, 6)
    assert solve(total, space, area, "auto", 400).x == pytest.approx([8, 0.75])


def test_maximize_with_a_compiled_objective():
    disc = Constraint(lambda x: abs(x[0] - 1) + 2 * abs(x[1]), upper=2)
    result = cpso.maximize(cpso.functions.sphere, [(-5, 5)] * 2, constraints=disc, max_evals=2000, rng=1)
    assert result.fun == pytest.approx(9, abs=1e-3)


def test_units_of_constraints_and_variables_do_not_change_the_run():
    def run(unit, length):
        limits = Constraint(lambda p: [unit * spheres(p / length), p[:, 0] / length], upper=[unit, -0.5])
        return solve(total, [(-5 * length, 5 * length)] * 3, limits, "constriction", 400).x / length

    assert run(2.0**40, 2.0**-20).tolist() == run(1, 1).tolist()


def test_calls_stay_modest_whether_repairs_work_or_not():
    def calls_for_each_point(fun, **limits):
        counts = []
        counted = Constraint(lambda points: counts.append(len(points)) or fun(points), **limits)
        solve(spheres, [(-5, 5)] * 5, counted, "constriction", None, max_iter=199)
        return sum(counts) / (200 * 40)

    assert calls_for_each_point(total, upper=100) == 1
    assert calls_for_each_point(total, lower=1, upper=1) < 2.2
    assert calls_for_each_point(lambda points: np.ones(len(points)), upper=0) < 3.7
