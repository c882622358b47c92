"""Programs written for 0.1.0 run unchanged.

programs.zip has that release's examples, the code of each page of its docs as one script, its C header and
Cython declarations, and its test program in C. Like every frozen file, it never changes.
"""

import os
import re
import runpy
import shlex
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import cpso
from cpso._capi.flags import compiler_flags, linker_flags

ARCHIVE = Path(__file__).with_name("0.1.0") / "programs.zip"
NEAR_5 = r"(5\.0\d*|4\.9[5-9]\d*)"
# What each script said that it would print. The others check themselves, or only have to run.
PRINTS = {
    "docs/README.py": rf"'a': {NEAR_5}, 'b': {NEAR_5}",
    "docs/api.py": r"nfev: 2000",
    "docs/bounds.py": rf"'a': {NEAR_5}, 'b': {NEAR_5}",
    "docs/long-runs.py": r"nfev: 3000",
    "docs/studies.py": r"(?s)Stopped by .*shifted_rotated_ackley +10 +sasac",
    "docs/tracking.py": rf"'low': {NEAR_5}, 'high': (9\.0|8\.9[5-9])",
    "examples/cam.py": r"area: 4\.275990 .* valid: True",
    "examples/dynamic_search_space.py": r"C +320 +298 +305 +250",
    "examples/moving_peaks.py": r"beta +9% +(9\d|100)% +(9\d|100)%",
    "examples/pressure_vessel.py": r"cost +5885\.33",
    "examples/robot_arm.py": r"from the line: 1\.8\d mm",
    "examples/stepped_pressure_vessel.py": r"cost 6059\.71",
    "examples/welded_beam.py": r"fun: 1\.7248",
}
with zipfile.ZipFile(ARCHIVE) as _archive:
    SCRIPTS = [name for name in _archive.namelist() if re.fullmatch(r"\w+/[\w-]+\.py", name)]


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    with zipfile.ZipFile(ARCHIVE) as archive:
        archive.extractall(folder)
    return folder


@pytest.fixture
def flags(released):
    """Those of `cpso config --cflags`, with the header of 0.1.0 in place of today's."""
    today = f"-I{cpso.get_include()}"
    return [f"-I{released / 'include'}", *(flag for flag in compiler_flags() if flag != today)]


@pytest.fixture
def libraries():
    try:
        return linker_flags()
    except FileNotFoundError as error:
        pytest.skip(str(error))


def run(*command):
    done = subprocess.run(list(map(os.fspath, command)), capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_the_archive_has_each_script():
    assert set(PRINTS) < set(SCRIPTS)


@pytest.mark.parametrize("script", SCRIPTS)
def test_a_script_runs_as_it_said(script, released, tmp_path, monkeypatch, capsys):
    if script == "docs/embedding.py":
        pytest.importorskip("numba")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")
    monkeypatch.setattr(sys, "argv", [script])
    runpy.run_path(str(released / script), run_name="__main__")
    if script in PRINTS:
        assert re.search(PRINTS[script], capsys.readouterr().out)


def test_the_c_program_of_the_manual(released, flags, libraries, compiler, tmp_path):
    run(compiler("cc"), released / "docs" / "embedding.c", *flags, *libraries, "-o", tmp_path / "main")
    value, *point = map(float, re.findall(r"[\d.]+", run(tmp_path / "main")))
    assert [value, *point] == pytest.approx([8, 5, 5], abs=1e-3)


def test_the_c_interface_gives_the_same_statuses_and_messages(released, flags, libraries, compiler, tmp_path):
    source = released / "tests" / "program.c"
    run(compiler("cc"), "-pthread", source, *flags, *libraries, "-o", tmp_path / "program")
    assert run(tmp_path / "program", "mistakes") == ""
    ways = run(tmp_path / "program", "solve", "inertia", "w=0.6, max_iter=5, x0=[2, 0, 3, 8]").splitlines()
    assert len(ways) == 6 and len(set(ways)) == 1


@pytest.mark.parametrize(
    ("language", "tool"), [("c", "cc"), ("cpp", "g++"), ("fortran", "gfortran"), ("cython", "cc")]
)
def test_an_embedding_example_gives_the_bits_of_python(language, tool, released, flags, libraries, compiler):
    if language == "cython":
        pytest.importorskip("Cython")
    compiler(tool)
    settings = [f"PYTHON={sys.executable}", f"LANGUAGES={language}", f"CPSO_CFLAGS={shlex.join(flags)}"]
    settings += [f"CPSO_LDFLAGS={shlex.join(libraries)}"]
    output = run(compiler("make"), "-C", released / "examples" / "embed", "check", *settings)
    assert f"{language}: the same bits" in output
