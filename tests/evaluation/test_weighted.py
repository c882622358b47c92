"""Several objectives as one."""

import pickle

import numpy as np
import pytest

import cpso
from cpso import Constraint, WeightedSum

BOX = {"a": (0, 1)}


def near(x):
    return x[..., 0] * x[..., 0]


def far(x):
    return 1e6 * (x[..., 0] - 1) * (x[..., 0] - 1)


def solve(fun, **options):
    return cpso.minimize(fun, BOX, max_evals=1000, rng=1, method="constriction", **options)


def test_weights_decide_whatever_the_units():
    fun = WeightedSum([near, far], [(0, 1), (0, 1e6)], [1, 3])
    result = solve(fun)
    assert result.x == pytest.approx([0.75], abs=1e-3)
    assert pickle.loads(pickle.dumps(fun))(result.x) == result.fun
    assert fun.values(result.x).tolist() == [near(result.x), far(result.x)]


def test_the_formula():
    limits = Constraint(lambda x, k: [x[0], k * x[0]], [0.7, None], [None, 0.5], args=2)
    fun = WeightedSum([near, far], [(0, 2), (1e6, 0)], penalties=[(10, limits)])
    assert fun([0.5]) == pytest.approx(0.5 * 0.125 + 0.5 * 0.75 + 10 * (0.2**2 + 0.5**2))


@pytest.mark.parametrize(
    ("objectives", "penalty", "options"),
    [
        ([near, far], near, {"vectorized": True}),
        (lambda x: (near(x), far(x)), near, {}),
        (lambda x: (near(x), far(x)), lambda x: [near(x)], {"vectorized": True}),
        (lambda x: np.stack([near(x), far(x)], axis=1), near, {"vectorized": True}),
        (lambda a: [a * a, 1e6 * (a - 1) * (a - 1)], lambda a: a * a, {"keywords": True}),
        ([lambda x, k: near(x), lambda x, k: k * far(x)], near, {"args": 1}),
        ([lambda x: (near(x), x.fill(9))[0], far], near, {}),
    ],
)
def test_every_way_of_calling_gives_the_same_bits(objectives, penalty, options):
    plain = WeightedSum.sampled([near, far], BOX, penalties=[(1, Constraint(near, upper=0.1))])
    fun = WeightedSum.sampled(objectives, BOX, penalties=[(1, Constraint(penalty, upper=0.1))], **options)
    assert fun.ranges == plain.ranges
    assert solve(fun, **options).x == solve(plain).x


def test_sampled_ranges_span_the_finite_values():
    fun = WeightedSum.sampled([lambda x: x[0] if x[0] < 0.5 else np.nan, far], BOX, samples=2000)
    assert np.divide(fun.ranges, [[1], [1e6]]) == pytest.approx(np.array([[0, 0.5], [0, 1]]), abs=0.01)


@pytest.mark.parametrize(
    ("make", "error", "words"),
    [
        (lambda: WeightedSum([near, far], [0.3, 0.7]), ValueError, r"\(good, bad\) pairs"),
        (lambda: WeightedSum([near], [(1, 1)]), ValueError, "two different"),
        (lambda: WeightedSum([near, far], [(0, 1)]), ValueError, "each of the 2 objectives; got 1"),
        (lambda: WeightedSum([near], [(0, 1)], [1, 2]), ValueError, "weights needs"),
        (lambda: WeightedSum([near], [(0, 1)], [np.nan]), ValueError, "each weight"),
        (lambda: WeightedSum([near, 3], [(0, 1)] * 2), TypeError, "got 3"),
        (lambda: WeightedSum([near], [(0, 1)], penalties=[near]), TypeError, "weight, cpso.Constraint"),
        (lambda: WeightedSum(near, [(0, 1)] * 2)([0.5]), ValueError, r"2 ranges.*\(1,\)"),
        (lambda: WeightedSum.sampled([near, lambda x: 1], BOX), ValueError, "objective 1.*no range"),
    ],
)
def test_bad_arguments_are_refused(make, error, words):
    with pytest.raises(error, match=words):
        make()
