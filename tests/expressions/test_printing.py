"""Limits given as functions become the text that they amount to."""

import math
import pickle

import numpy as np
import pytest

import cpso
from cpso import Choice, Integer, Space

OTHERS = {"a": (1, 3), "b": (1, 2), "kind": Choice(["oak", "ash", None])}


@pytest.mark.parametrize(
    ("limit", "text"),
    [
        (lambda a: 0.0193 * a, "0.0193 * a"),
        (lambda b, a, k=2: k * (a - (b - 1)) / (a * b), "2 * (a - (b - 1)) / (a * b)"),
        (
            lambda a, b: (-a) ** 2 - -(b**a) + 2**-a + (a**b) ** 0.5,
            "(-a) ** 2 - -(b ** a) + 2 ** (-a) + (a ** b) ** 0.5",
        ),
        (lambda a, b: min(a, b, 1.5) + np.sqrt(abs(a)), "min(min(a, b), 1.5) + sqrt(abs(a))"),
        (lambda a, b: np.where((a > 2) & (b <= 1.5), a, 7), "a if a > 2 and b <= 1.5 else 7"),
        (lambda kind: np.where(kind == "ash", 20, 35), "20 if kind == 'ash' else 35"),
        (lambda a, b: np.array([a, b, 1]) @ [1.5, 2, 3], "1.5 * a + 2 * b + 3 * 1"),
        (cpso.formula(lambda a, /: a + 1), "a + 1"),
    ],
)
def test_a_function_gives_the_space_of_its_text(limit, text):
    space = Space(OTHERS | {"t": (0, limit)})
    assert space == Space(OTHERS | {"t": (0, text)}) == pickle.loads(pickle.dumps(space))


@pytest.mark.parametrize(
    "limit",
    [
        lambda a, b: np.interp(a, [1, 1.5, 2, 2.5, 3], [4, 1, 5, 2, 6]),
        lambda a, b: np.take([3, 5, 4, 8], np.floor(a).astype(int)),
        lambda a, b: np.linalg.norm(np.cumsum([a, b, a * b, 1, 2])) + np.clip(a, 1.5, b + 1),
        lambda a, b: (
            3.0 * np.logical_not(a > 2) + (a != b) + np.logical_or(a > 2, b > 1.5) + np.tanh(b) + a % b
        ),
    ],
)
def test_such_a_limit_has_the_value_of_its_function(limit):
    space = Space({"a": (1, 3), "b": (1, 2), "t": (0, limit)})
    for x in space.sample(20, rng=1):
        assert space.limits(x)[2, 1] == pytest.approx(limit(*x[:2].tolist()), rel=1e-14)


def test_arrays_and_conditions_take_functions_too():
    def space(high, total, when):
        arrays = {"v": cpso.Real(1, 2, shape=2), "w": cpso.Real(0, high, shape=2)}
        return Space(arrays | {"t": cpso.Real(0, total, when=when)})

    by_function = space(lambda v: 2 * v, lambda w: w.sum(), lambda v: v[1] > 1.5)
    assert by_function == space(["2 * v[0]", "2 * v[1]"], "w[0] + w[1]", "v[1] > 1.5")


def test_unnamed_variables_are_x_and_integers_take_functions_too():
    space = Space([(0, 4), Integer(0, lambda x: 2 * x[0]), (lambda x0, x1: x0 + x1, 20)])
    assert space == Space([(0, 4), Integer(0, "2 * x0"), ("x0 + x1", 20)])


@pytest.mark.parametrize(
    ("limit", "words"),
    [
        (lambda bb: bb, "upper limit of 't' is a function of 'bb'.*Did you mean 'b'"),
        (lambda a: 1 if a > 2 else 2, r"test_printing.py line \d+, .* np.where"),
        (lambda a: math.sqrt(a), "Write np.sqrt"),
        (lambda a, b: [a, b], "one number"),
        (lambda kind: np.where(kind == "elm", 1, 2), "not one of"),
    ],
)
def test_a_function_that_is_no_limit_is_refused(limit, words):
    with pytest.raises((TypeError, ValueError), match=words):
        Space(OTHERS | {"t": (0, limit)})
