"""Try the wheels as users would. With no check named, all are run.

    python wheels/verify.py [CHECK ...] [--tests "tests/run -k swarm"]

Needs the extra `release`; `cpus` and `arm` need qemu-user, `arm` Debian's apt, and `windows` Wine and
micromamba. What it installs stays in build/wheels for the next run, and Wine's files in ~/.cache/cpso.
"""

import argparse
import json
import os
import shlex
import shutil
import sys
import tomllib
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import Any

from guests import debian_arm64, windows_python, wine
from release import FOLDER, ROOT, TAGS, WORK, build, check, run, unpack, wheel_name
from toolchains import for_macos

PYTHONS = ("3.11", "3.12", "3.13", "3.14")
NUMPYS = ("oldest", "newest")
CPUS = {"Nehalem": "baseline", "Haswell": "avx2"}  # and the kernels that each must choose
VESSEL_OPTIMUM = 5885.332774


def uv(*command: object) -> str:
    """Run uv, which makes an environment in a second or two. It is to use no Python but ours."""
    return run(sys.executable, "-m", "uv", "--no-python-downloads", *command, quiet=True)


def find_python(version: str) -> Path:
    """Return an interpreter from pyenv, or else from PATH."""
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    found = next(pyenv.glob(f"versions/{version}.*/bin/python"), None) or shutil.which(f"python{version}")
    if found is None:
        sys.exit(f"Python {version} is neither in pyenv nor on PATH.")
    return Path(found)


def environment(name: str, version: str) -> Path:
    """Return the interpreter of the environment of that name, which is made if need be."""
    python = WORK / "environments" / name / "bin" / "python"
    if not python.exists():
        uv("venv", "--clear", "--python", find_python(version), python.parents[1])
    return python


def numpy_version(python: Path) -> str:
    """Return the version of NumPy that an interpreter has."""
    return run(python, "-c", "import numpy; print(numpy.__version__)", quiet=True).strip()


class Checks:
    """Each method named in CHECKS is one."""

    def __init__(self, options: argparse.Namespace) -> None:
        self.options = options
        self.wheels = {name: options.folder.resolve() / wheel_name(name) for name in TAGS}

    def files(self) -> None:
        """names, versions, checksums and sizes"""
        check(self.options.folder)

    def abi(self) -> None:
        """the modules use only the stable ABI of Python 3.11"""
        run(sys.executable, "-m", "abi3audit", "--strict", *self.wheels.values(), quiet=True)
        print("The wheels keep to the stable ABI.")

    def pythons(self) -> None:
        """the tests pass on each Python, with the oldest and newest NumPy, and no compiler on PATH"""
        pythons = [self._with_wheel(*pair) for pair in product(self.options.python, self.options.numpy)]
        source = self._source
        with ThreadPoolExecutor(self.options.jobs) as pool:
            list(pool.map(lambda python: self._test(python, source, {"PATH": str(python.parent)}), pythons))

    def embed(self) -> None:
        """programs in C, C++, Fortran and Cython build against the wheel"""
        folder = self._source / "examples" / "embed"
        print(run("make", "--silent", "check", f"PYTHON={self._python}", cwd=folder, quiet=True), end="")

    def cpus(self) -> None:
        """processors without AVX-512, and without AVX, give the same bits, under qemu"""
        for cpu, isa in CPUS.items():
            self._compare(cpu, ("x86_64", isa), "qemu-x86_64", "-cpu", cpu, self._python)

    def arm(self) -> None:
        """the aarch64 wheel solves the pressure vessel and gives the same bits, under qemu"""
        root, packages = debian_arm64(), WORK / "arm64" / "packages"
        version = (root / "usr/bin/python3").resolve().name.removeprefix("python")
        target = [
            "--python-platform",
            "aarch64-manylinux_2_28",
            "--python-version",
            version,
            "--target",
            packages,
        ]
        uv(
            "pip",
            "install",
            "--python",
            sys.executable,
            *target,
            "--reinstall-package=cpso",
            self.wheels["aarch64"],
        )
        qemu = ["qemu-aarch64", "-cpu", "cortex-a72", "-L", root]
        settings = ["-E", f"PYTHONHOME={root}/usr", "-E", f"PYTHONPATH={packages}"]
        self._compare("aarch64", ("aarch64", "baseline"), *qemu, *settings, root / "usr/bin/python3")

    def windows(self) -> None:
        """the Windows wheel gives the same bits and passes the tests, under Wine"""
        target = ["--python-platform=windows", "--python-version=3.11", "--only-binary=:all:"]
        target += ["--target", str(windows_python() / "Lib" / "site-packages"), "--reinstall-package=cpso"]
        uv("pip", "install", "--python", sys.executable, *target, f"{self.wheels['windows']}[test]")
        self._compare("Windows", ("AMD64", self._native["isa"]), *wine())
        pytest = wine("-m", "pytest", "-q", "-p", "no:cacheprovider", *shlex.split(self.options.tests))
        print("Windows:", run(*pytest, cwd=self._source, quiet=True).splitlines()[-1])

    def macos(self) -> None:
        """the sources compile and link for macOS, on both architectures. Nothing is run"""
        for architecture in "x86_64", "aarch64":
            build("wheel", unpack(self._sdist, WORK), for_macos(architecture))
            print(f"macOS {architecture}: compiled")

    def sdist(self) -> None:
        """the sdist builds with this machine's compiler, and passes the tests that it holds"""
        python = environment("sdist", self.options.python[0])
        uv("pip", "install", "--python", python, "--reinstall-package=cpso", f"{self._sdist}[test]")
        self._test(python, self._source, {})

    @cached_property
    def _sdist(self) -> Path:
        return build("sdist", ROOT)

    @cached_property
    def _source(self) -> Path:
        """The tests, beside a source that is not built, as in a fresh clone."""
        return unpack(self._sdist, WORK / "tests")

    @cached_property
    def _python(self) -> Path:
        return self._with_wheel(self.options.python[0], "newest")

    @cached_property
    def _native(self) -> Any:
        return probe(self._python)

    def _with_wheel(self, version: str, age: str) -> Path:
        """The oldest NumPy is the oldest of those declared that has a wheel for that Python."""
        python = environment(f"{version}-{age}", version)
        declared = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
        numpy = next(line for line in declared if line.startswith("numpy"))
        install = ["pip", "install", "--python", python, "--only-binary=numpy,scipy,matplotlib"]
        uv(*install, "--upgrade", f"--resolution={'lowest' if age == 'oldest' else 'highest'}", numpy)
        uv(
            *install,
            "--reinstall-package=cpso",
            f"{self.wheels['x86_64']}[test]",
            f"numpy=={numpy_version(python)}",
        )
        return python

    def _test(self, python: Path, source: Path, settings: dict[str, str]) -> None:
        pytest = [
            python.with_name("pytest"),
            "-q",
            "-p",
            "no:cacheprovider",
            *shlex.split(self.options.tests),
        ]
        summary = run(*pytest, cwd=source, settings=settings, quiet=True).splitlines()[-1]
        print(f"{python.parents[1].name}, NumPy {numpy_version(python)}: {summary}", flush=True)

    def _compare(self, name: str, expected: tuple[str, str], *python: object) -> None:
        found = probe(*python)
        if (found["machine"], found["isa"]) != expected:
            sys.exit(f"{name} ran as {found['machine']} with the {found['isa']} kernels, not as {expected}")
        if not abs(found["vessel"] - VESSEL_OPTIMUM) < 1e-3:
            sys.exit(f"{name} found a pressure vessel of cost {found['vessel']}, not {VESSEL_OPTIMUM}")
        if found["bits"] != self._native["bits"]:
            sys.exit(f"{name} gave\n{found['bits']}\nbut this machine gives\n{self._native['bits']}")
        print(f"{name}: {found['isa']} kernels, vessel {found['vessel']:.6f}, the same bits as here")


CHECKS = ("files", "abi", "pythons", "embed", "cpus", "arm", "windows", "macos", "sdist")


def probe(*python: object) -> Any:
    """Return what probe.py finds, run by that command."""
    return json.loads(run(*python, FOLDER / "probe.py", settings={"OPENBLAS_NUM_THREADS": "1"}, quiet=True))


def main() -> None:
    """Run the checks that the command line names."""
    listed = "\n".join(f"  {name:8} {getattr(Checks, name).__doc__}" for name in CHECKS)
    parser = argparse.ArgumentParser(
        description=__doc__, epilog=f"checks:\n{listed}", formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("checks", nargs="*", metavar="CHECK")
    parser.add_argument("--folder", type=Path, default=FOLDER, help="where the wheels are (default: wheels)")
    parser.add_argument("--tests", default="", help="arguments for pytest (default: all tests)")
    parser.add_argument("--python", nargs="+", default=PYTHONS, metavar="3.X", help="default: 3.11 to 3.14")
    parser.add_argument("--numpy", nargs="+", default=NUMPYS, choices=NUMPYS, help="default: both")
    parser.add_argument(
        "--jobs", type=int, default=os.cpu_count(), help="test runs at once (default: all cores)"
    )
    options = parser.parse_args()
    for name in set(options.checks) - set(CHECKS):
        parser.error(f"there is no check {name!r}; there are {', '.join(CHECKS)}")
    checks = Checks(options)
    for name in options.checks or CHECKS:
        print(f"== {name}", flush=True)
        getattr(checks, name)()


if __name__ == "__main__":
    main()
