"""Compile shapes with llvmlite. Importing this module loads LLVM."""

from __future__ import annotations

from collections.abc import Sequence

from llvmlite import binding

from cpso._core.jit.lowering import DECLARATIONS, lower
from cpso._core.jit.runs import Shape
from cpso._core.kernels.dispatch import isa

FEATURES = {"baseline": "", "avx2": "+avx2", "avx512": "+avx512f,+avx512dq,+avx512vl,+avx512bw"}
SHAPES_AT_ONCE = 16  # LLVM cannot be interrupted, so Ctrl-C waits for this many

binding.initialize_native_target()
binding.initialize_native_asmprinter()


def require_executable_memory() -> None:
    """Raise `OSError` if the system denies it, since LLVM itself would end the process."""
    binding.check_jit_execution()


def compile_shapes(shapes: Sequence[Shape]) -> tuple[dict[Shape, int], object]:
    """Return the address of each shape's function, and an owner with which they are freed.

    Each call has an engine of its own and sets no global option, so Numba can use LLVM in the same process.
    """
    target = binding.Target.from_triple(binding.get_process_triple())
    machine = target.create_target_machine(features=FEATURES[isa], opt=1, jit=True)
    engine = binding.create_mcjit_compiler(binding.parse_assembly(""), machine)
    addresses: dict[Shape, int] = {}
    for first in range(0, len(shapes), SHAPES_AT_ONCE):
        named = {f"run{k}": shape for k, shape in enumerate(shapes[first : first + SHAPES_AT_ONCE], first)}
        module = binding.parse_assembly(DECLARATIONS + "".join(lower(named[name], name) for name in named))
        module.verify()
        engine.add_module(module)
        engine.finalize_object()
        addresses |= {shape: engine.get_function_address(name) for name, shape in named.items()}
    return addresses, engine
