"""The forms that bounds may take, and what is said about those that they may not."""

import copy
import json
import math
import pickle
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from scipy.optimize import Bounds

import cpso
from cpso import Choice, Integer, Space
from cpso.space import as_space

PLAIN = [(-1.0, 2.0), (0.5, 4.0), (0.0, 8.0)]
MIXED = {
    "n": Integer(1, 9),
    "size": Choice([8, 0.5, 2]),
    "kind": Choice(["relu", (64, 64), None, {"depth": [1, math.inf]}]),
    "m": Integer(0, "n * size"),
    "x": (-0.25, "m"),
}


@pytest.mark.parametrize(
    "bounds",
    [
        tuple(PLAIN),
        [[-1, 2], [0.5, 4], [0, 8]],
        np.array(PLAIN, np.float32),
        np.asfortranarray(PLAIN),
        np.array(PLAIN, object),
        [np.array(pair) for pair in PLAIN],
        [(" -1 ", "2e0"), ("1/2", "sqrt(16)"), (np.int8(0), "2**3")],
        [(Fraction(-1), Decimal(2)), (np.float16(0.5), np.array(4.0)), (0, 8)],
        dict(zip(["x0", "x1", "x2"], PLAIN, strict=True)),
        Bounds([-1, 0.5, 0], [2, 4, 8]),
        Space.box([-1, 0.5, 0], np.array([2, 4, 8])),
    ],
)
def test_every_form_gives_the_run_of_plain_floats(bounds):
    assert Space(bounds) == Space(PLAIN)
    assert hash(Space(bounds)) == hash(Space(PLAIN))
    ours, plain = (cpso.minimize(np.sum, given, max_evals=100, rng=1).x for given in (bounds, PLAIN))
    assert ours.tolist() == plain.tolist()


def test_bounds_may_be_an_iterator_and_box_takes_one_number_for_all():
    assert Space(zip([0, 1], [3, 3], strict=True)) == Space.box([0, 1], 3)


def test_a_space_shares_no_memory_with_its_user():
    limits = np.array(PLAIN)
    space = Space(limits)
    limits[:] = space.maximal()[:] = 99
    assert space.maximal().tolist() == [list(pair) for pair in PLAIN]


@pytest.mark.parametrize(
    "variable",
    [
        (1, 0),
        ("2 * pi", 6),
        (math.nan, 1),
        (math.inf, None),
        (0, -math.inf),
        ("-inf", 0),
        (0, 10**400),
        (-1e308, 1e308),
        (0, 1j),
        (0, math.sqrt),
        (0, [1]),
        (0, 1, 2),
        5,
        "01",
        {0, 1},
        range(5),
        Integer(0.2, 0.8),
        Integer(0, 2**60),
    ],
)
def test_a_bad_variable_is_named(variable):
    with pytest.raises(ValueError, match="'depth'"):
        Space({"width": (0, 1), "depth": variable})
    with pytest.raises(ValueError, match="'x2'"):
        Space([(0, 1), (0, 1), variable])


@pytest.mark.parametrize(
    ("bounds", "message"),
    [
        ([], "no variables"),
        ({}, "no variables"),
        ((np.zeros(5), np.ones(5)), r"Space\.box"),
        (np.array([[0] * 3, [1] * 3]), r"Space\.box"),
        (([0, -1], [1, 1]), r"Space\.box"),
        ((0, 1), r"\[\(0, 1\)\]"),
        (None, "list of"),
        ("a", "list of"),
        ({1: (0, 1)}, "name must be a string"),
    ],
)
def test_bounds_of_the_wrong_layout_are_explained(bounds, message):
    with pytest.raises((TypeError, ValueError), match=message):
        Space(bounds)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Space(PLAIN, crossed="flip"), "'empty' or 'swap'; got 'flip'"),
        (lambda: Space.box([0, 0], [1, 1, 1]), "one length"),
        (lambda: as_space(PLAIN, [True, False]), "each of the 3 variables"),
        (lambda: as_space(PLAIN, [0, 1, 2]), "integrality"),
        (lambda: Choice([]), "from 1 to"),
        (lambda: Choice(range(10**12)), "1,000,000"),
        (lambda: Choice("abc"), "list of options"),
        (lambda: Space(PLAIN).sample(-1), "n must be"),
    ],
)
def test_bad_arguments_are_explained(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()


def test_integrality_rounds_limits_inward_as_scipy_does():
    space = as_space(Space(PLAIN), [False, True, False])
    assert space == Space([PLAIN[0], Integer(0.5, 4), PLAIN[2]])
    assert space.maximal()[1].tolist() == [1, 4]
    assert as_space(PLAIN, True) == Space([Integer(*pair) for pair in PLAIN])


@pytest.mark.parametrize("space", [Space(PLAIN), Space(MIXED), Space([(1, 0), (0, "x0")], crossed="swap")])
def test_a_space_survives_pickle_json_and_its_own_repr(space):
    copies = [
        pickle.loads(pickle.dumps(space)),
        copy.deepcopy(space),
        Space.from_description(json.loads(json.dumps(space.describe(), allow_nan=False))),
        eval(repr(space), {"Space": Space, "Integer": Integer, "Choice": Choice, "inf": math.inf}),
    ]
    for other in copies:
        assert other == space
        assert other.sample(5, rng=1).tolist() == space.sample(5, rng=1).tolist()


def test_spaces_differ_by_names_limits_kinds_and_options():
    spaces = [
        Space({"a": (0, 1)}),
        Space({"b": (0, 1)}),
        Space({"a": (0, 2)}),
        Space({"a": (0, 1)}, crossed="swap"),
        Space({"a": Integer(0, 1)}),
        Space({"a": Choice([0, 1])}),
        Space({"a": Choice([np.zeros(2), np.ones(2)])}),
        Space({"a": Choice([np.zeros(2), np.ones(3)])}),
    ]
    assert [spaces.index(copy.deepcopy(space)) for space in spaces] == list(range(len(spaces)))


def test_a_long_space_prints_briefly():
    assert repr(Space([(0, 1)] * 1000)) == "Space([(0, 1), (0, 1), (0, 1), ... 996 more ..., (0, 1)])"


def test_options_that_json_cannot_hold_must_be_given_again():
    space = Space({"f": Choice([math.sin, math.cos])})
    data = json.loads(json.dumps(space.describe()))
    assert Space.from_description(data, {"f": [math.sin, math.cos]}) == space
    with pytest.raises(ValueError, match=r"'f' include 'sin'.*choices="):
        Space.from_description(data)
    with pytest.raises(ValueError, match="were saved as"):
        Space.from_description(data, {"f": [math.cos, math.sin]})


@pytest.mark.parametrize(
    "change",
    [
        {"names": ["a", "a", "b"]},
        {"names": [1, 2, 3]},
        {"variables": 3},
        {"variables": [{"integer": 1}]},
        {"variables": [{"choice": [{"dict": [1]}]}]},
        {"crossed": []},
    ],
)
def test_a_damaged_description_is_a_value_error(change):
    with pytest.raises(ValueError, match=r"description|must be"):
        Space.from_description(Space(PLAIN).describe() | change)
