"""Choose the kernels for this processor, once, on import."""

import os
from importlib import import_module
from importlib.util import find_spec

from cpython.pycapsule cimport PyCapsule_GetPointer

from cpso._core.kernels.compiler cimport has_avx2, has_avx512


def available():
    """The instruction sets that this build has and this processor runs, slowest first."""
    runs = {"baseline": True, "avx2": has_avx2(), "avx512": has_avx512()}
    return [name for name in runs if runs[name] and find_spec(f"cpso._core.kernels.{name}")]


def _choose():
    wanted = os.environ.get("CPSO_ISA", "").strip().lower()
    names = available()
    if wanted and wanted not in names:
        raise ImportError(
            f"CPSO_ISA is {os.environ['CPSO_ISA']!r}, but this processor runs only {', '.join(names)}. "
            "Set it to one of those, or unset it."
        )
    return wanted or names[len(names) - 1]


isa = _choose()
kernels = <const Kernels*>PyCapsule_GetPointer(import_module(f"cpso._core.kernels.{isa}").capsule, "cpso.kernels")
