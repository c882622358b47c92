"""A template's field is filled so that the program reads the value, or it is refused."""

import argparse
import json
import tomllib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cpso.evaluation.program.fields import TooWide
from cpso.evaluation.program.templates import Template


def filled(text, language="", **values):
    return Template(text, values, (), "the deck", language).fill(values, values)


def as_fortran_reads(columns, decimals):
    """Where there is no decimal point, the last digits are the decimals."""
    return float(columns) / (1 if "." in columns else 10**decimals)


@pytest.mark.parametrize(
    ("field", "value", "text"),
    [
        ("{a:10.4f}", 7850.0, " 7850.0000"),
        ("{a:10.4f}", 210000.1234, "210000.123"),
        ("{a:10.4f}", 2.1e11, "2.10000e11"),
        ("{a:6.4f}", -0.1234, "-.1234"),
        ("{a:10.4e}", -12345.0, "-12345.000"),
        ("{a:<10}", 1 / 3, "0.33333333"),
        ("{a:08.2f}", -1.5, "-0001.50"),
        ("{a:*>8.2f}", 1.5, "****1.50"),
        ("{a:1.6e}", 1.5, "1.500000e+00"),
        ("{a}", 1e-5, "1.0e-05"),
        ("{a}", 1e16, "1.0e+16"),
        ("{a:g}", 5.0, "5.0"),
        ("{a:8g}", 5.0, "     5.0"),
        ("{a:.0e}", 1e-5, "1.0e-05"),
        ("{a:8.0f}", 5.0, "      5."),
        ("{a:.0f}", 5.0, "5"),
        ("{a: .4f}", 1.5, " 1.5000"),
        ("{a}", 5, "5"),
        ("{a:4d}", 5, "   5"),
        ("{a:d}", True, "1"),
        ("{a:6s}", "steel", "steel "),
    ],
)
def test_a_field(field, value, text):
    assert filled(field, a=value) == text


@settings(derandomize=True, max_examples=300, deadline=None)
@given(st.floats(-1e12, 1e12), st.sampled_from(["10.4f", "10.3e", "10.6g", "10", "+10.0f", "<10.8f"]))
def test_fixed_columns_hold_the_value_or_the_call_fails(a, form):
    try:
        line = filled(f"{{a:{form}}}{{b:10.4f}}", a=a, b=7850.0)
    except TooWide:
        assert not 1e-3 < abs(a) < 1e8
        return
    assert as_fortran_reads(line[10:], 4) == 7850
    assert as_fortran_reads(line[:10], 4) == pytest.approx(float(format(a, form)), rel=5.1e-6, abs=0)


@pytest.mark.parametrize(
    ("field", "value"), [("{a:5.1f}", 12345.6), ("{a:3d}", 1000), ("{a:4s}", "steel"), ("{a:1d}", 10)]
)
def test_a_value_that_cannot_fit_is_not_written(field, value):
    with pytest.raises(TooWide, match="does not fit"):
        filled(field, a=value)


def test_the_text_for_an_inactive_variable_keeps_the_width():
    assert Template("{a:8.2f|0.0}|", {"a": 1.0}, ["a"], "", "").fill({"a": 1.0}, []) == "     0.0|"


def test_a_width_in_a_command_cuts_nothing():
    assert filled("{a:6.4f}", None, a=210000.1234) == "210000.1234"


@pytest.mark.parametrize(
    "inner",
    [" t ", "t ", "\N{NO-BREAK SPACE}t", " t:.4f ", "t :.4f", "t:", "t:%10.4f", "t:10.4lf", "t:,.2f", "t!r",
     "t=", "t.4f", "t,10:F4", "t;.4f", "t F10.4", "t%.4f", "t[i]", "t(1)", "t[0:2]", "t|0",
     "t: 1", "t:ES12.4"],
)  # fmt: skip
def test_what_is_nearly_a_field_is_refused_and_can_be_escaped(inner):
    with pytest.raises(ValueError, match="names the variable 't' but is not a field"):
        filled("{a} {" + inner + "}", a=1.0, t=2.0)
    assert filled("{t} {{" + inner + "}}", t=2.0) == "2.0 {" + inner + "}"


def test_a_fortran_format_is_refused_with_the_one_to_write():
    with pytest.raises(ValueError, match=r"Write \{t:10.4f\}"):
        filled("{t:F10.4}", t=1.0)


@pytest.mark.parametrize(
    "own",
    ["{t * 2}", "{t*2.5}", "{t + 0.5}", "{ t = 1 }", "{t: 1, u: 2}", '{t: "x"}', "{t, u}", "{t, 0.5}",
     "${t}", "{ other }", "{margin: 0}", "{margin:0 auto}", "{ print t }", "{t || u}", "{t.size}",
     "\n.param t={t}\nR1 a b { t }"],
)  # fmt: skip
def test_the_braces_of_other_languages_stay(own):
    assert filled("{t} " + own, t=2.0) == "2.0 " + own.replace("={t}", "=2.0")


@pytest.mark.parametrize("language", ["json", ""])
@pytest.mark.parametrize("option", [True, False, None, 'a "b" \\ é', 3, [1, "x"]])
def test_json_gets_json(option, language):
    text = '{"o": {o}, "in": "<{o}>", "w": {w}, "v": [{w}], "last":{o}}'
    deck = json.loads(filled(text, language, o=option, w=np.array([1e-5, 2])))
    assert deck == {"o": option, "in": f"<{option}>", "w": [1e-5, 2], "v": [1e-5, 2], "last": option}


def test_a_truth_value_is_spelt_as_the_file_needs():
    assert tomllib.loads(filled("on = {o}", "toml", o=True)) == {"on": True}
    assert [filled("{o}", language, o=False) for language in ("r", "", None)] == ["FALSE", "False", "False"]


@pytest.mark.parametrize("field", ["{a}", "{a:.17g}"])
@pytest.mark.parametrize("a", [-3e-05, -1.2345678901234567e-9, -1e22, -2.0, 3e-05])
def test_argparse_takes_every_real(a, field):
    parser = argparse.ArgumentParser()
    parser.add_argument("--a", type=float, nargs="+")
    for values in ({"a": a}, {"a": np.array([a, a])}):
        words = Template(field, values, (), "the command").arguments(values, values)
        assert parser.parse_args(["--a", *words]).a == np.ravel(values["a"]).tolist()
