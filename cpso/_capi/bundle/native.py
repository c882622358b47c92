"""Shared libraries for a bundle: compiling its own, and copying those that Python and NumPy need."""

from __future__ import annotations

import os
import re
import shlex
import shutil
import subprocess
import sysconfig
from collections.abc import Iterable
from pathlib import Path

# Every Linux with glibc has these, and wheels rely on them too.
_EVERYWHERE = re.compile(r"(ld-linux|lib(c|m|mvec|dl|pthread|rt|util|gcc_s|stdc\+\+|z)\.so|libpython)")


def compiler() -> list[str]:
    """Return the command of the C compiler."""
    command = shlex.split(os.environ.get("CC", "")) or ["cc"]
    if not shutil.which(command[0]):
        raise FileNotFoundError(
            f"a C compiler is needed, and there is no {command[0]!r}. Install one, or name it in CC."
        )
    return command


def python_library() -> Path:
    """Return this Python's shared library, once its headers are known to be there too."""
    folder, version = (sysconfig.get_config_var(name) for name in ("LIBDIR", "LDVERSION"))
    library = Path(folder, f"libpython{version}.so.1.0")
    for needed in library, Path(sysconfig.get_path("include"), "Python.h"):
        if not needed.exists():
            raise FileNotFoundError(
                f"a bundle needs Python's shared library and headers, and there is no {needed}. Install "
                "them, as with python3-dev, or use a Python that was configured with --enable-shared."
            )
    return library


def run(*command: str | Path, env: dict[str, str] | None = None) -> str:
    """Return what a tool prints."""
    done = subprocess.run(command, capture_output=True, text=True, errors="replace", env=env, check=False)
    if done.returncode:
        raise OSError(f"{Path(command[0]).name} ended with status {done.returncode}: {done.stderr.strip()}")
    return done.stdout


def compile_library(target: Path, *arguments: str | Path) -> None:
    """Compile a shared library."""
    run(*compiler(), "-shared", "-fPIC", "-O2", "-s", *arguments, "-o", target)


def copy_library(source: Path, target: Path) -> None:
    """Copy a library, without its symbols for debugging if `strip` is there to remove them."""
    target.parent.mkdir(parents=True, exist_ok=True)
    shutil.copyfile(source, target)
    # strip can ruin a library that auditwheel has patched to find the others of its wheel.
    if (
        shutil.which("strip")
        and not source.parent.name.endswith(".libs")
        and b".libs\0" not in source.read_bytes()
    ):
        run("strip", "--strip-unneeded", target)


def dependencies(libraries: Iterable[Path]) -> dict[str, Path]:
    """Return the libraries that these need and that a machine may lack, by the names that they ask for."""
    found = re.findall(r"^\t(\S+) => (/.*) \(0x", run("ldd", *libraries), re.MULTILINE)
    return {name: Path(os.path.normpath(path)) for name, path in found if not _EVERYWHERE.match(name)}


def gather(libraries: dict[str, Path], folder: Path, scratch: Path) -> None:
    """Copy libraries to a folder, with an all.so that needs each by its name.

    Once that is loaded, any module that asks for one of these names gets the copy, wherever it would look.
    """
    copies: dict[Path, str] = {}
    folder.mkdir()
    for name, path in libraries.items():
        if (first := copies.setdefault(path.resolve(), name)) == name:
            copy_library(path, folder / name)
        else:
            (folder / name).symlink_to(first)
        compile_library(scratch / name, f"-Wl,-soname,{name}", "-xc", os.devnull)
    search = "-Wl,--no-as-needed,--disable-new-dtags,-rpath,$ORIGIN"
    compile_library(folder / "all.so", search, *(scratch / name for name in libraries))


def oldest_glibc(folder: Path) -> str:
    """Return the oldest version of glibc that runs all the libraries in a folder."""
    texts = (path.read_bytes() for path in folder.rglob("*.so*"))
    return f"2.{max(int(minor) for text in texts for minor in re.findall(rb'GLIBC_2[.]([0-9]+)', text))}"
