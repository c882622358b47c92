"""The moving functions against NumPy versions and against DEAP."""

import random

import numpy as np
import pytest

import cpso
from cpso.functions import MovingLandscape, MovingPeaks, landscape

POINTS = np.random.default_rng(0).uniform(-5.5, 5.5, (50, 2))


def advanced(function, changes):
    for _ in range(changes):
        function.advance()
    return function


@pytest.mark.parametrize("case", ["alpha", "beta", "delta"])
@pytest.mark.parametrize("changes", [0, 310])
def test_a_landscape_starts_and_ends_as_the_papers(case, changes):
    moving = advanced(MovingLandscape(case), changes)
    np.testing.assert_allclose(moving.peek(POINTS), -landscape(POINTS), atol=1e-14)
    assert moving.minimum() == pytest.approx(-4.802509, abs=1e-6)


@pytest.mark.parametrize(("changes", "slid"), [(1, 0.05), (155, 7.75), (300, 0.5)])
def test_beta_slides_there_and_back(changes, slid):
    moving = advanced(MovingLandscape("beta"), changes)
    np.testing.assert_allclose(moving.peek(POINTS), -landscape(POINTS - [slid, 0]), atol=1e-12)


@pytest.mark.parametrize(("case", "slid"), [("alpha", 0), ("delta", 3.1)])
def test_another_peak_is_highest_at_the_turn(case, slid):
    moving = advanced(MovingLandscape(case), 155)
    np.testing.assert_allclose(moving.minimizer(), [1.95 + slid, 1.57], atol=0.05)


def test_calls_drive_the_clock_and_peeks_do_not():
    moving, by_hand = MovingLandscape("beta", period=20), MovingLandscape("beta", period=None)
    moving.peek(POINTS)
    expected = [advanced(by_hand, i > 0 and i % 20 == 0)(point) for i, point in enumerate(POINTS)]
    assert moving(POINTS).tolist() == expected
    assert (moving.evaluations, moving.changes) == (50, 2)


def test_cones_move_by_the_shift_and_stay_in_range():
    peaks, moves = MovingPeaks(3, peaks=4, shift=2.5, rng=1), []
    for _ in range(300):
        before = peaks.centres
        peaks.advance()
        moves.extend(np.linalg.norm(peaks.centres - before, axis=1))
        assert ((peaks.centres >= 0) & (peaks.centres <= 100)).all()
        assert -70 <= peaks.minimum() == peaks.peek(peaks.centres).min() <= -30
    assert np.median(moves) == pytest.approx(2.5) == max(moves)


def test_full_correlation_keeps_the_direction():
    peaks = MovingPeaks(2, peaks=1, shift=0.01, correlation=1, rng=1)
    first, second, third = (advanced(peaks, 1).centres for _ in range(3))
    np.testing.assert_allclose(third - second, second - first)


def test_the_score_is_that_of_a_naive_count():
    peaks, errors = MovingPeaks(2, period=25, rng=2), []
    for points in np.random.default_rng(2).uniform(0, 100, (8, 25, 2)):
        lowest = peaks.minimum()
        errors.append(np.minimum.accumulate(peaks(points)) - lowest)
    assert peaks.offline_error == pytest.approx(np.mean(errors))
    assert peaks.error_before_change == pytest.approx(np.mean(errors, axis=0)[-1])


def test_random_search_scores_as_on_deaps():
    deap = pytest.importorskip("deap.benchmarks.movingpeaks")
    scores = []
    for seed in range(40):
        ours = MovingPeaks(period=10, rng=seed)
        settings = deap.SCENARIO_2 | {"lambda_": 0, "period": 10}
        theirs = deap.MovingPeaks(5, random=random.Random(seed), **settings)
        points = np.random.default_rng(seed).uniform(0, 100, (200, 5))
        ours(points)
        for point in points.tolist():
            theirs(point)
        scores.append((ours.offline_error, theirs.offlineError()))
    ours, theirs = np.mean(scores, axis=0)
    assert ours == pytest.approx(theirs, rel=0.2)


def test_a_tracker_with_the_same_seed_gets_no_head_start():
    peaks = MovingPeaks(rng=5)
    points = cpso.Tracker(peaks.bounds(), method="species", rng=5).ask()
    assert not np.isclose(points.reshape(-1, 1), peaks.centres.ravel(), rtol=1e-9).any()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: MovingLandscape("gamma"), "'alpha', 'beta', 'delta'"),
        (lambda: MovingLandscape("beta", period=0), "period"),
        (lambda: MovingPeaks(peaks=0), "peaks"),
        (lambda: MovingPeaks(correlation=2), "from 0 to 1"),
        (lambda: MovingPeaks()(np.zeros(4)), "takes 5 variables; got 4"),
        (lambda: MovingPeaks().peek(np.zeros((2, 6))), "takes 5 variables; got 6"),
        (lambda: cpso.track(MovingPeaks(), [(0, 1)], max_evals=9), "takes 5 variables; got 1"),
    ],
)
def test_bad_arguments_are_refused(make, message):
    with pytest.raises(ValueError, match=message):
        make()
