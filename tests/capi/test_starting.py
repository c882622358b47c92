"""Starting Python from a program: in a plug-in, in a stray environment, and with the wrong Python."""

import os
import sys
import venv
from pathlib import Path

import pytest

import cpso
from cpso._capi.flags import compiler_flags, linker_flags

HERE = Path(__file__).parent
EXAMPLES = HERE.parents[1] / "examples" / "embed"
CHOOSER = """
#include <cpso.h>
int main(int argc, char **argv) {
    const cpso_api *cpso;
    cpso_error error;
    if (cpso_start(argv[1], &error) || cpso_import(&cpso, CPSO_API_VERSION, &error))
        return puts(error.message), 1;
    return 0;
}
"""
NO_PATH = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}


@pytest.fixture(scope="module")
def chooser(compiler, run, tmp_path_factory):
    """A program that starts the Python which its argument names."""
    built = tmp_path_factory.mktemp("chooser") / "chooser"
    run(compiler("cc"), *compiler_flags(), "-xc", "-", *linker_flags(), "-o", built, input=CHOOSER)
    return built


@pytest.fixture
def bare_python(tmp_path):
    venv.create(tmp_path / "bare", symlinks=False)
    return tmp_path / "bare" / "bin" / "python"


def test_a_plug_in_that_is_opened_privately_runs_and_can_be_opened_again(compiler, run, tmp_path):
    flags = ["-shared", "-fPIC", "-Dmain=plugin", *compiler_flags(), *linker_flags()]
    run(compiler("cc"), EXAMPLES / "vessel.c", *flags, "-o", tmp_path / "plugin.so")
    run(compiler("cc"), HERE / "loader.c", "-ldl", "-o", tmp_path / "loader")
    assert run(tmp_path / "loader", tmp_path / "plugin.so").count("cost 5885.33") == 2


def test_a_stray_home_and_stray_modules_on_the_path_do_no_harm(chooser, run, tmp_path):
    for name in "random", "numpy", "encodings", "os":
        (tmp_path / f"{name}.py").write_text("raise SystemExit('a stray module was imported')")
    path = os.pathsep.join([str(tmp_path), os.environ.get("PYTHONPATH", "")])
    assert run(chooser, env=os.environ | {"PYTHONHOME": str(tmp_path), "PYTHONPATH": path}) == ""


def test_pythonpath_still_leads_to_cpso(chooser, bare_python, run):
    path = os.pathsep.join([str(Path(cpso.__file__).parents[1]), *sys.path])
    assert run(chooser, bare_python, env=NO_PATH | {"PYTHONPATH": path}) == ""


def test_a_python_without_cpso_is_named(chooser, bare_python, run):
    message = run(chooser, bare_python, status=1, env=NO_PATH)
    assert "cpso is not installed in the Python 3." in message and str(bare_python) in message


def test_a_python_of_another_version_is_named(chooser, bare_python, run, tmp_path):
    (tmp_path / "python3.9").touch()
    (tmp_path / "python").symlink_to("python3.9")
    (bare_python.parents[1] / "pyvenv.cfg").write_text("home = /usr/bin\nversion = 3.9.2\n")
    for python in tmp_path / "python", bare_python:
        assert "this is Python 3.9, but the program is built for Python 3.1" in run(chooser, python, status=1)


def test_cmake_names_a_python_without_cpso_when_it_configures(compiler, bare_python, run, tmp_path):
    project = "cmake_minimum_required(VERSION 3.18)\nproject(p C)\nfind_package(cpso CONFIG REQUIRED)\n"
    (tmp_path / "CMakeLists.txt").write_text(project)
    settings = f"-Dcpso_DIR={cpso.get_include()}", f"-DPython_EXECUTABLE={bare_python}"
    output = run(compiler("cmake"), "-S", tmp_path, "-B", tmp_path / "out", *settings, status=1, env=NO_PATH)
    assert "in which this cpso is not installed" in " ".join(output.split()) and str(bare_python) in output
