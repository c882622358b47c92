"""Facts about this installation."""

import os

from cpso._core.kernels.dispatch import available, isa
from cpso._version import __version__


def info() -> dict[str, str | list[str] | None]:
    """Return the `version`, the instruction set in use (`isa`), and those that CPSO_ISA may name (`isas`).

    `jit` is the version of the llvmlite that compiles formulas, or None if there is none or CPSO_JIT is 0.
    """
    from cpso._core.jit.policy import version

    return {"version": __version__, "isa": isa, "isas": available(), "jit": version()}


def get_include() -> str:
    """Return the folder that holds `cpso.h` for C and C++, and `cpso_api.pxd` for Cython."""
    return os.path.join(os.path.dirname(os.path.abspath(__file__)), "include")
