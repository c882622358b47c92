"""From the expressions of a declaration to programs, and from those to the kernel's code."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpso._checks import show
from cpso._core.kernels.program import Op
from cpso.expressions.compiler import MAX_INSTRUCTIONS, Compiler, Program
from cpso.space.declaration import SIDES, Declaration, Entry
from cpso.space.variables import numeric_values


def compiler_for(declared: Declaration) -> Compiler:
    """Return a compiler for expressions over the variables."""
    choices = declared.choices.items()
    options = {index: choice.options for index, choice in choices if not numeric_values(choice)}
    arrays = {
        entry.name: np.reshape(entry.indices, entry.shape) for entry in declared.entries or () if entry.shape
    }
    return Compiler(declared.all_names(), options, arrays)


def write_out_functions(declared: Declaration, compiler: Compiler) -> None:
    """Replace each limit and `when` that was given as a function by the text that it amounts to."""
    if not any(map(callable, [*declared.texts.values(), *declared.conditions.values()])):
        return
    from cpso.expressions.printing import as_texts

    for entry in declared.all_entries():
        when: Any = declared.conditions.get(entry.start)
        if callable(when):
            (text,) = as_texts(when, f"the `when` of {entry.name!r}", compiler)
            declared.conditions.update(dict.fromkeys(entry.indices, text))
        for side, name in enumerate(SIDES):
            what, traced = f"the {name} limit of {entry.name!r}", dict[int, list[str]]()
            for index in entry.indices:
                limit: Any = declared.texts.get((index, side))
                if callable(limit):
                    if id(limit) not in traced:
                        traced[id(limit)] = as_texts(limit, what, compiler, entry.shape or ())
                    declared.texts[index, side] = traced[id(limit)][index - entry.start]


def compile_limits(
    declared: Declaration, compiler: Compiler
) -> tuple[Declaration, dict[int, tuple[Program, Program]]]:
    """Return the declaration without its constant expressions, and the programs of dependent variables."""
    arrays = {index: entry for entry in declared.entries or () if entry.shape for index in entry.indices}

    @cache
    def elements(entry: Entry, side: int, text: str) -> Sequence[Program]:
        return _for_each_element(compiler, entry, text, f"the {SIDES[side]} limit of {entry.name!r}")

    limits = declared.limits.copy()
    compiled = {}
    for (index, side), text in declared.texts.items():
        if index in arrays:
            program = elements(arrays[index], side, text)[index - arrays[index].start]
        else:
            program = compiler.compile(text, f"the {SIDES[side]} limit of {declared.name(index)!r}")
        if len(program) == 1 and program[0][0] == "CONSTANT":
            limits[index, side] = program[0][1]
        else:
            compiled[index, side] = program
    _check_size(compiled.values())

    declared = replace(declared, limits=limits, texts={key: declared.texts[key] for key in compiled})
    limits = declared.constant_limits()

    def program_of(index: int, side: int) -> Program:
        return compiled.get((index, side)) or [("CONSTANT", float(limits[index, side]))]

    return declared, {index: (program_of(index, 0), program_of(index, 1)) for index, _ in compiled}


def _for_each_element(compiler: Compiler, entry: Entry, text: str, what: str) -> Sequence[Program]:
    programs = compiler.compile_array(text, what)
    if not isinstance(programs, np.ndarray):
        return [programs] * len(entry.indices)
    try:
        return np.broadcast_to(programs, entry.shape or ()).ravel().tolist()
    except ValueError:
        raise ValueError(
            f"{what} gives the shape {programs.shape}, which does not fit {entry.shape}. Got {show(text)}"
        ) from None


def compile_conditions(declared: Declaration, compiler: Compiler) -> dict[int, Program]:
    """Return the program of each `when`, as it was written."""
    programs: dict[int, Program] = {}
    for entry in declared.all_entries() if declared.conditions else ():
        if entry.start in declared.conditions:
            program = compiler.compile(declared.conditions[entry.start], f"the `when` of {entry.name!r}")
            programs |= dict.fromkeys(entry.indices, program)
    _check_size(programs.values())
    return programs


def _check_size(programs: Iterable[Program]) -> None:
    if sum(map(len, programs)) > MAX_INSTRUCTIONS:
        raise ValueError(
            f"with arrays written out, the space has over {MAX_INSTRUCTIONS:,} operands and operations"
        )


def resting_value(
    declared: Declaration, index: int, span: Sequence[float], options: Sequence[float]
) -> float:
    """Return what an inactive variable holds: the value in its range that is nearest to 0, or that index."""
    low, high = span
    if options:
        return float(np.abs(options).argmin())
    if index in declared.logs and low < 1e-300:  # No value is nearest, since there is no lower limit.
        return min(1.0, high)
    if low < 0 and math.isfinite(low) and (step := declared.steps.get(index)):
        return min(low + step * round(-low / step), high)
    return min(max(low, 0.0), high)


def assemble(
    programs: Mapping[int, tuple[Program, Program]],
    order: Sequence[int],
    tables: NDArray[np.int32],
    constants: list[float],
) -> tuple[NDArray[np.int32], list[list[int]]]:
    """Return the code, and where each pair in `order` starts, divides and ends in it. `constants` grows."""
    numbers = {name: int(op) for name, op in Op.__members__.items()}
    offsets = tables.tolist()
    code: list[int] = []
    marks = []
    for index in order:
        marks.append([len(code) // 2])
        for program in programs.get(index, ([], [])):
            for name, operand in program:
                if name == "CONSTANT":
                    code += (numbers[name], len(constants))
                    constants.append(operand)
                else:
                    code += (numbers[name], operand)
                    if name == "VARIABLE" and offsets[operand] >= 0:
                        code += (numbers["LOOKUP"], offsets[operand])
            marks[-1].append(len(code) // 2)
    return np.array(code, np.int32).reshape(-1, 2), marks
