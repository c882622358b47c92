"""Limits given as functions: their values, and the forms in which they are kept."""

import json
import math
import pickle

import numpy as np
import pytest

import cpso
from cpso import Choice, Integer, Space
from cpso._core.space.inequalities import Inequalities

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
        (lambda a, b: math.sqrt(a) if a > 2 else 1 / b, "sqrt(a) if a > 2 else 1 / b"),
        (lambda kind: 20 if kind == "ash" else 35, "20 if kind == 'ash' else 35"),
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
        (lambda a: float(f"{a:.1f}"), r"test_functions.py line \d+, .* as text"),
        (lambda a, b: [a, b], "one number"),
        (lambda kind: np.where(kind == "elm", 1, 2), "not one of"),
    ],
)
def test_a_function_that_is_no_limit_is_refused(limit, words):
    with pytest.raises((TypeError, ValueError), match=words):
        Space(OTHERS | {"t": (0, limit)})


def root(a, steps=13):
    """Newton's method for the cube root. Its text would triple with each step."""
    y = a
    for _ in range(steps):
        y = y - (y * y * y - a) / (3 * y * y)
    return np.minimum(np.maximum(y, 0.5), 4)


def guarded(a):
    """Each step branches, and both branches use the step before."""
    y = a
    for k in range(60):
        y = np.where(a > 1 + k / 3, np.sqrt(y * y + 1), np.sqrt(y + 1) + 0.1 * np.sin(y))
    return y


def deep(a):
    for _ in range(150):
        a = 1 + np.sqrt(a)
    return a


def capped(a):
    return np.minimum(np.where(a > 20, np.inf, a), 25)


@pytest.mark.parametrize("limit", [root, lambda a: root(a, 300), guarded, deep, capped])
def test_a_function_that_no_text_can_say_is_a_limit_in_any_saved_form(limit):
    space = Space(
        {"a": (1, 30), "t": (0, limit), "w": cpso.Real(limit, 99, shape=2, when=lambda a: root(a) > 2)}
    )
    data = json.loads(json.dumps(space.describe(), allow_nan=False))
    points = space.sample(20, rng=1)
    for copy in (space, pickle.loads(pickle.dumps(space)), Space.from_description(data), Space(space)):
        assert copy == space and copy.maximal().tolist() == space.maximal().tolist()
        for x in points:
            assert copy.limits(x)[1, 1] == pytest.approx(limit(x[0]), rel=1e-14)
            assert copy.limits(x)[1, 1] <= space.maximal()[1, 1]
            assert ("w" in copy.params(x)) == (x[0] > 8)
    assert "a function of 'a'" in repr(space)


def test_a_run_under_such_a_limit_resumes_from_its_checkpoint(tmp_path):
    def run(calls, **options):
        bounds = {"a": (1, 30), "t": (0, root)}
        return cpso.minimize(
            lambda x: x[0] / 12 - x[1], bounds, method="spso2011", max_evals=calls, rng=1, **options
        )

    path = tmp_path / "run.cpso"
    run(400, checkpoint=path)
    resumed = run(4000, checkpoint=path)
    assert resumed.x.tolist() == run(4000).x.tolist()
    assert resumed.x == pytest.approx([8, 2], abs=1e-2)


def test_the_solvers_get_the_slopes_of_such_a_limit():
    room, slopes = Inequalities(Space({"a": (1, 30), "t": (0, root)}).region).at([8, 1])
    (row,) = np.flatnonzero(slopes.all(axis=1))
    assert slopes[row, 0] / slopes[row, 1] == pytest.approx(-1 / 12, rel=1e-12)
    assert room[row] / slopes[row, 1] == pytest.approx(-1, rel=1e-12)


@pytest.mark.parametrize(
    "steps",
    [
        [],
        [["ADD", 0, 0]],
        [["VARIABLE", "a"], ["ADD", 0]],
        [["VARIABLE", "z"]],
        [["CONSTANT", "one"]],
        [["exec"]],
    ],
)
def test_steps_that_are_no_function_are_refused(steps):
    with pytest.raises(ValueError, match=r"step|not a variable|float"):
        Space.from_description(
            {"names": ["a", "t"], "variables": [[0, 1], [0, {"steps": steps}]], "crossed": "empty"}
        )
