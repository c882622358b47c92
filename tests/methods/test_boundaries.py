"""Boundary rules and first positions, with limits that differ from particle to particle."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import cpso
from cpso.methods import Classic, Method

SPACE = {"b": ("-a", "2*a"), "a": (1, 3)}  # a is confined first, though declared last


def limits(x):
    a = x[:, 1]
    return np.c_[-a, np.full_like(a, 1)], np.c_[2 * a, np.full_like(a, 3)]


def reflect(x, v, low, high):
    while (stray := (x < low) | (x > high)).any():
        x, v = np.where(stray, 2 * np.clip(x, low, high) - x, x), np.where(stray, -v, v)
    return x, v


RULES = {
    "rebound": lambda x, v, low, high: (np.clip(x, low, high), np.where((x < low) | (x > high), -0.5 * v, v)),
    "clamp": lambda x, v, low, high: (np.clip(x, low, high), np.where((x < low) | (x > high), 0, v)),
    "reflect": reflect,
    "wrap": lambda x, v, low, high: (low + (x - low) % (high - low), v),
}


@pytest.fixture
def flights(moves):
    """Where each particle would have gone with no limits, at what speed, and the snapshot of where it is."""

    def run(boundary, particles, w, max_iter):
        method = Method(particles, Classic(w, 0, 0), boundary=boundary)
        return [(was.x + w * was.v, w * was.v, now) for was, now in moves(method, SPACE, max_iter=max_iter)]

    return run


@pytest.mark.parametrize("particles", [13, 64])
@pytest.mark.parametrize("boundary", RULES)
def test_rule(flights, boundary, particles):
    for x, v, now in flights(boundary, particles, 2.5, 4):
        assert_allclose((now.x, now.v), RULES[boundary](x, v, *limits(now.x)), atol=1e-12)


def test_redraw_puts_stray_coordinates_anywhere_within_their_limits(flights):
    quantiles = []
    for x, v, now in flights("redraw", 64, 1.0, 60):
        low, high = limits(now.x)
        stray = (x < low) | (x > high)
        assert_array_equal(now.x[~stray], x[~stray])
        assert_array_equal(now.v, v)
        quantiles.extend(((now.x - low) / (high - low))[stray])
    assert len(quantiles) > 2000
    assert_allclose(np.sort(quantiles), np.linspace(0, 1, len(quantiles)), atol=0.04)


def first(moves, **parts):
    start = moves(Method(64, **parts), [(-5, 5), (0, 1), (10, 30)], max_iter=1)[0][0]
    return (start.x - [-5, 0, 10]) / [10, 1, 20], start.v / [10, 1, 20]


def test_a_uniform_start_is_uniform_and_independent():
    x = cpso.Swarm([(-5, 5), (0, 1)], method=Method(5000), rng=1).ask()
    assert_allclose(
        np.sort((x + np.array([5, 0])) / [10, 1], axis=0).T, [np.linspace(0, 1, 5000)] * 2, atol=0.03
    )
    assert abs(np.corrcoef(x.T)[0, 1]) < 0.05


@pytest.mark.parametrize("particles", [1, 13, 150])
def test_a_latin_hypercube_has_one_particle_in_each_slice(particles):
    x = cpso.Swarm([(-5, 5), (0, 1)], method=Method(particles, start="latin_hypercube"), rng=1).ask()
    slices = np.floor((x + np.array([5, 0])) / [10, 1] * particles)
    assert_array_equal(np.sort(slices, axis=0).T, [np.arange(particles)] * 2)
    assert particles == 1 or (slices[:, 0] != slices[:, 1]).any()


def test_first_velocities(moves):
    assert not first(moves, initial_velocity="zero")[1].any()
    ends = np.sort(np.add(*first(moves, initial_velocity="random")), axis=None)
    assert_allclose(ends, np.linspace(0, 1, ends.size), atol=0.12)
    assert 0 <= ends[0] < ends[-1] <= 1


@pytest.mark.parametrize("boundary", ["rebound", "clamp"])
@pytest.mark.parametrize("synchronous", [True, False])
@pytest.mark.parametrize("preset", ["spso2011", "constriction", "inertia"])
def test_a_box_confines_as_the_same_limits_do_when_they_are_expressions(preset, synchronous, boundary):
    """A box is kept during the move, and other spaces after it."""
    method = getattr(cpso.methods, preset)(boundary=boundary, synchronous=synchronous, particles=21)
    box = {"a": (1, 2), "b": (-3, 4), "c": (0.5, 9)}
    in_box, in_other = (
        cpso.minimize(cpso.functions.sphere, bounds, method=method, max_iter=30, rng=1, history="positions")
        for bounds in (box, box | {"c": ("min(a, 0.5)", "max(b, 9)")})
    )
    assert (in_box.history.positions[..., 2] == 0.5).any()
    assert np.array_equal(in_box.history.positions, in_other.history.positions)
