"""What a `Front` offers."""

import sys

import matplotlib.figure
import moocore
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cpso
from cpso.run.pareto.hypervolume import _exact, choose


def front_of(values, **options):
    values = np.array(values, float)
    return cpso.pareto(lambda i: values[i], {"i": cpso.Integer(0, len(values) - 1)}, keywords=True, **options)


@given(st.integers(2, 5), st.integers(1, 25), st.integers(0, 2**32), st.integers(1, 9))
def test_the_volume_is_moocores(k, count, seed, digits):
    depths = np.random.default_rng(seed).random((count, k)).round(digits)
    assert _exact(depths) == pytest.approx(moocore.hypervolume(-depths, ref=0), rel=1e-12, abs=1e-15)


@pytest.mark.parametrize("installed", [True, False])
def test_the_reference_is_in_the_users_signs_and_points_beyond_it_add_nothing(installed, monkeypatch):
    if not installed:
        monkeypatch.setitem(sys.modules, "moocore", None)
    front = front_of([[1, 5, 0, 0], [2, 7, 0, 0], [9, 9, 0, 0]], objectives=["min", "max", "min", "min"])
    assert front.hypervolume([4, 1, 1, 2]) == pytest.approx(2 * (1 * 4 + 2 * 6))


@pytest.mark.parametrize("k", [2, 3, 4])
def test_the_last_choice_keeps_as_much_volume_as_exact_removal(k):
    values = np.abs(np.random.default_rng(1).normal(size=(120, k)))
    kept = values = values / np.linalg.norm(values, axis=1, keepdims=True)
    while len(kept) > 50:
        kept = np.delete(kept, moocore.hv_contributions(kept, ref=1.1).argmin(), axis=0)
    chosen = values[choose(values, len(values), values[:0], 50)]
    assert moocore.hypervolume(chosen, ref=1.1) > 0.99 * moocore.hypervolume(kept, ref=1.1)


def test_pick_gives_the_knee_or_the_point_of_the_weights():
    bent = front_of([[0, 1000], [1, 300], [3, 250], [10, 0]])
    assert bent.pick().params == {"i": 1}
    assert [bent.pick(w).params["i"] for w in ([1, 0], [0, 1], {"value[1]": 1}, [1, 3])] == [0, 3, 3, 2]
    assert "[  1. 300.]" in repr(bent.pick())
    assert front_of([[0, 1], [0.5, 0.87], [0.7, 0.7], [1, 0]]).pick().params == {"i": 2}
    for weights in [1], [-1, 1], [0, 0], {"mass": 1}:
        with pytest.raises(ValueError, match="weights"):
            bent.pick(weights)


@pytest.mark.parametrize("k", [2, 3, 6])
def test_the_picture_marks_the_picked_point(k):
    front = front_of(np.random.default_rng(1).dirichlet(np.ones(k), 30))
    ax = cpso.plot.front(front, matplotlib.figure.Figure().subplots(), weights=np.eye(k)[0])
    (mark,), _ = ax.get_legend_handles_labels()
    if k <= 3:
        assert np.array_equal(mark.get_offsets()[0], front.fun[0, :2])
    else:
        assert (mark.get_ydata()[0], len(ax.lines)) == (0, 31)
