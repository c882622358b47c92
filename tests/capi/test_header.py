"""cpso.h, from programs that are built with the flags of `cpso config`."""

import json
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import cpso
from cpso._capi.flags import compiler_flags, linker_flags
from cpso._capi.options import new_swarm
from cpso.cli.main import main
from cpso.stop import Stall, Target

HERE = Path(__file__).parent
SPACE = {"b": ("a + 1", "n"), "a": (-3, 3), "n": cpso.Integer(-2, 5), "c": cpso.Choice([0.5, 2, 8])}
STRICT = ["-Wall", "-Wextra", "-pedantic", "-Werror"]
# Python's own headers are not ours to keep free of warnings.
FLAGS = [
    flag.replace("-I", "-isystem", 1) if flag != f"-I{cpso.get_include()}" else flag
    for flag in compiler_flags()
]


def run(*command):
    # Python never frees all it has, and shows its heap to AddressSanitizer only if it uses malloc.
    settings = {"ASAN_OPTIONS": "detect_leaks=0", "PYTHONMALLOC": "malloc"}
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | settings)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def program(compiler, tmp_path_factory):
    built = tmp_path_factory.mktemp("capi") / "program"
    flags = ["-std=c99", "-g", "-fsanitize=address", "-pthread", *STRICT, *FLAGS]
    run(compiler("cc"), *flags, HERE / "program.c", "-o", built, *linker_flags())
    return built


def distance(x):
    return abs(x[0] - 1.25) + abs(x[1] - 1.25) + abs(x[2] - 1.25) + abs(x[3] - 1.25)


def test_every_way_to_run_gives_the_bits_of_python_and_is_clean_under_address_sanitizer(program):
    start = {"b": 2, "a": 0, "n": 3, "c": 8}
    cases = {
        ("auto", ""): {},
        ("SPSO-2011", "particles=13, topology='gbest'"): {
            "method": cpso.methods.spso2011(particles=13, topology="gbest")
        },
        ("inertia", "w=0.6, max_iter=5, x0=[2, 0, 3, 8], maximize=True"): {
            "method": cpso.methods.inertia(w=0.6),
            "max_iter": 5,
            "x0": start,
        },
        ("fips", "stop=Target(-1) | Stall(iterations=2)"): {"method": "fips", "stop": Target(-1) | Stall(2)},
    }
    expected = []
    for (_, options), keywords in cases.items():
        optimize = cpso.maximize if "maximize" in options else cpso.minimize
        result = optimize(distance, SPACE, rng=2**64 - 1, max_evals=1001, **keywords)
        expected += 6 * [
            [result.fun, list(result.x), result.nfev, result.nit, result.success, result.message]
        ]
    output = run(program, "solve", *(word for case in cases for word in case))
    assert list(map(json.loads, output.splitlines())) == expected


def test_null_pointers_wrong_sizes_and_wrong_versions_return_errors(program):
    assert run(program, "mistakes") == ""


def test_a_program_finds_the_environment_that_gave_its_flags(program):
    assert Path(run(program, "prefix").strip()).samefile(sys.prefix)


@pytest.mark.parametrize(
    ("tool", "flags"),
    [("c++", ["-xc++", "-std=c++11"]), ("cc", ["-xc", "-std=c99", "-DPy_LIMITED_API=0x030B0000"])],
)
def test_the_header_compiles_without_warnings(compiler, tool, flags):
    header = Path(cpso.get_include(), "cpso.h")
    assert run(compiler(tool), *flags, *STRICT, *FLAGS, "-fsyntax-only", "-include", header, os.devnull) == ""


@pytest.mark.parametrize(
    "options",
    ["40", "w=", "w=x", "w=print(1)", "w=1, w=2", "**{'w': 1}", "w=1)(c=2", "w=1), (2", "w=" + "-" * 9999],
    ids=lambda options: options[:12],
)
def test_options_are_parsed_and_never_run(options, capsys):
    with pytest.raises(ValueError, match="options must be keywords"):
        new_swarm(cpso.Space(SPACE), "inertia", 1, None, options)
    assert capsys.readouterr().out == ""


@pytest.mark.parametrize(
    ("options", "parts"),
    [
        (["--cflags"], [compiler_flags]),
        (["--ldflags"], [linker_flags]),
        (["--cflags", "--ldflags"], [compiler_flags, linker_flags]),
        ([], [compiler_flags, linker_flags]),
    ],
)
def test_cpso_config_prints_the_flags_asked_for(options, parts, capsys):
    expected = [flag for part in parts for flag in part()]
    assert main(["config", *options]) == 0
    assert shlex.split(capsys.readouterr().out) == expected


def test_the_program_in_the_manual(compiler, tmp_path):
    manual = (HERE.parents[1] / "docs" / "c-interface.md").read_text("utf-8")
    (tmp_path / "main.c").write_text(re.search(r"```c\n(#include.*?)```", manual, re.DOTALL)[1])
    run(compiler("cc"), tmp_path / "main.c", *compiler_flags(), *linker_flags(), "-o", tmp_path / "main")
    assert f"./main    # {run(tmp_path / 'main')}" in manual


def test_the_examples_give_the_bits_of_python(compiler, tmp_path):
    languages = ["c", "cpp", "fortran", "cython"]
    pytest.importorskip("Cython")
    make, *_ = map(compiler, ["make", "cc", "g++", "gfortran"])
    folder = HERE.parents[1] / "examples" / "embed"
    output = run(make, "-C", folder, "check", f"PYTHON={sys.executable}", f"BUILD={tmp_path}")
    assert all(f"{language}: the same bits" in output for language in languages)


def test_constraints_trials_and_checkpoints_give_the_bits_of_python(compiler, tmp_path):
    flags = ["-std=c99", "-fsanitize=address", *STRICT, *FLAGS]
    run(compiler("cc"), *flags, HERE / "simulator.c", "-o", tmp_path / "simulator", *linker_flags())
    whole, resumed, stepped = map(json.loads, run(tmp_path / "simulator", tmp_path / "run.cpso").splitlines())
    space = {
        "rate": cpso.Real(1e-6, 1e3, log=True),
        "ribs": cpso.Integer(1, 99, step=2),
        "depth": cpso.Real(0, 9, when="ribs > 1"),
    }
    result = cpso.minimize(
        lambda x: {"value": x[0] + x[1] + x[2], "g": [x[0] * x[1], x[1] + x[2]]},
        space,
        objective="value",
        constraints=cpso.Constraint("g", [10, 4], [float("inf"), 50]),
        max_evals=300,
        rng=1,
    )
    assert whole == resumed == [*result.x, *result.outputs["g"], 300]
    assert stepped == pytest.approx([2, 5, 0, 10, 5, 300], abs=0.01)


def test_the_fortran_example_builds_with_cmake(compiler, tmp_path, monkeypatch):
    cmake, _ = map(compiler, ["cmake", "gfortran"])
    folder = HERE.parents[1] / "examples" / "embed" / "cmake"
    monkeypatch.chdir(tmp_path)
    run(
        cmake,
        "-S",
        folder,
        "-B",
        ".",
        f"-Dcpso_DIR={cpso.get_include()}",
        f"-DPython_EXECUTABLE={sys.executable}",
    )
    run(cmake, "--build", ".")
    assert run(tmp_path / "beam").split() == ["mass", "1.000", "at", "0.500", "2.000"]
