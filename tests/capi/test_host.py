"""Stopping, progress, the forms of an objective, and the host's floating-point settings."""

import json
import math
from pathlib import Path

import numpy as np
import pytest

import cpso
from cpso._capi.flags import compiler_flags, linker_flags

HERE = Path(__file__).parent
SPACE = {"a": (-2, 2), "b": (-1, "a + 3")}
CASES = {
    ("point", "", 600): {},
    ("point", "expensive=True", 30): {"expensive": True},
    ("batch", "", 600): {},
    ("batch", "simulation=True", 30): {"expensive": True},
    ("gradient", "jac=True", 600): {"jac": True},
    ("gradient", "jac=True, expensive=True", 30): {"jac": True, "expensive": True},
    ("constrained", "", 600): {},
    ("constrained", "simulation=True", 30): {"expensive": True},
}


@pytest.fixture(scope="module")
def host(compiler, run, tmp_path_factory):
    built = tmp_path_factory.mktemp("host") / "host"
    flags = "-std=c99", "-pthread", *compiler_flags(), *linker_flags()
    run(compiler("cc"), HERE / "host.c", *flags, "-o", built)
    return built


def valley(x):
    a, b = x.tolist()
    return math.nan if a < -1.5 else (1 - a) * (1 - a) + 9 * (b - a * a) * (b - a * a)


def in_python(form, budget, keywords):
    def sloped(x):
        a, b = x.tolist()
        return valley(x), [-2 * (1 - a) - 36 * a * (b - a * a), 18 * (b - a * a)]

    fun = {"gradient": sloped, "constrained": lambda x: {"f": valley(x), "g": x[0] + x[1]}}.get(form, valley)
    if form == "constrained":
        keywords = keywords | {"objective": "f", "constraints": cpso.Constraint("g", 8, math.inf)}
    result = cpso.minimize(fun, SPACE, max_evals=budget, rng=1, **keywords)
    return [
        result.fun,
        result.x.tolist(),
        result.nfev,
        result.nfailed,
        result.njev,
        result.maxcv,
        result.nfev,
    ]


def test_under_traps_each_form_gives_the_bits_of_python_and_a_signal_stops_it(host, run, tmp_path):
    lines = run(host, tmp_path / "run.cpso", *(str(word) for case in CASES for word in case)).splitlines()
    found = [json.loads(line.replace("nan", "NaN")) for line in lines if line.startswith("[")]
    expected = [in_python(form, budget, keywords) for (form, _, budget), keywords in CASES.items()]
    np.testing.assert_equal(found[::3], expected)
    for stopped, whole in zip([*found[1::3], *found[2::3]], 2 * expected, strict=True):
        assert stopped[2] == stopped[-1] == whole[2]  # It went on to its budget, and counted each call.
    assert expected[0][3] > 0 and expected[-1][5] >= 1  # Some calls fail, and the constraint cannot be met.


def test_a_thread_or_a_progress_callback_ends_a_run_and_wrong_forms_are_refused(host, run):
    assert run(host) == ""


def test_an_asynchronous_run_stops_and_goes_on(host, run, tmp_path):
    lines = run(host, tmp_path / "run.cpso", "point", "expensive=True, asynchronous=True", "30").splitlines()
    assert [(result[2], result[-1]) for result in map(json.loads, lines)] == 3 * [(30, 30)]


def test_the_fortran_example_runs_with_traps(compiler, run, tmp_path):
    include, example = Path(cpso.get_include()), HERE.parents[1] / "examples" / "embed" / "vessel.f90"
    run(compiler("cc"), "-c", include / "cpso_load.c", *compiler_flags(), cwd=tmp_path)
    sources = include / "cpso.f90", example, "cpso_load.o"
    flags = "-ffpe-trap=invalid,zero,overflow,underflow,denormal", *linker_flags()
    run(compiler("gfortran"), *sources, *flags, "-o", "vessel", cwd=tmp_path)
    assert run(tmp_path / "vessel").startswith("cost 5885.33")
