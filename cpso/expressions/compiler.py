"""Turn the text of a limit into a program for the kernel's stack machine."""

from __future__ import annotations

import math
import unicodedata
from collections.abc import Collection, Sequence
from functools import cached_property
from typing import Any, TypeAlias

from cpso._checks import show
from cpso.expressions.operations import OPERATIONS
from cpso.expressions.spelling import nearest, respellings
from cpso.expressions.syntax import BLANK, FUNCTIONS, ExpressionError, outline, postfix

# ("CONSTANT", value), ("VARIABLE", index) or (a key of OPERATIONS, 0), in postfix order.
Program: TypeAlias = list[tuple[str, Any]]

MAX_INSTRUCTIONS = 5_000_000

_CONSTANTS = {"pi": math.pi, "\N{GREEK SMALL LETTER PI}": math.pi, "e": math.e}


class Compiler:
    """Compiles the limits of one space, whose variables have these names."""

    def __init__(self, names: Sequence[str], not_numbers: Collection[int] = ()) -> None:
        """Take the names in order, and the indices of the variables that a limit cannot compute with."""
        self._indices = {name: index for index, name in enumerate(names)}
        self._not_numbers = not_numbers
        self._instructions = 0

    def compile(self, text: str, what: str) -> Program:
        """Return the program of a limit, or raise a ValueError that starts with `what`."""
        try:
            program = self._translate(text)
        except ExpressionError as error:
            if text not in self._indices or self._indices[text] in self._not_numbers:
                raise ValueError(self._explain(text, what, error)) from None
            program = [("VARIABLE", self._indices[text])]  # A name such as "wall thickness", on its own.
        self._instructions += len(program)
        if self._instructions > MAX_INSTRUCTIONS:
            raise ValueError(
                f"{what} takes the space past {MAX_INSTRUCTIONS:,} operands and operations in all"
            )
        return program

    def _translate(self, text: str) -> Program:
        outlined, operands = outline(text)
        remaining = iter(operands)
        program: Program = []
        for step in postfix(outlined):
            if step == BLANK:
                program.append(self._operand(next(remaining)))
            else:
                _apply(step, program)
        return program

    def _operand(self, operand: str | float) -> tuple[str, Any]:
        if not isinstance(operand, str):
            return _constant(operand)
        name = operand.strip("`")
        index = self._indices.get(name)
        if index is None and name.isidentifier():
            index = self._lookalikes.get(unicodedata.normalize("NFKC", name))
        if index in self._not_numbers:
            raise ExpressionError(f"uses {name!r}, a Choice whose options are not all numbers")
        if index is not None:
            return ("VARIABLE", index)
        if name in _CONSTANTS:
            return ("CONSTANT", _CONSTANTS[name])
        if name in FUNCTIONS:
            raise ExpressionError(f"uses the function {name} without brackets; write {name}(...)")
        if name.lower() in ("inf", "infinity", "nan", "none"):
            raise ExpressionError(f"uses {name!r}, but must be finite")
        raise _UnknownNameError(name)

    @cached_property
    def _lookalikes(self) -> dict[str, int]:
        """The variables by the form in which Python compares names: the micro sign is the letter mu."""
        return {
            unicodedata.normalize("NFKC", name): index
            for name, index in self._indices.items()
            if name.isidentifier()
        }

    def _explain(self, text: str, what: str, error: ExpressionError) -> str:
        meant = next(filter(self._compiles, respellings(text, self._indices)), None)
        advice = f"A limit may use numbers, variables, + - * / **, pi, e, {', '.join(FUNCTIONS)}."
        if isinstance(error, _UnknownNameError):
            meant = meant or nearest(error.name, [*_CONSTANTS, *self._indices])
            advice = f"The variables are {show([*self._indices])}."
        if meant:
            advice = f"Did you mean {meant!r}?"
        return f"{what} {error}. {advice} Got {show(text)}"

    def _compiles(self, text: str) -> bool:
        try:
            self._translate(text)
        except ExpressionError:
            return False
        return True


class _UnknownNameError(ExpressionError):
    def __init__(self, name: str) -> None:
        super().__init__(f"uses {show(name)}, which is not a variable")
        self.name = name


def _constant(value: float) -> tuple[str, Any]:
    if not math.isfinite(value):
        raise ExpressionError("has a constant part that is not a finite number")
    return ("CONSTANT", value)


def _apply(name: str, program: Program) -> None:
    """Append an operation, or carry it out now if its arguments are constants."""
    arity, on_numbers, _ = OPERATIONS[name]
    if program[-1][0] == program[-arity][0] == "CONSTANT":
        try:
            value = on_numbers(*(argument for _, argument in program[-arity:]))
        except (ArithmeticError, ValueError):
            value = math.nan
        program[-arity:] = [_constant(value)]
    elif name == "POWER" and program[-1] == ("CONSTANT", 2.0):
        program[-1] = ("SQUARE", 0)
    elif name == "MULTIPLY" and program[-2 * (size := _last_size(program)) : -size] == program[-size:]:
        program[-size:] = [("SQUARE", 0)]  # Interval arithmetic knows that a square is never negative.
    else:
        program.append((name, 0))


def _last_size(program: Program) -> int:
    """Return how many instructions compute the value on top of the stack."""
    size, missing = 0, 1
    while missing:
        size += 1
        name = program[-size][0]
        missing += (OPERATIONS[name].arity if name in OPERATIONS else 0) - 1
    return size
