"""`cpso bundle`. One bundle is made, moved to a path with a space, and used with an empty environment."""

import os
import platform
import re
import shlex
import shutil
import sys
from pathlib import Path

import pytest

from cpso._capi.bundle import native
from cpso.cli.main import main

HERE = Path(__file__).parent
EXAMPLES = HERE.parents[1] / "examples" / "embed"
STRICT = ["-Wall", "-Wextra", "-pedantic", "-Werror"]
pytestmark = pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="needs Linux with glibc")


@pytest.fixture(scope="module")
def bundle(compiler, tmp_path_factory):
    compiler("cc")
    try:
        native.python_library()
    except FileNotFoundError as error:
        pytest.skip(str(error))
    folder = tmp_path_factory.mktemp("bundle")
    assert main(["bundle", str(folder / "made")]) == 0
    return (folder / "made").rename(folder / "moved é here")


@pytest.fixture
def build(bundle, compiler, run, tmp_path):
    """Give a function that builds sources with the bundle, and returns the program."""

    def built(tool, *arguments):
        flags = f"-I{bundle}/include", f"-L{bundle}/lib", f"-Wl,-rpath,{bundle}/lib", "-lcpso", "-lm"
        run(compiler(tool), "-ffp-contract=off", *arguments, *flags, "-o", "built", cwd=tmp_path)
        return tmp_path / "built"

    return built


@pytest.fixture
def plugin(build):
    return build("cc", "-shared", "-fPIC", "-Dmain=plugin", EXAMPLES / "vessel.c")


@pytest.fixture(scope="module")
def vessel(run):
    """The numbers that Python finds."""
    return numbers(run(sys.executable, EXAMPLES / "compare.py"))


def numbers(text):
    return [float(word) for word in text.split() if word[0].isdigit()]


def test_c_gives_the_bits_of_python_whatever_the_environment(build, run, vessel, tmp_path):
    program = build("cc", "-std=c99", *STRICT, EXAMPLES / "vessel.c")
    (tmp_path / "random.py").write_text("raise SystemExit")
    for env in {}, {"PYTHONHOME": str(tmp_path), "PYTHONPATH": str(tmp_path), "PYTHONMALLOC": "none"}:
        assert numbers(run(program, env=env, cwd=tmp_path)) == vessel


def test_the_program_in_the_manual(build, run, tmp_path):
    manual = (HERE.parents[1] / "docs" / "bundle.md").read_text("utf-8")
    (tmp_path / "main.c").write_text(re.search(r"```c\n(.*?)```", manual, re.DOTALL)[1])
    assert f"app/main    # {run(build('cc', 'main.c'), env={})}" in manual


def test_cpp_gives_the_bits_of_python(build, run, vessel):
    assert numbers(run(build("g++", "-std=c++17", *STRICT, EXAMPLES / "vessel.cpp"), env={})) == vessel


def test_fortran_gives_the_bits_of_python(bundle, build, run, vessel):
    program = build("gfortran", bundle / "include" / "cpso.f90", EXAMPLES / "vessel.f90")
    assert numbers(run(program, env={})) == vessel


def test_rust_gives_the_bits_of_python(bundle, compiler, run, vessel, tmp_path):
    if tuple(map(int, re.findall(r"\d+", run(compiler("cargo"), "--version"))[:2])) < (1, 77):
        pytest.skip("needs Rust 1.77")
    crate = shutil.copytree(EXAMPLES / "rust", tmp_path / "crate", ignore=shutil.ignore_patterns("target"))
    settings = {"CPSO_BUNDLE": str(bundle), "CARGO_TARGET_DIR": str(tmp_path)}
    run(compiler("cargo"), "build", "--offline", cwd=crate, env=os.environ | settings)
    assert numbers(run(tmp_path / "debug" / "vessel", env={})) == vessel


def test_constraints_workers_and_checkpoints_find_all_their_modules(build, run, tmp_path):
    program = build("cc", HERE / "simulator.c")
    assert len(run(program, tmp_path / "run.cpso", env={}).splitlines()) == 3


def test_stopping_gradients_and_expensive_runs_find_all_their_modules(build, run, tmp_path):
    program = build("cc", "-pthread", HERE / "host.c")
    cases = "gradient", "jac=True", "300", "batch", "expensive=True, constraints='a * b <= 1'", "30"
    assert run(program, env={}) == ""
    assert run(program, tmp_path / "run.cpso", *cases, env={}).count("]\n") == 6


def test_pkg_config_gives_the_flags(bundle, compiler, run, tmp_path):
    where = {"PKG_CONFIG_PATH": str(bundle / "lib" / "pkgconfig")}
    flags = run(compiler("pkg-config"), "--cflags", "--libs", "cpso", env=where, errors="surrogateescape")
    flags = [os.fsdecode(os.fsencode(flag)) for flag in shlex.split(flags)]
    run(compiler("cc"), EXAMPLES / "vessel.c", *flags, "-o", tmp_path / "vessel")
    assert run(tmp_path / "vessel", env={}).startswith("cost 5885.33")


def test_cmake_finds_it_by_its_prefix(bundle, compiler, run, tmp_path):
    cmake, _ = map(compiler, ["cmake", "gfortran"])
    run(cmake, "-S", EXAMPLES / "cmake", "-B", tmp_path, f"-DCMAKE_PREFIX_PATH={bundle}")
    run(cmake, "--build", tmp_path)
    assert run(tmp_path / "beam", env={}, cwd=tmp_path).split() == ["mass", "1.000", "at", "0.500", "2.000"]


def test_it_opens_no_library_of_the_python_that_made_it(bundle, build, run):
    loaded = re.findall(
        r"calling init: (.*)", run(build("cc", EXAMPLES / "vessel.c"), env={"LD_DEBUG": "libs"})
    )
    outside = {Path(path).name.split(".")[0] for path in loaded if not path.startswith(str(bundle))}
    expected = r"ld-linux.*|lib(c|m|dl|pthread|rt|util|gcc_s|stdc\+\+|z)"
    assert len(loaded) > 20 and all(re.fullmatch(expected, name) for name in outside), outside


def test_a_plug_in_runs_and_a_python_that_is_not_started_is_explained(plugin, compiler, run, tmp_path):
    run(compiler("cc"), HERE / "loader.c", "-ldl", "-o", tmp_path / "loader")
    assert run(tmp_path / "loader", plugin, env={}).count("cost 5885.33") == 2
    message = run(tmp_path / "loader", plugin, native.python_library(), env={}, status=1)
    assert "a Python of its own, which is not running" in message


@pytest.mark.parametrize("flags", [[], ["-I", "-S"]], ids=["with its own cpso", "with no packages"])
def test_it_shares_the_python_of_its_host(flags, plugin, run, vessel):
    host = f"import ctypes; exit = ctypes.CDLL({str(plugin)!r}).plugin(); raise SystemExit(exit)"
    assert numbers(run(sys.executable, *flags, "-c", host)) == vessel


def test_a_library_without_its_folder_says_so(bundle, build, run, tmp_path):
    shutil.copy(bundle / "lib" / "libcpso.so", tmp_path)
    program = build("cc", f"-Wl,-rpath,{tmp_path}", EXAMPLES / "vessel.c")
    assert "needs its folder lib/cpso beside it" in run(program, env={}, status=1)


PRODUCTS = """
import sys
sys.path.append(sys.argv[1])
import numpy as np
rng = np.random.default_rng(1)
for kind in "fdFD":
    a, b = (rng.random((2, 12, 9, 2)) @ [1, 1j if kind.isupper() else 0]).astype(kind)
    for x in a, np.asfortranarray(a), a[:, ::2], a.T[:, :5]:
        for y in x.T, np.ascontiguousarray(x.T) + 1, b.ravel()[: x.shape[1]]:
            plain = np.einsum("ij,j...->i...", x, y)
            assert np.allclose(x @ y, plain, 1e-4) and np.allclose(x.dot(y), plain, 1e-4)
        assert np.allclose(x.T @ x, np.einsum("ji,jk", x, x), 1e-4)
        assert np.allclose(x[0] @ x[1], sum(x[0] * x[1]), 1e-4)
        assert np.allclose(np.vdot(x[0], x[1]), sum(x[0].conj() * x[1]), 1e-4)
        assert np.allclose(np.dot(x[:1, :1], x[:1]), x[0, 0] * x[:1], 1e-4)
np.linalg.cholesky(np.eye(2))
"""


def test_a_small_bundle_replaces_an_earlier_one_and_does_without_openblas(
    bundle, compiler, run, vessel, tmp_path
):
    if not (bundle / "lib" / "cpso" / "packages" / "numpy.libs").exists():
        pytest.skip("needs NumPy from a wheel")
    small = shutil.copytree(bundle, tmp_path / "small")
    assert main(["bundle", "--small", str(small)]) == 0
    packages = small / "lib" / "cpso" / "packages"
    assert sum(path.stat().st_size for path in (packages / "numpy.libs").iterdir()) < 100_000
    flags = f"-I{small}/include", f"-L{small}/lib", f"-Wl,-rpath,{small}/lib", "-lcpso", "-ffp-contract=off"
    run(compiler("cc"), EXAMPLES / "vessel.c", *flags, "-o", tmp_path / "vessel")
    assert numbers(run(tmp_path / "vessel", env={})) == vessel
    output = run(sys.executable, "-I", "-S", "-W", "ignore", "-c", PRODUCTS, packages, status=1)
    assert output.endswith("which a small bundle lacks. Make one without --small\n")


def test_it_carries_a_licence_for_each_part(bundle):
    licences = bundle / "share" / "cpso" / "licenses"
    held = {path.name.removesuffix(".libs") for path in (bundle / "lib" / "cpso" / "packages").iterdir()}
    for part in {"python", *held}:
        assert any(b"opyright" in path.read_bytes() for path in (licences / part).glob("LICEN*")), part


def test_libraries_of_the_system_are_found_by_the_names_that_modules_ask_for(compiler, run, tmp_path):
    system, cc = tmp_path / "system", compiler("cc")
    system.mkdir()
    run(cc, "-shared", "-xc", "-", "-o", system / "libone.so", input="int one(void) { return 1; }")
    flags = f"-L{system}", f"-Wl,-rpath,{system}", "-lone", "-o", tmp_path / "module.so"
    run(
        cc, "-shared", "-fPIC", "-xc", "-", *flags, input="int one(void); int two(void) { return 2 * one(); }"
    )
    native.gather(native.dependencies([tmp_path / "module.so"]), tmp_path / "copies", tmp_path)
    shutil.rmtree(system)
    host = "from ctypes import CDLL; CDLL('./copies/all.so'); print(CDLL('./module.so').two())"
    assert run(sys.executable, "-S", "-c", host, cwd=tmp_path) == "2\n"


def test_what_cannot_be_bundled_is_refused_and_nothing_is_lost(bundle, tmp_path, monkeypatch, capsys):
    (tmp_path / "include").mkdir()
    (tmp_path / "include" / "cpso.h").write_text("mine")
    assert main(["bundle", str(tmp_path)]) == 2
    assert "is not part of a bundle" in capsys.readouterr().err
    assert (tmp_path / "include" / "cpso.h").read_text() == "mine"

    monkeypatch.setenv("CC", "no-such-compiler")
    assert main(["bundle", str(tmp_path / "new")]) == 2
    assert "a C compiler is needed" in capsys.readouterr().err
    monkeypatch.setattr(sys, "platform", "darwin")
    assert main(["bundle", str(tmp_path / "new")]) == 2
    assert "only on Linux with glibc, and this is darwin" in capsys.readouterr().err
    assert not (tmp_path / "new").exists()
