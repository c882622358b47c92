"""How well the trackers follow: against optima that are known in closed form."""

import numpy as np
import pytest

import cpso
from cpso.functions import MovingLandscape, MovingPeaks, rosenbrock
from cpso.tracking import Species

BOX = [(-5, 5)] * 3


def bowl(points, centre):
    return ((points - centre) ** 2).sum(axis=-1)


def results(bounds, fun, changes=6, period=1500, **options):
    """Give the result just before each change of `fun(points, change)`, which is not announced."""
    tracker, calls = cpso.Tracker(bounds, rng=1, **options), 0
    for change in range(changes):
        while calls < (change + 1) * period:
            points = tracker.ask()
            tracker.tell(fun(points, change))
            calls += len(points)
        yield change, tracker.result()


def offline_error(method="auto", seeds=4, **settings):
    errors = []
    for seed in range(50, 50 + seeds):
        peaks = MovingPeaks(rng=seed, **settings)
        cpso.track(peaks, peaks.bounds(), method=method, max_evals=200_000, rng=seed)
        errors.append(peaks.offline_error)
    return np.mean(errors)


@pytest.mark.parametrize("case", ["alpha", "beta", "delta"])
def test_both_trackers_follow_the_highest_peak_and_canonical_pso_does_not(case):
    landscape = MovingLandscape(case, period=None)
    swarms = [
        cpso.Tracker(landscape.bounds(), rng=2),
        cpso.Tracker(landscape.bounds(), method="species", rng=2),
        cpso.Swarm(landscape.bounds(), method=cpso.methods.canonical(particles=200), max_iter=310, rng=2),
    ]
    errors = []
    for iteration in range(310):
        for swarm in swarms:
            swarm.tell(landscape(swarm.ask()))
        if iteration % 10 == 9:
            errors.append(landscape.peek([swarm.result().x for swarm in swarms]) - landscape.minimum())
        landscape.advance()
    auto, species, canonical = np.mean(errors, axis=0)
    assert max(auto, species) < 0.15
    assert canonical > 0.8


def test_moving_peaks_scenario_2():
    assert offline_error() < 1.2


@pytest.mark.parametrize("settings", [{"peaks": 1}, {"peaks": 50}, {"shift": 5}, {"d": 10}])
def test_auto_beats_species(settings):
    assert offline_error(seeds=1, **settings) < offline_error("species", seeds=1, **settings) / 2


def test_auto_does_not_depend_on_units():
    """Powers of two change no rounding, so the runs must agree exactly."""

    def run(units, scale):
        peaks = MovingPeaks(3, period=500, rng=1)
        bounds = [(0, 100 * unit) for unit in units]
        return cpso.track(lambda x: scale * peaks(x / units), bounds, max_evals=5000, rng=1, vectorized=True)

    units = np.array([2.0**10, 2.0**-30, 1])
    assert (run(units, 2.0**-400).x / units).tolist() == run(np.ones(3), 1).x.tolist()


def test_all_peaks_are_listed_once_with_the_best_first():
    centres = np.array([[-3, -3], [3, -2], [0, 3]])

    def wells(points, change):
        depths = np.roll([0, 1, 2], change)
        return (bowl(points[:, None], centres + 0.1 * change) + depths).min(axis=1)

    for change, result in results([(-5, 5)] * 2, wells, period=2500):
        expected = np.roll(centres, -change, axis=0) + 0.1 * change
        np.testing.assert_allclose([peak.x for peak in result.peaks], expected, atol=0.05)
        np.testing.assert_allclose([peak.fun for peak in result.peaks], [0, 1, 2], atol=0.01)
        assert result.peaks[0].params == result.params


def test_a_peak_that_rises_while_the_best_stands_still_is_noticed():
    def wells(points, change):
        return np.minimum(bowl(points, -3), bowl(points, 3) + 2.5 - change)

    assert [round(result.x[0]) for _, result in results(BOX, wells)] == [-3, -3, -3, 3, 3, 3]


def test_a_leap_after_many_changes_that_moved_nothing():
    def leaping(points, change):
        return bowl(points, 3 * (change == 19)) + change

    *_, (_, result) = results(BOX, leaping, changes=20, period=400)
    np.testing.assert_allclose(result.x, 3, atol=1e-3)


def test_a_drift_at_every_evaluation():
    calls = iter(range(10**6))
    result = cpso.track(lambda x: bowl(x, -4 + next(calls) / 1000), BOX, max_evals=8000, rng=1)
    np.testing.assert_allclose(result.x, 4, atol=0.15)


def test_noise_does_not_restart_it():
    noise = np.random.default_rng(1)

    def noisy(points, _):
        return bowl(points, 1) + noise.normal(size=len(points))

    errors = [bowl(result.x, 1) for _, result in results(BOX, noisy, changes=40, period=500)][4:]
    assert np.mean(errors) < 0.1  # a tenth of the noise
    assert max(errors) < 1


def test_an_announced_change_is_acted_on_at_once():
    def spread_after_change(announce):
        tracker = cpso.Tracker(BOX, rng=1)
        for _ in range(300):
            tracker.tell(bowl(tracker.ask(), 1))
        assert not tracker.done  # which plans a batch
        if announce:
            tracker.announce_change()
        tracker.tell(bowl(tracker.ask(), 1))
        distances = np.linalg.norm(tracker.ask() - 1, axis=1)
        return np.count_nonzero((distances > 0.01) & (distances < 0.5))

    assert spread_after_change(False) == 0
    assert spread_after_change(True) >= 4


@pytest.mark.parametrize(
    ("bounds", "fun", "optimum"),
    [
        ([(-5, 5)], lambda x, c: bowl(x, 0.1 * c), lambda c: [0.1 * c]),
        (BOX, lambda x, c: rosenbrock(x - 0.05 * c), lambda c: [1 + 0.05 * c] * 3),
        (BOX, lambda x, c: ((x - 0.1 * c) ** 2 * [1, 1e3, 1e6]).sum(axis=1), lambda c: [0.1 * c] * 3),
        (BOX, lambda x, c: bowl(x, [4 + c / 2, 7 - c, -9]), lambda c: [min(4 + c / 2, 5), min(7 - c, 5), -5]),
        ([(-5, 5), (2, 2)], lambda x, c: bowl(x, 0.1 * c), lambda c: [0.1 * c, 2]),
        ({"a": (0, 10), "b": ("a", 10)}, lambda x, c: bowl(x, [7 - c / 2, 3]), lambda c: [5 - c / 4] * 2),
        (
            cpso.simplex(["a", "b", "c"]),
            lambda x, c: bowl(x, [0.6 - c / 50, 0.6 + c / 50, -0.2]),
            lambda c: [0.5 - c / 50, 0.5 + c / 50, 0],
        ),
        (
            {"n": cpso.Integer(0, 1000), "m": cpso.Choice([0, 2, 8]), "x": (0, 1)},
            lambda x, c: bowl(x, [400.2 + 3 * c, 2 * c, 0.3 + c / 50]),
            lambda c: [400 + 3 * c, [0, 2, 2, 8, 8, 8][c], 0.3 + c / 50],
        ),
        (BOX, lambda x, c: np.where(x[:, 0] < 0, np.nan, bowl(x, 1 + c / 9)), lambda c: [1 + c / 9] * 3),
        (BOX, lambda x, c: np.where(x[:, 0] < 0, np.inf, bowl(x, 1 + c / 9)), lambda c: [1 + c / 9] * 3),
        ([(-5, 5)] * 70, lambda x, c: bowl(x, 0.01 * c), lambda c: [0.01 * c] * 70),
    ],
    ids=["line", "valley", "scales", "walls", "fixed", "ordered", "simplex", "whole", "nan", "inf", "many"],
)
def test_auto_closes_in_between_changes(bounds, fun, optimum):
    for change, result in results(bounds, fun, period=max(3000, 200 * len(bounds))):
        np.testing.assert_allclose(result.x, optimum(change), atol=1e-4)


def test_a_constraint_that_moves():
    floors, now = [3, 4, 2, 1, 5], [3]
    tracker = cpso.Tracker(BOX, constraints=cpso.Constraint(lambda x: x.sum() - now[0], lower=0), rng=1)
    for now[0] in floors:
        for _ in range(100):
            tracker.tell(bowl(tracker.ask(), 0))
        assert tracker.result().fun == pytest.approx(now[0] ** 2 / 3, abs=0.01)


def test_species_keep_their_distance_and_their_size():
    method = Species(particles=60, radius=2, min_members=10, max_members=20)
    for _, result in results([(-5, 5)] * 2, lambda x, c: np.cos(2 * x + c / 10).sum(axis=1), method=method):
        seeds = np.array([peak.x for peak in result.peaks])
        apart = np.linalg.norm(seeds[:, None] - seeds, axis=2)[np.triu_indices(len(seeds), 1)]
        assert len(seeds) >= 3
        assert apart.min() > 2


def test_half_of_a_converged_species_stays_in_the_cloud():
    method = Species(particles=21, radius=99, max_members=21)
    tracker, distances = cpso.Tracker([(-5, 5)] * 2, method=method, rng=1), []
    for _ in range(400):
        points = tracker.ask()
        tracker.tell(bowl(points, 1))
        distances.append(np.sort(np.linalg.norm(points[:21] - 1, axis=1)))
    closest = min(distances[200:], key=lambda each: each[10])
    assert closest[10] < 1e-3 < closest[11] < closest[-1] <= 0.2 + 1e-6
