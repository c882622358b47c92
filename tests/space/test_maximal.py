"""Dependency order and the maximal box."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse.csgraph import connected_components

from cpso import Choice, Integer, Space
from cpso.expressions.operations import OPERATIONS
from cpso.space.graph import components

TABLE_II = {"A": (0, 5), "B": ("-A", "A"), "C": ("-5*A+B", "+5*A+B"), "D": (-15, "2*A"), "E": (-20, 10)}
TABLE_III = {"A": [0, 5], "B": [-5, 5], "C": [-30, 30], "D": [-15, 10], "E": [-20, 10]}


@pytest.mark.parametrize("names", ["ABCDE", "ECDBA"])
def test_table_ii_gives_table_iii_in_any_order_of_declaration(names):
    space = Space({name: TABLE_II[name] for name in names})
    assert space.maximal().tolist() == [TABLE_III[name] for name in names]
    assert space.names == tuple(names)
    assert "".join(space.order) == ("ABCDE" if names == "ABCDE" else "EABCD")


def test_the_papers_uninteresting_position_is_in_the_box_but_not_the_space():
    space = Space(TABLE_II)
    assert Space(space.maximal()).contains([0, -5, 0, 0, 2])
    assert not space.contains([0, -5, 0, 0, 2])


@given(st.lists(st.lists(st.integers(0, 7), max_size=2), min_size=8, max_size=8))
def test_components_are_scipys_and_follow_what_they_use(uses):
    found = list(components(8, dict(enumerate(uses))))
    _, labels = connected_components(
        np.array([[j in used for j in range(8)] for used in uses]), connection="strong"
    )
    assert sorted(found) == sorted(np.flatnonzero(labels == label).tolist() for label in set(labels))
    turn = {variable: k for k, members in enumerate(found) for variable in members}
    assert all(turn[used] <= turn[variable] for variable in range(8) for used in uses[variable])


ENDS = st.one_of(st.integers(-4, 4).map(float), st.floats(-800, 800))


@pytest.mark.parametrize("name", OPERATIONS)
@settings(max_examples=25)
@given(ends=st.lists(ENDS, min_size=6, max_size=6))
def test_interval_arithmetic_encloses_every_result(name, ends):
    arity, on_numbers, on_intervals = OPERATIONS[name][:3]
    intervals = [tuple(sorted(ends[2 * k : 2 * k + 2])) for k in range(arity)]
    low, high = on_intervals(*intervals)
    inside = [
        [x for x in [*np.linspace(a, b, 9).tolist(), *range(-4, 5)] if a <= x <= b] for a, b in intervals
    ]
    for arguments in itertools.product(*inside):
        try:
            result = on_numbers(*arguments)
        except (ArithmeticError, ValueError):
            continue
        assert low <= result <= high


@pytest.mark.parametrize(
    ("variable", "expected"),
    [
        (("-a**2", "a**2"), [-4, 4]),
        (("(a - 1) * (a - 1)", 9), [0, 9]),
        ((0, "sqrt(a)"), [0, math.sqrt(2)]),
        (("cos(a)", "sin(a)"), [math.cos(2), 1]),
        ((0, "min(3, 1 / a)"), [0, 3]),
        (("size", "size * 2"), [0.5, 16]),
        (Integer("a / 3", "a * 1.4"), [0, 2]),
    ],
)
def test_simple_limits_are_enclosed_tightly(variable, expected):
    space = Space({"a": (-1, 2), "size": Choice([8, 0.5]), "b": variable})
    assert space.maximal()[1:].tolist() == [[0.5, 8], expected]


@pytest.mark.parametrize("crossed", ["empty", "swap"])
def test_a_chain_with_a_limit_on_its_acceleration_has_its_true_box(crossed):
    coasting = [f"-x{i} + (x{i + 1} * 2 + 2 * x{i + 1}) / 2" for i in range(200)]
    space = Space([(1, 1), (1, 1), *((f"{coast} - 0.1", f"{coast} + 0.3") for coast in coasting)], crossed)
    reach = np.arange(201) * np.arange(1, 202) / 2
    np.testing.assert_allclose(space.maximal()[1:], 1 + np.outer(reach, [-0.1, 0.3]), rtol=1e-7, atol=1e-9)
    highest = [1, 1]
    for _ in coasting:
        highest.append(-highest[-2] + 2 * highest[-1] + 0.3)
    assert space.contains(highest)


def test_a_divisor_that_the_limits_keep_from_zero_is_no_fault():
    space = Space({"a": (0, 1), "b": ("a + 1", 3), "c": (0, "1 / (b - a)")})
    assert 1 <= space.maximal()[2, 1] < 3


def test_swapped_limits_span_both_ways():
    assert Space({"a": (-1, 2), "b": (0, "a")}, crossed="swap").maximal()[1].tolist() == [-1, 2]


@pytest.mark.parametrize("limits", [(0, "1 / a"), ("log(a)", 0), (0, "tan(2 * a)"), (0, "exp(1000 * a)")])
def test_a_limit_that_grows_without_bound_is_refused(limits):
    with pytest.raises(ValueError, match="nothing bounds 'b'"):
        Space({"a": (0, 1), "b": limits})


@pytest.mark.parametrize(
    ("variables", "highest"),
    [
        ({"x": (0, "10 - y"), "y": (0, "10 - x")}, 10),
        ({"x": (0, "y / 2 + 1"), "y": (0, "x / 2 + 1")}, 2),
        ({"x": (0, "0.99 * y + 1e20"), "y": (0, "x")}, 1e22),
        ({"x": (0, "sqrt(x) + 2")}, 4),
        ({"x": Integer(0, "7.5 - y"), "y": Integer(0, "7.5 - x")}, 7),
        ({"x": (0, "min(y, 3)"), "y": (0, "z"), "z": (0, "x")}, 3),
    ],
)
def test_the_box_of_a_cycle_is_its_fixed_point(variables, highest):
    np.testing.assert_allclose(Space(variables).maximal(), [[0, highest]] * len(variables), rtol=1e-12)


def test_a_cycle_that_shrinks_very_slowly_is_still_bounded():
    high = Space({"x": (0, "0.99999 * y + 1"), "y": (0, "x")}).maximal()[:, 1]
    assert ((high >= 1e5) & (high < 3e5)).all()


@pytest.mark.parametrize(
    "cycle",
    [
        {"a": ("b - 1", "b + 1"), "b": ("a - 1", "a + 1")},
        {"a": (0, "b"), "b": (0, "a")},
        {"a": (0, "b**2"), "b": (0, "a")},
    ],
)
def test_a_cycle_that_nothing_bounds_is_named(cycle):
    with pytest.raises(ValueError, match=r"of 'a', 'b' depend .* nothing bounds them"):
        Space({"free": (0, 1), "after": (0, "a")} | cycle)


def test_a_chain_of_ten_thousand_declared_backward_needs_no_recursion():
    space = Space([(f"x{i + 1}", f"x{i + 1} + 1") for i in range(9999)] + [(0, 1)])
    assert space.order == space.names[::-1]
    assert space.maximal()[0].tolist() == [0, 10_000]
