"""The promises of `minimize` and `Swarm` hold for `track` and `Tracker`."""

import itertools
import pickle

import numpy as np
import pytest

import cpso
from cpso.functions import MovingPeaks
from cpso.tracking import Auto, Species

pytestmark = pytest.mark.parametrize("method", ["auto", "species"])

BOX = [(-5, 5)] * 2
SPACES = [
    {"a": (0, 5), "b": ("-a", "a"), "c": ("-5*a+b", "5*a+b")},
    {"a": (0, 1), "b": (0, 1), "c": (0, "a - b")},
    {"x": (0, "10 - y"), "y": (0, "10 - x")},
    {"n": cpso.Integer(1, 9), "m": cpso.Integer(0, "n"), "c": cpso.Choice([0.5, 2, 8])},
    {"a": (3, 3)},
]


def sphere(x):
    return (x**2).sum(axis=-1)


def bits(result):
    return result.x.tolist(), result.fun, result.nfev, [(p.x.tolist(), p.fun) for p in result.peaks]


@pytest.mark.parametrize("variables", SPACES)
def test_every_point_lies_in_the_space(method, variables):
    space, seen = cpso.Space(variables), []

    def drifting(points):
        seen.extend(points.copy())
        return sphere(points - 8 * np.sin(len(seen) / 500))

    result = cpso.track(drifting, space, method=method, max_evals=6000, rng=1, vectorized=True)
    assert len(seen) == result.nfev == 6000
    assert space.contains(np.array([*seen, result.x, *(peak.x for peak in result.peaks)])).all()


@pytest.mark.parametrize("budget", [1, 2, 7, 17, 18, 101, 201, 450, 777])
def test_the_budget_is_exact_and_a_still_objective_keeps_its_best(method, budget):
    values = []

    def counted(x):
        values.append(sphere(x))
        return values[-1]

    result = cpso.track(counted, BOX, method=method, max_evals=budget, rng=1)
    assert len(values) == result.nfev == budget
    assert result.fun == sphere(result.x) == min(values) == result.peaks[0].fun


def test_the_result_is_the_best_now_and_not_the_best_ever(method):
    calls = itertools.count()
    result = cpso.track(
        lambda x: sphere(x) + 100 * (next(calls) > 2000), BOX, method=method, max_evals=4000, history=True
    )
    assert 100 <= result.fun == result.history.best[-1] < 101
    assert result.history.best.min() < 1


def test_every_way_of_driving_it_gives_the_same_bits(method):
    def peaks():
        return MovingPeaks(3, period=700, rng=4)

    options = {"bounds": peaks().bounds(), "method": method, "max_evals": 5000, "rng": 1}
    expected = bits(cpso.track(peaks(), **options))
    assert bits(cpso.track(peaks().__call__, **options)) == expected
    assert bits(cpso.track(peaks().__call__, vectorized=True, **options)) == expected
    tracker, fun = cpso.Tracker(**options), peaks()
    while not tracker.done:
        tracker.tell(fun(tracker.ask()))
    assert bits(tracker.result()) == expected


def test_workers_change_nothing(method):
    options = {"method": method, "max_evals": 1500, "rng": 1}
    alone = cpso.track(cpso.functions.rastrigin, BOX, **options)
    assert bits(cpso.track(cpso.functions.rastrigin, BOX, workers=2, **options)) == bits(alone)


def test_maximize_and_names(method):
    space = {"gain": (0, 4), "mode": cpso.Choice(["slow", "fast"])}

    def output(gain, mode):
        return (mode == "fast") - (gain - 3) ** 2

    result = cpso.track(output, space, method=method, max_evals=8000, rng=1, keywords=True, maximize=True)
    assert result.params == {"gain": pytest.approx(3, abs=0.01), "mode": "fast"} == result.peaks[0].params
    assert result.fun == result.peaks[0].fun == pytest.approx(1, abs=1e-4)
    assert bits(pickle.loads(pickle.dumps(result))) == bits(result)
    assert "peaks:" in repr(result)


def test_start_points_are_evaluated_first(method):
    assert cpso.track(sphere, BOX, method=method, x0=[0, 0], max_evals=1).fun == 0


def test_without_a_budget_it_has_no_end_and_its_state_does_not_grow(method):
    wide = Auto(particles=500) if method == "auto" else method
    result = cpso.track(
        cpso.functions.sphere, BOX, method=wide, callback=lambda so_far: so_far.nfev > 120_000, rng=1
    )
    assert result.nfev > 120_000
    tracker, peaks, sizes = cpso.Tracker([(0, 100)] * 2, method=method), MovingPeaks(2, peaks=300), set()
    for _ in range(300):
        tracker.tell(peaks(tracker.ask()))
        sizes.add(sum(np.size(value) for value in tracker._engine.state().values()))
    assert len(sizes) == 1


def test_changed_is_the_same_as_announcing(method):
    def run(changed):
        return bits(cpso.track(sphere, BOX, method=method, max_iter=20, rng=1, changed=changed))

    tracker = cpso.Tracker(BOX, method=method, max_iter=20, rng=1)
    for _ in range(21):
        tracker.tell(sphere(tracker.ask()))
        tracker.announce_change()
    assert run(lambda: True) == bits(tracker.result())
    assert (run(lambda: True) == run(lambda: False)) == (method == "species")


@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_nothing_valid_is_a_failure_from_which_it_recovers(method, value):
    tracker = cpso.Tracker(BOX, method=method, rng=1)
    for _ in range(2):
        for _ in range(60):
            tracker.tell(np.full(len(tracker.ask()), value))
        assert not tracker.result().success
        for _ in range(60):
            tracker.tell(sphere(tracker.ask()))
        assert tracker.result().fun < 1e-3


def test_an_exception_carries_the_result(method):
    calls = itertools.count(1)
    with pytest.raises(ZeroDivisionError) as caught:
        cpso.track(lambda x: sphere(x) + 0 // (next(calls) - 900), BOX, method=method, max_evals=None, rng=1)
    assert caught.value.result.nfev == 900
    assert caught.value.result.peaks[0].fun < 1


def test_particles_sets_the_size_of_a_batch(method):
    settings = Auto(particles=500) if method == "auto" else Species(particles=500)
    assert 400 <= len(cpso.Tracker(BOX, method=settings).ask()) <= 500


def test_bad_arguments_are_refused(method):
    with pytest.raises(TypeError, match="needs max_evals"):
        cpso.track(sphere, BOX, method=method)
    with pytest.raises(TypeError, match="Did you mean 'max_evals'"):
        cpso.track(sphere, BOX, method=method, maxevals=5)
    with pytest.raises(TypeError, match="changed must be a function"):
        cpso.track(sphere, BOX, method=method, max_evals=5, changed=True)
    with pytest.raises(ValueError, match="'auto', 'species'; got 'spso2011'"):
        cpso.Tracker(BOX, method="spso2011")
    with pytest.raises(ValueError, match="max_members must be a whole number of at least 15; got 9"):
        Species(max_members=9)
    with pytest.raises(MemoryError, match="GB"):
        cpso.Tracker(BOX, method=(Auto if method == "auto" else Species)(particles=10**12))
