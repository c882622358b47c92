"""Drawing, testing, confining and reading points."""

import math

import numpy as np
import pytest
from scipy import stats

import cpso
from cpso import Choice, Integer, Space

RISING = Space({"a": (0, 10), "b": ("a", 10)})
MIXED = Space(
    {"n": Integer(1, 9), "size": Choice([8, 0.5, 2]), "kind": Choice(["relu", 0, False]), "x": (0, "size")}
)


def test_one_point_gives_one_answer_and_several_an_array():
    assert RISING.contains([3, 3]) is True
    assert RISING.contains({"b": 2, "a": 3}) is False
    assert RISING.contains([[3, 3], [3, math.nextafter(3, 0)], [math.nan, 5]]).tolist() == [
        True,
        False,
        False,
    ]
    assert RISING.contains(np.empty((0, 2))).shape == (0,)
    assert RISING.limits([3, 0]).tolist() == [[0, 10], [3, 10]]
    assert RISING.confine([7, 3]).tolist() == [7, 7]
    assert RISING.confine([[12, 3], [-math.inf, math.inf]]).tolist() == [[10, 10], [0, 10]]


def test_whole_numbers_and_options_are_confined_to_the_nearest():
    assert MIXED.confine([4.4, 4.9, 7, 3]).tolist() == [4, 2, 2, 2]
    assert MIXED.limits([4, 8, 0, 3]).tolist() == [[1, 9], [0.5, 8], [0, 2], [0, 8]]
    assert MIXED.contains([[4, 2, 1, 2], [4.5, 2, 1, 2], [4, 2.1, 1, 2], [4, 2, 0.5, 2]]).tolist() == [
        1,
        0,
        0,
        0,
    ]


def test_confine_moves_earlier_variables_where_an_interval_is_empty():
    space = Space({"a": (0, 1), "b": (0, 1), "c": (0, "a - b")})
    confined = space.confine([0.2, 0.8, 0])
    assert space.contains(confined)
    np.testing.assert_allclose(confined, [0.5, 0.5, 0], atol=1e-6)


def test_crossed_limits_are_empty_or_swapped():
    variables = {"a": (-1, 1), "b": ("-a", "a")}
    assert not Space(variables).contains([-1, 0.5])
    assert Space(variables, crossed="swap").contains([-1, 0.5])
    assert Space(variables, crossed="swap").limits([-1, 0])[1].tolist() == [-1, 1]


def test_draws_are_uniform_within_each_variables_own_limits():
    a, b = RISING.sample(2000, rng=1).T
    assert stats.kstest(a / 10, "uniform").pvalue > 0.01
    assert stats.kstest((b - a) / (10 - a), "uniform").pvalue > 0.01


def test_the_end_values_are_drawn_as_often_as_the_others():
    for column, size in zip(MIXED.sample(3000, rng=1).T, (9, 3, 3), strict=False):
        _, counts = np.unique(column, return_counts=True)
        assert len(counts) == size
        assert stats.chisquare(counts).pvalue > 0.001


@pytest.mark.parametrize("side", [1, -1])
def test_draws_fill_a_long_ordered_chain_evenly(side):
    links = [(f"x{i}", 1) if side == 1 else (0, f"x{i}") for i in range(24)]
    points = Space([(0, 1), *links]).sample(1000, rng=1)[:, ::side]
    for k in 0, 12, 24:  # The kth least of 25 uniform numbers has a beta distribution.
        assert stats.kstest(points[:, k], stats.beta(k + 1, 25 - k).cdf).pvalue > 0.001


def test_draws_fill_a_long_simplex_evenly():
    points = Space(cpso.simplex([f"w{i}" for i in range(20)], total=3)).sample(1000, rng=1)
    np.testing.assert_allclose(points.sum(axis=1), 3, rtol=1e-14)
    for k in 0, 10, 19:
        assert stats.kstest(points[:, k] / 3, stats.beta(1, 19).cdf).pvalue > 0.001


def test_sampling_a_space_without_points_names_the_variable():
    with pytest.raises(ValueError, match="'b' leave it no value"):
        Space({"a": (0, 1), "b": (2, "a")}).sample(3)


def test_points_by_name_go_to_search_coordinates_and_back():
    params = {"x": 1.5, "kind": False, "size": 2, "n": 4}
    search = MIXED.encode([params, [9, 8, 0, 8]])
    assert search.tolist() == [[4, 1, 2, 1.5], [9, 2, 0, 8]]
    found = MIXED.params(MIXED.region.decode(search)[0])
    assert found == params
    assert [type(value) for value in found.values()] == [int, int, bool, float]
    assert MIXED.needs_keywords == ("kind",)


@pytest.mark.parametrize(
    ("x0", "message"),
    [
        ([4, 2, 0, 3], "x0 is outside the space: 'x' must be between 0.0 and 2.0; got 3.0"),
        ([[4, 2, 0, 1], [10, 2, 0, 1]], r"x0\[1\] is outside the space: 'n' must be between"),
        ([4.5, 2, 0, 1], "'n' must be a whole number"),
        ([4, 3, 0, 1], r"'size' must be one of \[0.5, 2, 8\]"),
        ([4, 2, 0, math.nan], "'x' must be"),
        ({"n": 4, "size": 2, "kind": "tanh", "x": 1}, "'kind' must be one of"),
        ({"n": 4, "size": 2, "Kind": "relu", "x": 1}, "Did you mean 'kind'"),
        ({"n": 4, "x": 1}, "lacks 'size', 'kind'"),
        ([4, 2], r"point of 4 numbers.*shape \(2,\)"),
        ("best", "point of 4 numbers"),
    ],
)
def test_a_start_that_is_outside_names_the_variable(x0, message):
    with pytest.raises(ValueError, match=message):
        MIXED.encode(x0)


def test_a_start_may_miss_a_computed_limit_by_rounding():
    space = Space(cpso.simplex(["a", "b", "c"]))
    starts = [[0.3, 0.3, 0.4], [0.9, 0.1, 0]]
    assert not space.contains(starts).any()
    assert space.contains(space.encode(starts)).all()
    with pytest.raises(ValueError, match="'c' must be between"):
        space.encode([0.3, 0.3, 0.4001])


@pytest.mark.parametrize(
    ("low", "high", "expected"),
    [
        ("-a", "a", [-2, 2]),
        ("-(a + 2 * b)", "a + 2 * b", [-8, 8]),
        ("-(a + 3 * b)", "a + 2 * b", [-11, 8]),
        ("-(a + b)", "a * b", [-5, 6]),
        ("-(a + a)", "a + b", [-4, 5]),
        ("sqrt(a + a)", "a + a", [2, 4]),
    ],
)
def test_only_limits_that_mirror_each_other_are_computed_as_one(low, high, expected):
    space = cpso.Space({"a": (1, 4), "b": (1, 4), "c": (low, high)})
    assert space.limits([2, 3, 0])[2].tolist() == expected
