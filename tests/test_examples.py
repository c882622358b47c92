"""Each script in examples/ prints what its docstring, or the page that cites it, says."""

import ast
import re
import runpy
import sys
from pathlib import Path

import numpy as np
import pytest
import scipy.optimize

ROOT = Path(__file__).resolve().parents[1]


def figures(text):
    return [float(word.replace(",", "")) for word in re.findall(r"-?\d[\d,]*\.?\d*(?:e[-+]\d+)?", text)]


def line(text, start):
    """Return the figures that follow `start` on the first line that begins so."""
    return figures(re.search(rf"^\s*{re.escape(start)}(.*)", text, re.MULTILINE)[1])


def page(name):
    return (ROOT / "docs" / name).read_text("utf-8")


def cam(output, _):
    assert line(output, "largest valve area:") == [4.275990, 4.275990]
    assert line(output, "fit of a given profile:")[0] < 1e-4
    assert output.count("valid: True") == 2


def dynamic_search_space(output, _):
    for problem in "ABC":
        box, papers_box, dependent, papers_dependent = line(output, f"{problem} ")
        assert line(page("papers.md"), f"| 1{problem}") == [papers_box, papers_dependent, box, dependent]
    box, papers_box, dependent = figures(output.splitlines()[-1])
    assert line(page("papers.md"), "| 2, distance") == [500, papers_box, box, dependent]


def moving_peaks(output, _):
    """The trackers use the system's math library, so their figures differ a little between machines."""
    for case, letter in [("alpha", "α"), ("beta", "β"), ("delta", "δ")]:
        assert line(output, case) == pytest.approx(line(page("tracking.md"), f"| {letter} |"), abs=3)
    assert line(output, "calls") == pytest.approx(line(page("tracking.md"), "| Evaluations on β"), rel=0.1)
    assert f"never falls below {line(output, 'On beta')[0]}" in page("tracking.md")
    assert "does not appear" in output


def pressure_vessel(output, _):
    assert line(output, "cost")[0] == 5885.33


def stepped_pressure_vessel(output, _):
    assert line(output, "cost") == [6059.71]


def welded_beam(output, _):
    assert line(output, "fun:")[0] == pytest.approx(1.724852, abs=1e-5)
    assert line(output, "shear stress")[0] <= 13_600 and line(output, "buckling load")[0] >= 6000


def robot_arm(output, script):
    """SLSQP, with the limits as constraints, comes no closer to the line."""
    space, hand, wanted = script["arm_space"](), script["hand"], script["line"]

    def room(x):
        low, high = space.limits(x).T
        return np.concatenate([x - low, high - x])

    best = scipy.optimize.minimize(
        lambda x: 1e4 * np.mean(abs(hand(x) - wanted) ** 2),
        script["result"].x,
        method="SLSQP",
        constraints={"type": "ineq", "fun": room},
    )
    assert space.contains(script["result"].x)
    assert line(output, "rms distance from the line:")[0] == pytest.approx(10 * best.fun**0.5, rel=0.02)


CHECKS = [
    cam,
    dynamic_search_space,
    moving_peaks,
    pressure_vessel,
    robot_arm,
    stepped_pressure_vessel,
    welded_beam,
]


@pytest.mark.parametrize("script", sorted((ROOT / "examples").glob("*.py")), ids=lambda path: path.stem)
def test_an_example_gives_its_stated_result(script, tmp_path, monkeypatch, capsys):
    check = {check.__name__: check for check in CHECKS}.get(script.stem)
    asserts = any(isinstance(node, ast.Assert) for node in ast.walk(ast.parse(script.read_text("utf-8"))))
    assert check or asserts, f"nothing checks the result of {script.name}: assert it there, or add to CHECKS"
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")
    monkeypatch.setattr(sys, "argv", [str(script)])
    namespace = runpy.run_path(str(script), run_name="__main__")
    if check:
        check(capsys.readouterr().out, namespace)
