"""`cpso bundle --small`: NumPy without OpenBLAS, which is nearly half of a bundle.

The compiled solvers do not use it. Plain loops take over its products, and `numpy.linalg` says what it lacks.
"""

from __future__ import annotations

import re
import shutil
from pathlib import Path

from cpso._capi.bundle import native

LINALG = """
def __getattr__(name):
    if name.startswith("_"):
        raise AttributeError(name)

    def refuse(*_, **__):
        raise ImportError(f"this needs LAPACK's {name}, which a small bundle lacks. Make one without --small")

    return refuse
"""


def leave_out_openblas(packages: Path) -> Path:
    """Replace the libraries of a copy of NumPy. Return the file that is to get the bytecode of `LINALG`."""
    libraries = packages / "numpy.libs"
    openblas = next(libraries.glob("*openblas*"), None)
    core = next(packages.glob("numpy/*core/_multiarray_umath*.so"))
    spelling = re.search(rb"\0(\w*)cblas_ddot(\w*)\0", core.read_bytes())
    if openblas is None or spelling is None:
        raise ValueError("--small is for a NumPy that brings its own OpenBLAS, as the one from pip does")
    prefix, suffix = (part.decode() for part in spelling.groups())
    shutil.rmtree(libraries)
    libraries.mkdir()
    names = f"-DPREFIX={prefix}", f"-DSUFFIX={suffix}", f"-DIndex={'long long' if '64' in suffix else 'int'}"
    native.compile_library(openblas, Path(__file__).with_name("products.c"), *names, "-ffp-contract=off")
    for module in packages.glob("numpy/linalg/*.so"):
        module.unlink()
    return packages / "numpy" / "linalg" / "_umath_linalg.pyc"
