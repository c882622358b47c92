"""Decide when to compile a machine.

It is compiled once machine code would by now have saved what compiling costs. So a short run loses
nothing, and a run that ends just after the switch takes at most about half as long again.
"""

from __future__ import annotations

import math
import os
import sys
import threading
from typing import Protocol

from cpso._core.jit.runs import Fusion, Ints

OLDEST = (0, 45)  # The first llvmlite that reads LLVM's opaque pointers and needs no `initialize()`
SAVING = 0.5  # Of the interpreter's time for the commands that are fused
# Seconds to load LLVM and to make an engine, and to compile each function and each of its steps
LOADING, ENGINE, FUNCTION, STEP = 0.08, 0.003, 0.005, 0.00015

_compiling = threading.Lock()


class Machine(Protocol):
    """What is needed of support/machine.pyx, which describes these."""

    fusion: Fusion | None

    @property
    def listing(self) -> tuple[Ints, Ints, Ints]: ...

    def adopt(self, table: Ints, commands: Ints, indices: Ints, owner: object) -> None: ...


def version() -> str | None:
    """Return llvmlite's version, or None if it is missing, too old or turned off."""
    if os.environ.get("CPSO_JIT", "").strip() == "0":
        return None
    try:
        import llvmlite
    except ImportError:
        return None
    found = str(llvmlite.__version__)
    numbers = tuple(int(part) for part in found.split(".")[:2] if part.isdigit())
    return found if numbers >= OLDEST else None


def review(machine: Machine, spent: float) -> float:
    """Compile a machine if its seconds so far justify that. Return the seconds at which to look again."""
    if version() is None:
        return math.inf
    fusion = _fusion_of(machine)
    if not fusion.runs:
        return math.inf
    cost = ENGINE + sum(FUNCTION + STEP * len(shape.steps) for shape in fusion.shapes)
    cost += 0 if "llvmlite.binding" in sys.modules else LOADING
    if spent * fusion.share * SAVING < cost:
        return cost / (fusion.share * SAVING)
    if _compiling.locked():  # By another thread, which after a fork may be gone
        return 2 * spent
    with _compiling:
        compile_now(machine)
    return math.inf


def compile_now(machine: Machine) -> None:
    """Give a machine its machine code, unless LLVM does not load or executable memory is denied."""
    try:
        from cpso._core.jit import llvm

        llvm.require_executable_memory()
    except (ImportError, OSError):
        return
    fusion = _fusion_of(machine)
    if fusion.runs:
        addresses, owner = llvm.compile_shapes(fusion.shapes)
        machine.adopt(*fusion.linked(addresses), owner)
    machine.fusion = None


def _fusion_of(machine: Machine) -> Fusion:
    fusion = machine.fusion = machine.fusion or Fusion(*machine.listing)
    return fusion
