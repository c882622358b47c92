"""What programs print is read whole, or the call fails with the reason.

The files in samples/ were printed by gfortran, R, Octave and ngspice. The forms of Julia and of MPI's
launchers are typed in.
"""

import io
from pathlib import Path

import numpy as np
import pytest

from cpso.evaluation.program.capture import KEPT_BYTES, Capture
from cpso.evaluation.program.outputs import Unusable, Wanted

TWELVE = [12.5 * k for k in range(1, 13)]


def sample(name):
    return (Path(__file__).parent / "samples" / f"{name}.txt").read_text()


def output(text, name="s"):
    return np.asarray(Wanted((name,)).from_printed(text)[name]).tolist()


def value(text):
    return np.asarray(Wanted(None).from_printed(text)).tolist()


@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
@pytest.mark.parametrize("label", ["", "[0] ", "[1,0]<stdout>:", " 0: "])
@pytest.mark.parametrize(
    ("program", "expected"),
    [
        (
            "gfortran",
            dict.fromkeys(["listed", "wrapped", "below", "column"], TWELVE)
            | {"w": [1.51] * 3, "mass": 3.5, "n": [1, 1, 2], "d": [12.5, 25, 0, 0, 0, 0, *TWELVE[6:]]},
        ),
        ("r", dict.fromkeys(["filled", "printed", "grid", "loads"], TWELVE) | {"mass": 3.5, "cost": 2.5}),
        (
            "octave",
            dict.fromkeys(["x", "column", "grid"], TWELVE)
            | {"wide": np.arange(1.5, 25), "mass": 3.5, "w": [1, 2], "scaled": 100 * np.array(TWELVE)},
        ),
        ("ngspice", {"rise": 2.197212e-3, "peak": 0.9932623, "mean": 0.8013474}),
    ],
)
def test_real_programs_are_read_whole(program, expected, label, line_end):
    text = "".join(label + line + line_end for line in sample(program).splitlines())
    outputs = Wanted(tuple(expected)).from_printed(text)
    for name, right in expected.items():
        assert outputs[name] == pytest.approx(right, rel=1e-3 if name == "scaled" else 1e-7), name


def test_a_vector_of_ngspice_is_read_to_its_closing_bracket():
    gain = -10 * np.log10(1 + (2e-3 * np.pi * np.linspace(100, 1000, 12)) ** 2)
    assert output(sample("ngspice"), "g") == pytest.approx(gain, rel=1e-5)


@pytest.mark.parametrize(
    ("program", "name", "reason"),
    [
        ("gfortran", "touching", "numbers that touch"),
        ("gfortran", "signs", "numbers that touch"),
        ("gfortran", "exponents", "numbers that touch"),
        ("gfortran", "stars", "too wide for its format"),
        ("gfortran", "late", "too wide for its format"),
        ("gfortran", "z", "complex"),
        ("r", "hole", "NaN"),
        ("r", "cut", "cut short"),
        ("octave", "z", "complex"),
        ("octave", "empty", "not a number"),
        ("ngspice", "twice", "'failed' for 'twice'"),
        ("ngspice", "f3", "measurement failed"),
    ],
)
def test_what_real_programs_garble_fails_with_the_reason(program, name, reason):
    with pytest.raises(Unusable, match=reason):
        output(sample(program), name)


@pytest.mark.parametrize(
    ("text", "right"),
    [
        ("[1] 3.5\n", 3.5),
        ('[1] "starting"\n[1] 9\n[1] 3.5\n[1] "done"\n', 3.5),
        ('[1] "3.5"\n', 3.5),
        ("     [,1]\n[1,]  3.5\n", 3.5),
        ('[1] 3.5\nattr(,"df")\n[1] 2\n', 3.5),
        ("cost \n 3.5 \n", 3.5),
        ("$cost\n[1] 3.5\n\n", 3.5),
        (" [1] 1 2\n [3] 3\n", [1, 2, 3]),
        ("[0] 3.5\n", 3.5),
        ("[0] [1] 3.5\n", 3.5),
        ("[1] 3.5\n[0] 3.5\n", 3.5),
        ("launching\n[0] 9\n[1] ready\n[0] 3.5\n", 3.5),
        ("[prterun-node-41@1,0]<stdout>: 3.5\n", 3.5),
        ("0: 3.5\n", 3.5),
        ("3.5\n[12] steps taken\n[ 50%] built\n[0.25] seconds\n", 3.5),
        ("[3.5]\n", [3.5]),
        ("ans = 3.5000\n", 3.5),
        ("3.5f0\n", 3.5),
        ("2-element Vector{Float64}:\n 1.5\n 2.5\n", [1.5, 2.5]),
        (" Columns 1 and 2:\n\n 1 2\n\n Column 3:\n\n 3\n", [1, 2, 3]),
        ("c =\n\n   1.5\n   2.5\n\n", [1.5, 2.5]),
        ("3.5\n*** 12 ***\n24.12.2026\n", 3.5),
        ("id = 12f3\ncost = 3.5\n", 3.5),
        ("result =\n  3.5\n", 3.5),
        ("x = 1.0 2.0\n3.5\n", 3.5),
        ("steps = 12\n3.5\n", 3.5),
        ("1 0.9\n2 0.5\n3.5\n", 3.5),
        ("1.2.3\n2026-01-02\n3.5\n2026-01-02\n------\n...\nNone\n12 steps\n", 3.5),
        ("version = 1.22.3\nSummary =\ncost = 3.5\n", 3.5),
    ],
)
def test_a_value_without_a_name(text, right):
    assert value(text) == right


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("[0] 3.5\n[1] 4.5\n", "from one rank alone"),
        ("[1] 9\n[1] NA\n", "NaN"),
        ("[1] 1+2i\n", "complex"),
        ("9\n1.0 + 2.0im\n", "complex"),
        ("9\n12.50125.00\n", "touch"),
        ("9\n3,5\n", "one number or several"),
        ("9\n1.5 *****\n", "too wide"),
    ],
)
def test_no_earlier_number_stands_in_for_a_garbled_value(text, reason):
    with pytest.raises(Unusable, match=reason):
        value(text)


@pytest.mark.parametrize(
    ("text", "right"),
    [
        ("s = 1 2 3\n4 5 6\n7\nmass = 2\n", [1, 2, 3, 4, 5, 6, 7]),
        ("s = 1.0 2.0\n3.0 4.0 MPa\n", [1, 2, 3, 4]),
        ("s = 1.0 2.0\n3.0 4.0 mass = 2\n", [1, 2, 3, 4]),
        ("s = 1.0,\n2.0\n", [1, 2]),
        ("s = 1.0 2.0\n\n3.0 4.0\n", [1, 2]),
        ("s = 1.0 2.0\n42\n", [1, 2]),
        ("s = 1.0 2.0\n1 0.5\n2 0.4\n", [1, 2]),
        ("s = 1.0 2.0\n12 steps\n", [1, 2]),
        ("s = 1.0 2.0\n---------\n", [1, 2]),
        ("*****\ns = 1.0 2.0\n*****\n", [1, 2]),
        ("s = 1.0 2.0\n" + "*" * 40, [1, 2]),
        ("s = [1] 1.5 2.5\n[3] 3.5\n", [1.5, 2.5, 3.5]),
        ("s = 1.5 MPa 2.5 MPa\n", [1.5, 2.5]),
        ("s = [1.  2.\n 3. ]\n", [1, 2, 3]),
        ("s = [[1 2]\n [3 4]] mm\n", [1, 2, 3, 4]),
        ("s = array([1., 2.,\n       3.], dtype=float32)\n", [1, 2, 3]),
        ("s = [np.float64(1.0), np.float64(2.0)]\n", [1, 2]),
        ("s = [1.0 2.0; 3.0 4.0]\n", [1, 2, 3, 4]),
        ("s = Float32[1.0, 2.0]\n", [1, 2]),
        ("s = 2-element Vector{Float64}:\n 1.0\n 2.0\n", [1, 2]),
        ("(mass = 3.5, s = [1.0, 2.0])\n", [1, 2]),
        (" &OUT S=2*1,3,\n 4 /\n", [1, 1, 3, 4]),
        ("[0] s = 1.0 2.0\n[1] waiting\n[0] 3.0\n", [1, 2, 3]),
        ("[0] s = 9\n[1] s = 8\n[2] s = 7\n[3] s = 6\n[4] s = 3.5\n", 3.5),
        ("[1] s = 9\n[2] s = 3.5\n", 3.5),
        ("[0] s = 9\ns = 3.5\n[0] done\n", 3.5),
        ("s = 3.5\n42\n", 3.5),
        ("s = 3.5\n 1 0.5\n 2 0.4\n", 3.5),
        ("s = 3.5\n*********\n", 3.5),
        ("s = 3.5\nif s == 2\n", 3.5),
        ("s = 3.5\n.meas tran t trig v(a) s=1 failed!\n", 3.5),
        *(
            (f"s = 3.5 {words}\n", 3.5)
            for words in ("1/s", "+/- 0.1", "(12 steps)", "at 2.0", "- 12 ms", "...")
        ),
        *((f"s = 3.5 {words}\n", 3.5) for words in ("[kg]", "2026-01-02", "kg*m", "-", "| t = 2")),
    ],
)
def test_a_named_output(text, right):
    assert output(text) == right


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("s = 12.50 12.50125.00\n", "touch"),
        ("s = 12.50-101\n", "touch"),
        ("s = 1.0 2.0\n3.0 4.00125.00\n", "touch"),
        ("s = 1.0 2.0\n**********\n", "too wide"),
        ("s = 1.0 None 3.0\n", "missing"),
        ("s = 1.0 2.0 ERR 4.0\n", "interrupt"),
        ("s = 1.0 | 2.0 | 3.0\n", "interrupt"),
        ("s = 1.5 x 10^3\n", "interrupt"),
        ("s = 1.5 E+03\n", "interrupt"),
        ("s = 1.0,,3.0\n", "empty"),
        ("s = 1\N{NARROW NO-BREAK SPACE}234.5\n", "groups of digits"),
        ("s = [1. 2. ... 8. 9.]\n", "cut short"),
        ("s = [1.0, 2.0\n", "cut short"),
        ("s = 30-element Vector{Float64}:\n 1.0\n ⋮\n 2.0\n", "cut short"),
        ("s = 1.0 2.0\n3.25 MPa\n", "blank line"),
        ("s = 1.0 2.0 &\n3.0\n", "next line"),
        ("s = 1.50\n 2.50\n", "blank line"),
        ("s = 1.5\n3\n4.5\n", "blank line"),
        ("s = 9999999999*1.0\n", "repeats"),
        ("s = 9\ns =\n", "empty"),
        ('{"s": 9}\n{"s": nan}\n', "not valid"),
        ("[1] s = 1\n[0] s = 2\n", "one rank alone"),
    ],
)
def test_an_output_is_never_half_read(text, reason):
    with pytest.raises(Unusable, match=reason):
        output(text)


def test_an_objective_and_a_bare_value_are_not_taken_for_parts_of_an_array():
    assert Wanted(("cost",), scalars=frozenset({"cost"})).from_printed("cost = 1.5\n2.5\n") == {"cost": 1.5}
    outputs = Wanted(("value", "s")).from_printed("s = 1.0 2.0\n3.0 4.0\n5.0\n")
    assert (outputs["value"], outputs["s"].tolist()) == (5, [1, 2, 3, 4])


def captured(text, names):
    capture = Capture(names)
    capture.drain(io.BytesIO(text.encode()))
    return capture.text()


def flood(size):
    return ("x" * 999 + "\n") * (size // 1000) + "x" * (size % 1000) + "\n"


@pytest.mark.parametrize("per_line", [5, 15_000])
@pytest.mark.parametrize(
    ("before", "after"),
    [(KEPT_BYTES - 50, 3 * KEPT_BYTES), (2 * KEPT_BYTES, 2 * KEPT_BYTES), (2 * KEPT_BYTES, KEPT_BYTES - 50)],
)
def test_an_array_in_a_long_output_is_whole(before, after, per_line):
    entries = np.arange(15_000) + 0.5
    rows = "\n".join(" ".join(map(str, row)) for row in entries.reshape(-1, per_line))
    text = f"s = 9\n{flood(before)}s = {rows}\n{flood(after)}"
    assert output(captured(text, ["s"])) == entries.tolist()


@pytest.mark.parametrize("between", [" ", "\n"])
def test_an_array_that_is_too_long_to_keep_fails(between):
    entries = between.join(["1234.5678901"] * 30_000)
    text = f"s = 9\n{flood(2 * KEPT_BYTES)}s = 1.5 {entries}\n{flood(2 * KEPT_BYTES)}"
    with pytest.raises(Unusable, match=r"cut short|too long to keep"):
        output(captured(text, ["s"]))


def test_a_labelled_value_is_found_in_a_long_output():
    assert value(captured(f"[1] 9\n{flood(2 * KEPT_BYTES)}[1] 3.5\n{flood(2 * KEPT_BYTES)}", None)) == 3.5
