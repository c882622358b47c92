"""Writes a bundle. It is put together beside its place, tried with a short run, and only then moved there."""

from __future__ import annotations

import ast
import marshal
import os
import platform
import shutil
import sys
import sysconfig
import tempfile
import warnings
from importlib.util import MAGIC_NUMBER
from pathlib import Path

import numpy as np

from cpso._capi.bundle import header, modules, native
from cpso._capi.bundle.licences import copy_licences
from cpso._capi.bundle.small import LINALG, leave_out_openblas
from cpso._info import get_include
from cpso._version import __version__

_HERE = Path(__file__).parent
_NOTE = "share/cpso/README.txt"  # by which an earlier bundle is known
_PARTS = (
    *("include/cpso.h", "include/cpso.f90", "lib/libcpso.so", "lib/cpso"),
    *("lib/pkgconfig/cpso.pc", "lib/cmake/cpso", "share/cpso"),
)
# All that these modules of NumPy do is to attach docstrings, which takes a tenth of its import.
_EMPTIED = "_add_newdocs", "_add_newdocs_scalars"

_PKG_CONFIG = """\
prefix=${{pcfiledir}}/../..
libdir=${{prefix}}/lib
includedir=${{prefix}}/include

Name: cpso
Description: Particle swarm optimization with dependent bounds
Version: {version}
Cflags: -I${{includedir}}
Libs: -L${{libdir}} -Wl,-rpath,${{libdir}} -lcpso
"""
_README = """\
This is cpso {version} as a library, with a private Python {python} and NumPy {numpy}.
It runs on {machine} Linux with glibc {glibc} or later, and needs the system's libstdc++ and zlib.

Build with -IDIR/include -LDIR/lib -lcpso. The folder may be moved.
Ship lib/libcpso.so, the folder lib/cpso beside it, and the licences in share/cpso/licenses.
"""


def write_bundle(folder: Path, small: bool = False) -> int:
    """Write a bundle in a folder, in place of any earlier one. Return its size in bytes."""
    _check_system()
    python = native.python_library()
    taken = [part for part in _PARTS if os.path.lexists(folder / part)]
    if taken and not (folder / _NOTE).exists():
        raise FileExistsError(
            f"{folder / taken[0]} exists, and is not part of a bundle. Choose another folder."
        )
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".cpso-", dir=folder) as temporary:
        scratch = Path(temporary).resolve()
        new = scratch / "bundle"
        _assemble(new, python, scratch, small)
        _try(new, scratch)
        size = sum(path.lstat().st_size for path in new.rglob("*") if path.is_file())
        for number, part in enumerate(_PARTS):
            (folder / part).parent.mkdir(parents=True, exist_ok=True)
            if part in taken:
                (folder / part).rename(scratch / f"old-{number}")
            (new / part).rename(folder / part)
    return size


def _check_system() -> None:
    if sys.platform != "linux" or platform.libc_ver()[0] != "glibc":
        system = "this Linux has another C library" if sys.platform == "linux" else f"this is {sys.platform}"
        raise OSError(
            f"a bundle can be made only on Linux with glibc, and {system}. Link to an installed Python "
            "with `cpso config`, or write a swarm as plain C with `cpso export`."
        )
    native.compiler()


def _assemble(new: Path, python: Path, scratch: Path, small: bool) -> None:
    home = new / "lib" / "cpso"
    native.copy_library(python, home / "libpython.so")
    extensions = _copy_modules(home)
    libraries = {}
    packages = Path(np.__file__).parents[1]
    for name, path in native.dependencies([python, *extensions]).items():
        if path.is_relative_to(packages):  # a wheel's own, which its modules find by a relative path
            native.copy_library(path, home / "packages" / path.relative_to(packages))
        else:
            libraries[name] = path
    if libraries:
        native.gather(libraries, home / "libraries", scratch)
    if small:
        _write_bytecode(leave_out_openblas(home / "packages"), LINALG, "numpy/linalg/_umath_linalg.py")

    _write(new / "include" / "cpso.h", header.header())
    shutil.copyfile(Path(get_include(), "cpso.f90"), new / "include" / "cpso.f90")
    _write(scratch / "entries.h", header.definitions())
    native.compile_library(
        new / "lib" / "libcpso.so",
        *(_HERE / "library.c", f"-I{new / 'include'}", f"-I{scratch}", f"-DHAS_LIBRARIES={len(libraries)}"),
        *("-Wl,-soname,libcpso.so,-z,nodelete,-Bsymbolic", "-pthread", "-ldl"),
    )
    folders = get_include(), sysconfig.get_path("include"), sysconfig.get_path("platinclude")
    native.compile_library(
        home / "start.so", _HERE / "start.c", *(f"-I{each}" for each in folders), "-ldl", "-lm"
    )

    _write(new / "lib" / "pkgconfig" / "cpso.pc", _PKG_CONFIG.format(version=__version__))
    _write(
        new / "lib" / "cmake" / "cpso" / "cpso-config.cmake", (_HERE / "cpso-config.cmake").read_text("utf-8")
    )
    facts = {"python": platform.python_version(), "numpy": np.__version__, "machine": platform.machine()}
    _write(new / _NOTE, _README.format(version=__version__, glibc=native.oldest_glibc(new), **facts))
    if missing := copy_licences(new / "share" / "cpso" / "licenses", libraries):
        warnings.warn(
            f"no licence was found for {', '.join(missing)}. Add it to share/cpso/licenses before you ship.",
            stacklevel=1,
        )


def _copy_modules(home: Path) -> list[Path]:
    """Copy the modules, with bytecode in place of source. Return the originals of the compiled ones."""
    path = os.pathsep.join([str(Path(get_include()).parents[1]), *filter(None, sys.path)])
    # Without `site`, which imports whatever the environment's .pth files name.
    listing = native.run(sys.executable, "-S", "-P", modules.__file__, env=os.environ | {"PYTHONPATH": path})
    extensions = []
    for name, file in ast.literal_eval(listing).items():
        source, parts = Path(file), name.split(".")
        inside = Path(*(parts if source.stem == "__init__" else parts[:-1]), source.name)
        target = home / ("packages" if parts[0] in modules.PACKAGES else "python") / inside
        if source.suffix == ".so":
            native.copy_library(source, target)
            extensions.append(source)
        else:
            text = b"" if parts[0] == "numpy" and parts[-1] in _EMPTIED else source.read_bytes()
            _write_bytecode(target.with_suffix(".pyc"), text, str(inside))
    return extensions


def _write_bytecode(target: Path, source: str | bytes, name: str) -> None:
    # cpso keeps its docstrings, since a dataclass without one spends time on making one up.
    code = compile(source, name, "exec", dont_inherit=True, optimize=0 if name.startswith("cpso/") else 2)
    target.parent.mkdir(parents=True, exist_ok=True)
    target.write_bytes(MAGIC_NUMBER + bytes(12) + marshal.dumps(code))


def _try(new: Path, scratch: Path) -> None:
    trial, flags = scratch / "trial", (f"-I{new / 'include'}", f"-L{new / 'lib'}", "-lcpso")
    native.run(*native.compiler(), _HERE / "trial.c", *flags, "-Wl,-rpath,$ORIGIN/bundle/lib", "-o", trial)
    try:
        native.run(trial, env={})
    except OSError as error:
        raise OSError(f"the new bundle does not work, so it was discarded: {error}") from None


def _write(path: Path, text: str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, "utf-8")
