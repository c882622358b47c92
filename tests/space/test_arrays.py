"""Variables with a shape."""

import numpy as np
import pytest

import cpso
from cpso import Integer, Real, Space

BOUNDS = {
    "a": (0, 1),
    "w": Real(0, [1, 2, 3], shape=3),
    "m": Integer(0, "w[2]", shape=(2, 2)),
    "rest": (0, "7 - sum(w)"),
}


def test_an_array_is_flat_in_x_and_whole_in_params():
    space = Space(BOUNDS)
    assert space.names == ("a", "w[0]", "w[1]", "w[2]", "m[0, 0]", "m[0, 1]", "m[1, 0]", "m[1, 1]", "rest")
    assert space.maximal()[:, 1].tolist() == [1, 1, 2, 3, 3, 3, 3, 3, 7]
    result = cpso.minimize(
        lambda a, w, m, rest: a + ((w - [0.5, 1, 3]) ** 2).sum() + abs(m - [[0, 1], [2, 3]]).sum() + rest,
        space,
        keywords=True,
        rng=1,
        max_evals=10_000,
    )
    assert list(result.params) == ["a", "w", "m", "rest"]
    assert result.x == pytest.approx([0, 0.5, 1, 3, 0, 1, 2, 3, 0], abs=1e-4)
    assert result.params["w"].tolist() == result.x[1:4].tolist()
    assert (result.params["m"].tolist(), result.params["m"].dtype) == ([[0, 1], [2, 3]], np.int64)


def test_vectorized_keywords_have_a_row_for_each_point_and_may_be_overwritten():
    def fun(a, w, m, rest):
        assert (w.shape, m.shape) == ((*np.shape(a), 3), (*np.shape(a), 2, 2))
        value = a + w[..., 1] - m[..., 1, 0] + rest
        w[...] = m[...] = -1
        return value

    single, batched = (
        cpso.minimize(fun, BOUNDS, keywords=True, vectorized=flag, max_evals=300, rng=1) for flag in (0, 1)
    )
    assert single.x.tolist() == batched.x.tolist()
    assert Space(BOUNDS).contains(batched.x)


@pytest.mark.parametrize("w", [{"w": [0.1, 0.2, 3]}, {"w[2]": 3, "w[0]": 0.1, "w[1]": 0.2}])
def test_x0_by_name(w):
    start = cpso.Swarm(BOUNDS, x0={"rest": 1, "m": [[0, 1], [2, 3]], "a": 0.5, **w}).ask()[0]
    assert start.tolist() == [0.5, 0.1, 0.2, 3, 0, 1, 2, 3, 1]


def test_limits_may_be_arrays_of_numbers_or_expressions():
    space = Space(
        {"u": Real([0, 1], [5, 6]), "v": Real("u", "2 * u", shape=(2, 2)), "r": Real([0, "r[0]"], 1, shape=2)}
    )
    limits = space.limits({"u": [1, 3], "v": 3, "r": [0.5, 1]})
    assert limits.tolist() == [[0, 5], [1, 6], [1, 2], [3, 6], [1, 2], [3, 6], [0, 1], [0.5, 1]]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Real([0, 0], 1, shape=3), r"broadcast to \(3,\)"),
        (lambda: Real(0, 1, shape=0), "each length in shape"),
        (lambda: Space({"w": Real(0, 1, shape=10**12)}), "GB of memory"),
        (lambda: Space({"w": ([0, 0], [1, 1])}), "shape="),
        (lambda: Space({"w": Real([0, 2], 1)}), r"'w\[1\]' must be \(low, high\)"),
        (lambda: Space({"w": Real(0, 1, shape=2), "w[0]": (0, 1)}), "rename one"),
        (
            lambda: Space({"w": Real(0, 1, shape=2), "v": Real(0, "w", shape=3)}),
            r"'v' gives the shape \(2,\)",
        ),
        (lambda: Space({"w": Real(0, 1, shape=2), "v": (0, "w[2]")}), r"whose shape is \(2,\)"),
        (lambda: cpso.Swarm({"w": Real(0, 1, shape=2)}, x0={"w": [0, 0, 0]}), r"shape \(2,\) for 'w'"),
        (lambda: cpso.Swarm({"w": Real(0, 1, shape=2)}, integrality=[0, 1]), "all of the array 'w'"),
    ],
)
def test_a_bad_shape_is_explained(call, message):
    with pytest.raises((MemoryError, ValueError), match=message):
        call()
