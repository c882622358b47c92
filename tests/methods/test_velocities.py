"""Each velocity rule makes the move that its formula does in NumPy, given the same random numbers."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from cpso import methods
from cpso.methods import Classic, Comprehensive, Hypersphere, Linear, Method, Peng, Ring, ShareOfRange

N, D = 24, 3
WIDTH = np.array([10, 11, 31])
WRAP = {"particles": N, "boundary": "wrap"}  # the rule that leaves velocities alone


def check(before, after, velocity, vmax=np.inf, atol=1e-7):
    assert_allclose(after.v, np.clip(velocity, -vmax, vmax), rtol=1e-7, atol=atol)
    turns = (before.x + after.v - after.x) / WIDTH
    assert_allclose(turns, np.round(turns), atol=1e-7)


@pytest.mark.parametrize(
    ("method", "vmax"),
    [
        (methods.canonical(**WRAP), WIDTH / 22),
        (methods.inertia(**WRAP, vmax=[1, 2, 3]), np.array([1, 2, 3])),
        (methods.w_pso(**WRAP, vmax=0.7), 0.7),
        (methods.constriction(**WRAP, topology="ring"), np.inf),
        (methods.random_constriction(**WRAP, vmax=ShareOfRange(0.25)), WIDTH / 4),
        (methods.refined_constriction(**WRAP), np.inf),
        (methods.sasac(**WRAP), np.inf),
        (methods.w_sasac(**WRAP, topology="random"), np.inf),
        (Method(**WRAP, velocity=Classic(0.7, Linear(2.5, 0.5), Linear(0.5, 2.5))), np.inf),
    ],
)
def test_classic(moves, method, vmax):
    for before, now in moves(method):
        r1, r2 = before.stream().weights(N // 8, D, 2, 8).transpose(2, 0, 3, 1).reshape(2, N, D)
        pulls = now.c1 * r1 * (before.p - before.x) + now.c2 * r2 * (before.p[now.leader] - before.x)
        check(before, now, now.chi * (now.w * before.v + pulls), vmax)


def test_pengs_inertia_takes_the_random_factors_off_the_pulls(moves):
    for before, now in moves(Method(**WRAP, velocity=Classic(Peng(), 0.6, 0.9))):
        pulls = 0.6 * (before.p - before.x) + 0.9 * (before.p[now.leader] - before.x)
        check(before, now, now.w * before.v + pulls)


@pytest.mark.parametrize("topology", ["gbest", "random"])
@pytest.mark.parametrize("scaled", [False, True])
def test_hypersphere(moves, topology, scaled):
    w, c, unit = 1 / (2 * math.log(2)), 0.5 + math.log(2), WIDTH if scaled else 1
    for before, now in moves(Method(**WRAP, velocity=Hypersphere(scaled=scaled), topology=topology)):
        x, p = before.x, before.p
        alone = (now.leader == np.arange(N))[:, None]
        centre = np.where(alone, x + c * (p - x) / 2, x + c * (p + p[now.leader] - 2 * x) / 3)
        u, z = before.stream().deviates(N, D)
        radius = u * np.linalg.norm((centre - x) / unit, axis=1, keepdims=True)
        drawn = centre + radius * unit * z / np.linalg.norm(z, axis=1, keepdims=True)
        check(before, now, w * before.v + drawn - x, atol=5e-6 * (radius * unit).max())


def test_quantiles_up_to_seven_apart_are_all_but_uncorrelated(quantiles):
    assert max(abs(np.corrcoef(quantiles, np.roll(quantiles, lag))[0, 1]) for lag in range(1, 8)) < 0.005


@pytest.mark.parametrize("preset", [methods.spso2011, methods.constriction])
@pytest.mark.parametrize("d", [2, 3])
def test_the_move_is_the_same_when_it_applies_the_box_itself(moves, preset, d):
    """That takes loops of its own, and so do two variables."""
    box = [(-1e3, 1e3)] * d
    runs = [moves(preset(particles=N, boundary=rule), box, max_iter=1) for rule in ("rebound", "wrap")]
    (_, boxed), (before, wrapped) = (steps[0] for steps in runs)
    free = before.x + wrapped.v
    assert_array_equal(boxed.x, free.clip(-1e3, 1e3))
    assert_array_equal(boxed.v, np.where(boxed.x == free, wrapped.v, -0.5 * wrapped.v))


@pytest.mark.parametrize(
    ("topology", "linked"),
    [
        ("von_neumann", lambda i: [(i + step) % N for step in (0, 1, -1, 5, -5)]),
        (Ring(2), lambda i: [(i + step) % N for step in (1, 0, -1)]),
        ("gbest", lambda i: [np.full(N, k) for k in range(N)]),
    ],
)
def test_fully_informed(moves, topology, linked):
    neighbours = linked(np.arange(N))
    for before, now in moves(methods.fips(**WRAP, topology=topology), max_iter=6):
        stream = before.stream()
        pulls = sum(stream.weights(D, N).T * (before.p[k] - before.x) for k in neighbours)
        check(before, now, 0.7298437881 * (before.v + 4.1 / len(neighbours) * pulls))


def exemplars(snapshot):
    return snapshot.state["velocity.exemplars"].reshape(-1, snapshot.x.shape[1])[: len(snapshot.x)]


def test_comprehensive(moves):
    for before, now in moves(methods.clpso(**WRAP)):
        guides = before.p[exemplars(now), np.arange(D)]
        pull = 1.49445 * before.stream().weights(D, N).T * (guides - before.x)
        check(before, now, now.w * before.v + pull, 0.2 * WIDTH)
        assert (exemplars(now) != np.arange(N)[:, None]).any(axis=1).all()


def test_exemplars_change_after_patience_failures_and_favour_the_better(moves):
    method = Method(particles=N, velocity=Comprehensive(patience=3))
    ranks = iter([np.arange(N)] + [np.full(N, N)] * 60)  # no later value is an improvement
    picks = np.array([exemplars(now) for _, now in moves(method, [(0, 1)] * 40, lambda x: next(ranks), 60)])
    assert_array_equal((picks[1:] != picks[:-1]).any(axis=(1, 2)), np.arange(1, 60) % 3 == 0)
    foreign = picks != np.arange(N)[:, None]
    assert foreign[:, :12].mean() == pytest.approx(0.055, abs=0.015)
    assert foreign[:, -1].mean() == pytest.approx(0.5, abs=0.06)
    assert picks[foreign].mean() == pytest.approx(N / 3, abs=1)  # the lower of two uniform draws


@pytest.mark.parametrize("synchronous", [True, False])
def test_own_bests_are_the_best_points_visited(moves, synchronous):
    steps = moves(methods.constriction(particles=5, synchronous=synchronous))
    values, places = np.array([s.value for s, _ in steps]), np.array([s.x for s, _ in steps])
    assert_array_equal(steps[-1][0].p_value, values.min(axis=0))
    assert_array_equal(steps[-1][0].p, places[values.argmin(axis=0), np.arange(5)])


@pytest.mark.parametrize("topology", ["gbest", "ring"])
def test_an_asynchronous_particle_follows_the_bests_as_they_stand(moves, topology):
    method = Method(**WRAP, velocity=Classic(Peng(), 0.6, 0.9), topology=topology, synchronous=False)
    for turn, (before, now) in enumerate(moves(method, max_iter=5)):
        i = turn % N
        heard = np.arange(N) if topology == "gbest" else np.arange(i - 1, i + 2) % N
        guide = before.p[heard[before.p_value[heard].argmin()]]
        velocity = before.v.copy()
        velocity[i] = now.w[i] * before.v[i] + 0.6 * (before.p[i] - before.x[i]) + 0.9 * (guide - before.x[i])
        assert_allclose(now.v, velocity, atol=1e-7)
        assert_array_equal(np.delete(now.x, i, axis=0), np.delete(before.x, i, axis=0))
