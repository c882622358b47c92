"""A history agrees with what the objective saw."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import cpso
from cpso.functions import sphere
from cpso.methods.names import PRESETS

SPACE = {"a": (0, 10), "b": ("a", 10), "c": cpso.Choice([0.5, 8, 32])}
SETTINGS = {"method": cpso.methods.constriction(particles=70), "max_iter": 20, "rng": 1}


@pytest.mark.parametrize(("optimize", "pick"), [(cpso.minimize, np.minimum), (cpso.maximize, np.maximum)])
def test_it_holds_what_the_objective_saw(optimize, pick):
    seen = []
    result = optimize(
        lambda x: seen.append(x) or sphere(x), SPACE, vectorized=True, history="positions", **SETTINGS
    )
    history, seen = result.history, np.array(seen)
    values = (seen**2).sum(axis=2)
    assert len(history) == result.nit + 1
    assert_array_equal(history.positions, seen)
    assert_array_equal(history.evaluations, 70 * np.arange(1, 22))
    assert_allclose(history.values, values)
    assert_allclose(history.mean, values.mean(axis=1))
    assert_allclose(history.best, pick.accumulate(pick.reduce(values, axis=1)))
    assert_array_equal(sphere(history.x), history.best)
    spread = np.linalg.norm(seen - seen.mean(axis=1, keepdims=True), axis=2).mean(axis=1)
    assert_allclose(history.diversity, spread)


@pytest.mark.parametrize("name", PRESETS)
def test_it_changes_nothing_and_ends_with_the_result(name):
    plain, brief, full = (
        cpso.minimize(sphere, SPACE, method=name, max_evals=1501, rng=2, history=detail)
        for detail in (False, True, "positions")
    )
    assert plain.history is None
    assert brief.history.positions is None
    assert brief.history.best[-1] == plain.fun == full.fun
    assert brief.history.evaluations[-1] == 1501
    assert_array_equal(brief.history.diversity, full.history.diversity)
    assert [len(points) for points in full.history.positions] == full.history.particles.tolist()


def test_points_without_a_value_are_left_out_of_the_mean():
    history = cpso.minimize(
        lambda x: np.nan if x[0] < 5 else x[0], SPACE, history="positions", **SETTINGS
    ).history
    assert_array_equal(np.isnan(history.values), history.positions[:, :, 0] < 5)
    assert_allclose(history.mean, np.nanmean(history.values, axis=1))


def test_a_callback_keeps_the_history_it_was_given():
    kept = []
    final = cpso.minimize(sphere, SPACE, history="positions", callback=kept.append, **SETTINGS).history
    for count, result in enumerate(kept, 1):
        assert_array_equal(result.history.positions, final.positions[:count])


def test_it_pickles_and_survives_a_restore():
    first, second = (cpso.Swarm(SPACE, history="positions", **SETTINGS) for _ in range(2))
    assert len(first.result().history.positions) == 0
    for _ in range(9):
        first.tell(sphere(first.ask()))
    second._engine.restore(first._engine.state())
    while not second.done:
        second.tell(sphere(second.ask()))
    resumed = pickle.loads(pickle.dumps(second.result())).history
    whole = cpso.minimize(sphere, SPACE, history="positions", **SETTINGS).history
    assert resumed.records() == whole.records()
    assert_array_equal(resumed.positions, whole.positions)


def test_another_word_is_refused():
    with pytest.raises(ValueError, match="True, False or 'positions'; got 'all'"):
        cpso.minimize(sphere, SPACE, history="all")
