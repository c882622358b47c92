"""Whole numbers are exact up to 2**53, where doubles are one apart and have no halves."""

import numpy as np
import pytest

import cpso
from cpso.compat import pyswarm
from cpso.methods.names import PRESETS

LOWS = [2**51 + 1, 2**52 - 3, 2**52 + 1, 2**53 - 6, -(2**52) - 7, -(2**52) - 3, -(2**53)]
BOUNDARIES = ["rebound", "clamp", "reflect", "wrap", "redraw"]


@pytest.mark.parametrize("low", LOWS)
def test_a_space_knows_each_of_its_numbers(low):
    space, numbers = cpso.Space({"n": cpso.Integer(low, low + 6)}), list(range(low, low + 7))
    points = np.array(numbers, float)[:, None]
    assert space.contains(points).all()
    assert space.confine(points).ravel().tolist() == numbers
    assert space.confine([[low - 2], [low + 8]]).ravel().tolist() == [low, low + 6]
    assert sorted(set(space.sample(200, 1).ravel().tolist())) == numbers
    assert [space.params(x)["n"] for x in points] == numbers


@pytest.mark.parametrize("low", LOWS)
def test_dependent_limits_are_exact(low):
    space = cpso.Space(
        {"a": cpso.Integer(low, low + 4), "b": cpso.Integer("a + 1", f"min(a + 3, {low + 6})")}
    )
    valid = {(a, b) for a in range(low, low + 5) for b in range(a + 1, min(a + 3, low + 6) + 1)}
    grid = [(a, b) for a in range(low, low + 7) for b in range(low, low + 7)]
    assert {point for point in grid if space.contains(point)} == valid
    assert set(map(tuple, space.sample(500, 1).tolist())) == valid
    assert set(map(tuple, space.confine(grid).tolist())) == valid
    assert space.limits([low + 2, low + 3])[1].tolist() == [low + 3, low + 5]
    with pytest.raises(ValueError, match="'b' must be between"):
        cpso.Swarm(space, x0=[low, low + 5])


@pytest.mark.parametrize("low", [0, -(2**53)])
def test_the_widest_ranges_draw_every_remainder(low):
    drawn = cpso.Space([cpso.Integer(low, 2**53)]).sample(4000, 1).astype(np.int64).ravel()
    assert np.bincount(drawn % 4, minlength=4).min() > 850
    assert np.histogram(drawn, 4, (low, 2**53))[0].min() > 850


def search(low, **options):
    seen = set()

    def fun(a, b):
        seen.update((a, b))
        return abs(a - (low + 2)) + abs(b - (low + 5))

    bounds = {"a": cpso.Integer(low, low + 6), "b": cpso.Integer("a", low + 6)}
    result = cpso.minimize(fun, bounds, keywords=True, max_evals=1500, rng=1, **options)
    assert result.params == {"a": low + 2, "b": low + 5}
    assert seen <= set(range(low, low + 7))


@pytest.mark.parametrize("method", PRESETS)
def test_every_method_finds_an_odd_and_an_even_number(method):
    for low in LOWS:
        search(low, method=method)


@pytest.mark.parametrize("boundary", BOUNDARIES)
def test_a_boundary_rule_leaves_a_number_that_is_inside(boundary):
    for low in LOWS:
        method = cpso.methods.spso2011(boundary=boundary)
        swarm = cpso.Swarm([cpso.Integer(low, low + 6)] * 4, method=method, max_iter=9, rng=1)
        moved = set()
        while not swarm.done:
            points = swarm.ask()
            swarm.tell(np.abs(points - (low + 2)).sum(axis=1))
            moved |= set(points.ravel().tolist()) if swarm.result().nit else set()
        assert moved == set(range(low, low + 7))


@pytest.mark.parametrize("low", LOWS)
def test_constraints_trackers_and_stand_ins(low):
    search(low, constraints=cpso.Constraint(lambda a, b: b - a, lower=3, upper=3))
    search(low, x0={"a": low, "b": low + 1})

    def fun(x):
        return abs(x[0] - (low + 2))

    for method in ("auto", "species"):
        assert cpso.track(fun, [cpso.Integer(low, low + 6)], method=method, max_evals=500, rng=1).fun == 0
    assert pyswarm.pso(fun, [low], [low + 6], intvar=[0], maxiter=5)[1] == 0
