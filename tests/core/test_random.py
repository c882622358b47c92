"""The generators, and the hypersphere that they fill."""

import numpy as np
import pytest
from scipy import stats

import cpso
from cpso._core.support.random import Random
from cpso.methods import spso2011


def test_each_lane_is_numpys_sfc64():
    random = Random(np.random.SeedSequence(1))
    lanes = random.state()["generator"].reshape(4, 8).T.copy()
    drawn = random.uniforms(800).reshape(100, 8)
    for words, ours in zip(lanes, drawn.T, strict=True):
        theirs = np.random.SFC64()
        theirs.state = theirs.state | {"state": {"state": words}}
        assert np.array_equal(ours, (theirs.random_raw(100) >> np.uint64(12)) / 2.0**52)


def test_spawned_streams_are_unrelated():
    parent = Random(np.random.SeedSequence(2))
    streams = [parent.spawn().uniforms(20_000) for _ in range(4)] + [parent.uniforms(20_000)]
    assert np.abs(np.corrcoef(streams) - np.eye(5)).max() < 0.03


def test_the_lanes_of_neighbouring_seeds_are_unrelated_from_the_first_draw():
    seeds = [*map(np.random.SeedSequence, range(2000)), *np.random.SeedSequence(0, pool_size=8).spawn(2000)]
    first = np.array([Random(seed).uniforms(8) for seed in seeds])
    assert len(np.unique(first)) == first.size
    assert stats.kstest(first.ravel(), "uniform").pvalue > 0.001
    assert np.abs(np.corrcoef(np.hstack([first[1:], first[:-1]]).T) - np.eye(16)).max() < 0.07


def test_normals_are_standard_and_independent():
    z = Random(np.random.SeedSequence(3)).normals(400_000).astype(float)
    assert stats.kstest(z, "norm").pvalue > 0.001
    assert np.mean(np.abs(z) > 3.5) == pytest.approx(2 * stats.norm.sf(3.5), rel=0.25)
    for lag in (1, 8, 16, 200_000):  # the two of a Box-Muller pair lie half the count apart
        assert abs(np.corrcoef(z[lag:] ** 2, z[:-lag] ** 2)[0, 1]) < 0.008
        assert abs(np.corrcoef(z[lag:], z[:-lag])[0, 1]) < 0.008


def on_the_hypersphere(n, d):
    """All particles but the best start at one point, so their first moves sample one sphere."""
    x, best = np.ones(d), np.arange(d) / d - 2
    method = spso2011(particles=n, topology="gbest", initial_velocity="zero")
    swarm = cpso.Swarm([(-100, 100)] * d, method=method, x0=[best] + [x] * (n - 1), max_iter=1, rng=d)
    swarm.tell((swarm.ask() == x).all(axis=1) * 1.0)
    centre = x + (0.5 + np.log(2)) * (best - x) / 3
    return (swarm.ask()[1:] - centre) / np.linalg.norm(centre - x)


@pytest.mark.parametrize("d", [2, 3, 10, 61])
def test_the_hyperspheres_direction_and_radius_are_uniform(d):
    offsets = on_the_hypersphere(20_000, d)
    radius = np.linalg.norm(offsets, axis=1)
    assert stats.kstest(radius, "uniform").pvalue > 0.001
    assert stats.kstest(radius**d, "uniform").pvalue < 1e-9  # which uniform in volume would pass
    for axis in (np.eye(d)[0], np.eye(d)[-1], np.ones(d) / np.sqrt(d)):
        cosine = offsets @ axis / radius
        assert stats.kstest((cosine + 1) / 2, stats.beta((d - 1) / 2, (d - 1) / 2).cdf).pvalue > 0.001
        assert abs(np.corrcoef(radius, np.abs(cosine))[0, 1]) < 0.03


def test_neighbouring_particles_move_in_unrelated_directions():
    offsets = on_the_hypersphere(20_000, 30)
    directions = offsets / np.linalg.norm(offsets, axis=1, keepdims=True)
    for lag in range(1, 9):
        for power in (1, 2):
            pairs = directions[lag:].ravel() ** power, directions[:-lag].ravel() ** power
            assert abs(np.corrcoef(*pairs)[0, 1]) < 0.01


@pytest.mark.parametrize(
    ("fun", "d", "evaluations", "target", "rate"),
    [(cpso.functions.tripod, 2, 10_000, 1e-4, 0.75), (cpso.functions.step, 10, 2500, 0, 0.99)],
)
def test_success_rates_match_clercs(fun, d, evaluations, target, rate):
    """Clerc's program updates the bests after each particle."""
    method, runs = spso2011(synchronous=False), 150
    found = sum(
        cpso.minimize(fun, fun.bounds(d), method=method, max_evals=evaluations, rng=seed).fun <= target
        for seed in range(runs)
    )
    assert stats.binomtest(found, runs, rate).pvalue > 0.001
