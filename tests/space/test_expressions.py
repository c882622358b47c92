"""Limits as text: what they compute, and how mistakes and hostile input are refused."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cpso import Choice, Space
from cpso.expressions.assembly import assemble
from cpso.expressions.compiler import Compiler
from cpso.expressions.graph import Graph

PYTHON = vars(math) | {"min": min, "max": max, "abs": abs, "round": round}


def value_of(text, **values):
    variables = {name: (value - 1, value + 1) for name, value in values.items()}
    space = Space(variables | {"limited": (-1e300, f"min(1e300, {text})")})
    return space.limits([*values.values(), 0])[-1, 1]


def refusal(text):
    with pytest.raises(ValueError, match="the upper limit of 'B'") as caught:
        Space({"A": (1, 5), "wall t": (0, 1), "k": Choice(["a", "b"]), "B": (0, text)})
    return str(caught.value)


@pytest.mark.parametrize(
    "text",
    [
        "+5*A+B",
        "A - B - 0.1 - (A - 0.3) + - - B",
        "A / B / 3 * 7",
        "-A**3 + 2**-A + A**B**0.5",
        "1_000 * .5e-2 + 3. * A + 1E+1",
        "min(A, B, 2) - max(A, -B, pi, e)",
        "sqrt(A) + exp(B) - log(A) * sin(B) / cos(A) + tan(B)",
        "floor(A) * ceil(-B) + abs(B - A)",
        "(A - B) * (A - B) + B * A * A + (B - A) * A",
        "1e16 + A - 1e16",
        "(A > B) + 2 * (A <= B) + 4 * (A != B) + 8 * (A == 2.7) + 16 * (B >= 1.3)",
        "(1 < B < A) + 2 * (1 < A < B) + 4 * (A > B > 1 != A)",
        "(A and B) + (B - B or A) + (not A > B) + (not B - B) + (A < 1 or B < 2 and A > 2)",
        "A if A < B else B + 1 if B < 1 else -B",
        "log(B - A) if B > A and log(B - A) > 0 else 7",
        "(A in (1, 2.7)) + 2 * (B not in [1.3]) + 4 * (B in (1.3,)) + True",
        "A % B + -A % B + A // B * 3 + A // -B",
        "tanh(A) + atan2(A, B) + log10(A) + asin(1 / A) + cosh(B) + expm1(B) + round(A)",
    ],
)
def test_a_limit_has_the_bits_that_python_computes(text):
    assert value_of(text, A=2.7, B=1.3) == eval(text, PYTHON | {"A": 2.7, "B": 1.3})


@pytest.mark.parametrize(
    ("text", "values", "expected"),
    [
        ("−A", {"A": 3}, -3),
        ("2×A – A÷3 + A·1e−1", {"A": 30}, 53),
        ("\tA +\n1\N{NO-BREAK SPACE}", {"A": 3}, 4),
        ("θ * größe + लंबाई", {"θ": 2, "größe": 3, "लंबाई": 1}, 7),
        ("lambda * if + None", {"lambda": 2, "if": 3, "None": 1}, 7),
        ("e + pi", {"e": 2, "pi": 3}, 5),
        ("max(max, min)", {"max": 2, "min": 3}, 3),
        ("2 * \N{GREEK SMALL LETTER MU}", {"\N{MICRO SIGN}": 2}, 4),
        ("`wall t` - `x[0]` + _", {"wall t": 5, "x[0]": 2, "_": 1}, 4),
        ("2 * π", {}, math.tau),
    ],
)
def test_printed_signs_and_any_names_work(text, values, expected):
    assert value_of(text, **values) == expected


def test_a_choice_is_compared_with_its_options():
    space = Space(
        {
            "kind": Choice(["steel", "wood", None]),
            "a": (0, "20 if kind == 'steel' else 35"),
            "b": (0, '1 + (kind in ("wood", None)) + 2 * (None != kind)'),
        }
    )
    found = [space.limits({"kind": kind, "a": 0, "b": 0})[1:, 1].tolist() for kind in ("steel", "wood", None)]
    assert found == [[20, 3], [35, 4], [35, 2]]
    assert space.maximal()[1].tolist() == [0, 35]


def test_a_condition_that_is_sure_picks_its_branch():
    assert Space({"a": (1, 2), "b": (0, "a if a > 0 else 1 / (a - 1)")}).maximal()[1].tolist() == [0, 2]


def test_a_condition_that_python_could_not_compute_leaves_the_point_out():
    space = Space({"a": (-1, 1), "b": (0, "1 if sqrt(a) >= 0 else 5")})
    assert space.contains([[0.5, 0.5], [-0.5, 0.5]]).tolist() == [True, False]


@pytest.mark.parametrize(
    "text", ["w[1, 0]", "w[-1][1]", "sum(w)", "sum(w[0] * w[1, ::-1] + a)", "max(w[:, 1]) - mean(w**2)"]
)
def test_array_variables_are_indexed_and_reduced_as_in_numpy(text):
    point = np.array([0.5, 1, 2, 3, 4, 5, 7])
    compiler = Compiler(["a", *"bcdefg"], arrays={"w": np.arange(1, 7).reshape(2, 3)})
    expected = eval(text, vars(np) | {"a": point[0], "w": point[1:].reshape(2, 3)})
    graph = Graph(7)
    result, _ = compiler.parse(text, "it", graph)
    assert assemble(graph, np.array([result]))([point])[0, 0] == pytest.approx(expected, rel=1e-15)


def test_an_odd_name_on_its_own_needs_no_quotes():
    assert Space({"model.rate": (1, 2), "b": (0, "model.rate")}).maximal()[1].tolist() == [0, 2]


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("A^2", "A**2"),
        ("A²", "A**2"),
        ("2A", "2*A"),
        ("2 A^2", "2*A**2"),
        ("A(1 + A)", "A*(1 + A)"),
        ("3sin(A)", "3*sin(A)"),
        ("0,5*A", "0.5*A"),
        ("sqrt(1,5*A)", "sqrt(1.5*A)"),
        ("a", "A"),
        ("2 * PI", "pi"),
        ("np.sqrt(A)", "sqrt(A)"),
        ("ln(A)", "log(A)"),
        ("MAX(A; 2)", "max(A, 2)"),
        ("|A|", "abs(A)"),
        ("√A", "sqrt(A)"),
        ("2 * wall t", "2 * `wall t`"),
    ],
)
def test_a_slip_is_shown_with_the_spelling_that_was_meant(typed, meant):
    message = refusal(typed)
    assert f"Did you mean {meant!r}?" in message
    assert repr(typed) in message


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("__import__('os')", "not a function"),
        ("A.real", "'.'"),
        ("[1][0]", "'['"),
        ("A if A", "well-formed"),
        ("A = 2", "'='"),
        ("1 if k == 'c' else 2", "not one of"),
        ("1 if k < 'a' else 2", "not all numbers"),
        ("1 if A == 'a' else 2", "text"),
        ("A[0]", "not an array"),
        ("A in 1", "well-formed"),
        pytest.param("(0 < " * 90 + "A" + " < 1)" * 90, "too large", id="chains"),
        ("min(A)", "two or more"),
        ("min(*A)", "well-formed"),
        ("min(A, *A)", "well-formed"),
        ("sin(**A)", "well-formed"),
        ("log(A, 2)", "one argument"),
        ("sqrt", "without brackets"),
        ("(A", "do not match"),
        ("", "well-formed"),
        ("A\0", "not a variable"),
        ("k + 1", "not all numbers"),
        ("9**9**9**9", "not a finite number"),
        ("A + 1/0", "not a finite number"),
        ("sqrt(-1)", "not a finite number"),
        pytest.param("9" * 5000, "not a finite number", id="digits"),
        pytest.param("(" * 100_000 + "A" + ")" * 100_000, "at most 100,000", id="length"),
        pytest.param("(" * 101 + "A" + ")" * 101, "100 brackets", id="brackets"),
        pytest.param("-" * 20_000 + "A", "200 operations", id="signs"),
        pytest.param("A**" * 201 + "A", "200 operations", id="powers"),
        pytest.param("A*" * 10_000 + "A", "200 operations", id="products"),
    ],
)
def test_what_is_not_arithmetic_is_refused_briefly(text, fault):
    message = refusal(text)
    assert fault in message
    assert len(message) < 400


def test_limits_just_within_the_stated_sizes_work():
    assert value_of("(1 + " * 98 + "A" + ")" * 98, A=2) == 100
    assert value_of("A**" * 198 + "A", A=1) == 1
    assert value_of("+".join("A" * 5000), A=2) == 10_000


def test_the_size_of_a_whole_space_is_limited(monkeypatch):
    monkeypatch.setattr("cpso.space.expressions.MAX_INSTRUCTIONS", 8)
    with pytest.raises(ValueError, match="'x3' takes the space past 8"):
        Space([(0, 1)] + [(0, "x0 + 1")] * 3)


PIECES = [
    *"AB()+-*/,.^`[]'\\#:= ",
    "**",
    "1",
    "0",
    "2.5",
    "e",
    "1e308",
    "min(",
    "sqrt(",
    "log(",
    "−",
    " if ",
    " else ",
    "<",
    " in ",
    "not ",
    " or ",
    "%",
    "²",
    "_",
]


@settings(max_examples=200)
@given(
    st.one_of(
        st.binary(max_size=20).map(lambda data: data.decode("cp1252", "replace")),
        st.lists(st.sampled_from(PIECES), max_size=10).map("".join),
    )
)
def test_any_text_gives_a_finite_space_or_an_error_that_names_the_variable(text):
    try:
        outcome = Space({"A": (-1, 2), "B": (-3, text)}).maximal()
    except ValueError as error:
        assert "'B'" in str(error)
    else:
        assert np.isfinite(outcome).all()
        assert (outcome[:, 0] <= outcome[:, 1]).all()
