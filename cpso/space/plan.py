"""From a declaration to the arrays that the kernel runs on."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from cpso._core.kernels.program import Op
from cpso._core.space.region import Region
from cpso.space.declaration import SIDES, Declaration, constant_box
from cpso.space.variables import numeric_values

if TYPE_CHECKING:
    from cpso.expressions.compiler import Compiler, Program


@dataclass(eq=False, slots=True)
class Plan:
    """A compiled space. The arrays are the arguments of `Region`, which documents them."""

    declared: Declaration  # With constant expressions worked out
    swap: bool
    values: dict[int, NDArray[np.float64]]  # The rising options of each numeric Choice
    code: NDArray[np.int32]
    constants: NDArray[np.float64]
    steps: NDArray[np.int32]
    box: NDArray[np.float64]
    tables: NDArray[np.int32]

    def region(self) -> Region:
        """Return the kernel's view of the space."""
        return Region(self.code, self.constants, self.steps, self.box, self.tables, self.swap)

    def compiler(self, point: str | None = None) -> Compiler:
        """Return a compiler for expressions over the variables. `point` names all of them, as an array."""
        compiler = _compiler(self.declared)
        if point:
            compiler.name_all(point)
        return compiler


def _compiler(declared: Declaration) -> Compiler:
    from cpso.expressions.compiler import Compiler  # A plain box never pays for importing the parser.

    choices = declared.choices.items()
    options = {index: choice.options for index, choice in choices if not numeric_values(choice)}
    return Compiler(declared.all_names(), options)


def make_plan(declared: Declaration, swap: bool) -> Plan:
    """Compile the limits, put the variables in order and find the maximal box."""
    size = len(declared.limits)
    values = {index: found for index, choice in declared.choices.items() if (found := numeric_values(choice))}
    programs: dict[int, tuple[Program, Program]] = {}
    if declared.texts:
        declared, programs = _compile(declared)
    box = constant_box(declared, swap)

    constants: list[float] = []
    tables = np.full(size, -1, np.int32)
    for index, options in values.items():
        tables[index] = len(constants)
        constants += options

    code: list[int] = []
    steps = np.zeros((size, 6), np.int32)
    if programs:
        order, cycles = _enclose(declared, programs, values, swap, box)
        steps[:, 0], steps[:, 5] = order, cycles
        steps[:, 2:5] = _assemble([programs.get(index, ([], [])) for index in order], tables, code, constants)
        steps[:, 1] = declared.whole[order]
    else:
        steps[:, 0], steps[:, 1] = np.arange(size), declared.whole
    arrays = {index: np.array(options) for index, options in values.items()}
    instructions = np.array(code, np.int32).reshape(-1, 2)
    return Plan(declared, swap, arrays, instructions, np.array(constants, np.float64), steps, box, tables)


def _compile(declared: Declaration) -> tuple[Declaration, dict[int, tuple[Program, Program]]]:
    """Return the declaration without its constant expressions, and the programs of dependent variables."""
    names, compiler = declared.all_names(), _compiler(declared)
    limits = declared.limits.copy()
    compiled = {}
    for (index, side), text in declared.texts.items():
        program = compiler.compile(text, f"the {SIDES[side]} limit of {names[index]!r}")
        if len(program) == 1 and program[0][0] == "CONSTANT":
            limits[index, side] = program[0][1]
        else:
            compiled[index, side] = program

    def program_of(index: int, side: int) -> Program:
        return compiled.get((index, side)) or [("CONSTANT", float(limits[index, side]))]

    programs = {index: (program_of(index, 0), program_of(index, 1)) for index, _ in compiled}
    return replace(declared, limits=limits, texts={key: declared.texts[key] for key in compiled}), programs


def _enclose(
    declared: Declaration,
    programs: dict[int, tuple[Program, Program]],
    values: dict[int, list[float]],
    swap: bool,
    box: NDArray[np.float64],
) -> tuple[list[int], list[int]]:
    """Complete `box`. Return the order of the variables, and the length of the cycle that each one opens."""
    from cpso.expressions.intervals import EVERYTHING
    from cpso.space.graph import components
    from cpso.space.maximal import Enclosure

    uses = {
        index: sorted({operand for name, operand in low + high if name == "VARIABLE"})
        for index, (low, high) in programs.items()
    }
    ranges = [
        EVERYTHING if index in programs else (low, high) for index, (low, high) in enumerate(box.tolist())
    ]
    for index, options in values.items():
        ranges[index] = (options[0], options[-1])
    enclosure = Enclosure(declared.all_names(), programs, uses, declared.whole.tolist(), swap, ranges)
    order: list[int] = []
    cycles = [0] * len(box)
    for members in components(len(box), uses):
        first = members[0]
        if len(members) > 1 or first in uses.get(first, ()):
            cycles[len(order)] = len(members)
            enclosure.add_cycle(members)
        elif first in programs:
            enclosure.add_variable(first)
        order += members
    box[list(programs)] = np.array([ranges[index] for index in programs]) + 0.0  # Adding 0 turns -0 into 0.
    return order, cycles


def _assemble(
    programs: list[tuple[Program, Program]],
    tables: NDArray[np.int32],
    code: list[int],
    constants: list[float],
) -> list[list[int]]:
    """Append the programs to `code` and `constants`; return where each pair starts, divides and ends."""
    numbers = {name: int(op) for name, op in Op.__members__.items()}
    offsets = tables.tolist()
    marks = []
    for pair in programs:
        marks.append([len(code) // 2])
        for program in pair:
            for name, operand in program:
                if name == "CONSTANT":
                    code += (numbers[name], len(constants))
                    constants.append(operand)
                else:
                    code += (numbers[name], operand)
                    if name == "VARIABLE" and offsets[operand] >= 0:
                        code += (numbers["LOOKUP"], offsets[operand])
            marks[-1].append(len(code) // 2)
    return marks
