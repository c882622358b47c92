"""`ordered` and `simplex`."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cpso import Space, ordered, simplex

NAMES = ["a", "lambda", "third one", "d.e", "θ"]


@given(st.floats(-5, 5), st.floats(0, 1), st.floats(1e-9, 3))
def test_ordered_values_keep_their_gap_and_never_meet_an_empty_interval(low, gap, spare):
    high = low + 4 * gap + spare
    space = Space(ordered(NAMES, low, high, gap))
    points, gaps = space.region.confine(np.vstack([np.full(5, 99), np.full(5, -99), space.sample(5, rng=1)]))
    assert not gaps.any()
    assert (points[:, 1:] >= points[:, :-1] + gap).all()
    assert (points.min(), points.max()) == pytest.approx((low, high), abs=1e-14)
    assert low <= points.min() <= points.max() <= high


def test_the_ends_of_a_group_may_be_expressions():
    variables = {"T": (2, 3)} | ordered(["a", "b"], "T - 2", "T + 1", gap=0.5) | simplex(["u", "v"], "2 * T")
    total, a, b, u, v = Space(variables).sample(100, rng=1).T
    assert ((total - 2 <= a) & (a + 0.5 <= b) & (b <= total + 1)).all()
    np.testing.assert_allclose(u + v, 2 * total)


@given(st.lists(st.floats(-1, 2), min_size=5, max_size=5), st.floats(0, 10))
def test_a_simplex_never_meets_an_empty_interval(point, total):
    space = Space(simplex(NAMES, total))
    (weights,), (gap,) = space.region.confine(np.array([point]))
    assert gap == 0
    assert weights.min() >= 0
    assert weights.sum() == pytest.approx(total, rel=1e-15)


def test_a_group_may_have_one_member():
    assert Space(simplex(["a"], 2) | ordered(["b"], 0, 1, gap=5)).maximal().tolist() == [[2, 2], [0, 1]]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ordered(NAMES, 0, 1, gap=0.5), "must be at least 2.0"),
        (lambda: ordered(NAMES, 0, 1, gap=-1), "gap of ordered.* at least 0; got -1"),
        (lambda: ordered(NAMES, None, 1), "lower limit"),
        (lambda: ordered(["a", "a"], 0, 1), "'a' occurs 2 times"),
        (lambda: ordered(5, 0, 1), "list of names"),
        (lambda: simplex([]), "at least one name"),
        (lambda: simplex(NAMES, -1), "total"),
        (lambda: simplex(map(str, range(5000))), "at most 2,000"),
    ],
)
def test_bad_arguments_are_explained(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()
