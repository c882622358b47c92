"""Turn the text of an expression into a program for a stack machine."""

from __future__ import annotations

import math
import unicodedata
from collections.abc import Mapping, Sequence
from functools import cached_property, partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from cpso._checks import show
from cpso.expressions.derived import COMPLEX_ADVICE, Complex, Derived
from cpso.expressions.operations import OPERATIONS
from cpso.expressions.spelling import nearest, respellings
from cpso.expressions.syntax import (
    DERIVED,
    FUNCTIONS,
    REDUCTIONS,
    ExpressionError,
    Operand,
    Quoted,
    Subscripted,
    outline,
    postfix,
)

# ("CONSTANT", value), ("VARIABLE", index) or (a key of OPERATIONS, 0), in postfix order.
Program: TypeAlias = list[tuple[str, Any]]
# While compiling: a program, an object array of them, a Complex, a _Choice, an _Option.
_Value: TypeAlias = Any

MAX_INSTRUCTIONS = 5_000_000

_CONSTANTS = {"pi": math.pi, "\N{GREEK SMALL LETTER PI}": math.pi, "e": math.e, "True": 1.0, "False": 0.0}
_FOLDS = {"sum": "ADD", "mean": "ADD", "prod": "MULTIPLY", "min": "MIN", "max": "MAX"}
_LANGUAGE = (
    "It may use numbers, variables, + - * / ** // %, comparisons, and, or, not, a if c else b, pi, e, "
    "and functions such as min, max, abs, sqrt, exp, log, sin and floor."
)


class _Choice(NamedTuple):
    """A variable whose options are not all numbers. Its value in a program is the index of one."""

    name: str
    variable: int
    options: Sequence[Any]


class _Option(NamedTuple):
    value: str | None


class Compiler:
    """Compiles expressions over the variables of one space."""

    def __init__(
        self,
        names: Sequence[str],
        options: Mapping[int, Sequence[Any]] | None = None,
        arrays: Mapping[str, NDArray[np.intp]] | None = None,
    ) -> None:
        """Take the names in order.

        options: by index, those of each Choice whose options are not all numbers
        arrays:  by name, the indices of each array variable's entries, in its shape
        """
        self.names, self.indices = names, {name: index for index, name in enumerate(names)}
        self.options, self.arrays = options or {}, arrays or {}
        self._instructions, self._size = 0, len(names)
        self._imaginary: dict[str, int] = {}  # for a complex name, how far on its imaginary parts lie

    def name_all(self, name: str) -> None:
        """Let a name that is still free stand for the array of all variables, if all are numbers."""
        if name not in self.indices and not self.options:
            self.arrays = {name: np.arange(len(self.indices)), **self.arrays}

    def extend(self, name: str, shape: tuple[int, ...], is_complex: bool = False) -> None:
        """Add a number or an array, whose entries follow all that came before. Imaginary parts come last."""
        entries = np.arange(self._size, self._size + math.prod(shape)).reshape(shape)
        self.arrays, self._size = {**self.arrays, name: entries}, self._size + entries.size
        if not shape:
            self.indices[name] = int(self.arrays.pop(name))
        if is_complex:
            self._imaginary[name] = entries.size
            self._size += entries.size

    def knows(self, name: str) -> bool:
        """Tell whether a name stands for something."""
        return self._compiles(f"`{name}`") or name in self.indices or name == "None"

    def compile(self, text: str, what: str) -> Program:
        """Return the program of a single number, or raise a ValueError that starts with `what`."""
        programs = self.compile_array(text, what)
        if isinstance(programs, np.ndarray):
            raise ValueError(
                f"{what} gives an array of shape {programs.shape}, but must give one number: take an entry, "
                f"as in w[0], or use sum, mean, prod, min or max. Got {show(text)}"
            )
        return programs

    def compile_array(self, text: str, what: str) -> Program | NDArray[np.object_]:
        """Return a program, or an array of them if the expression's value is an array."""
        try:
            value = self._translate(text)
        except ExpressionError as error:
            if text not in self.indices or self.indices[text] in self.options or text in self._imaginary:
                raise ValueError(self._explain(text, what, error)) from None
            value = [("VARIABLE", self.indices[text])]  # A name such as "wall thickness", on its own.
        self._instructions += _size(value)
        if self._instructions > MAX_INSTRUCTIONS:
            raise ValueError(
                f"{what} takes the space past {MAX_INSTRUCTIONS:,} operands and operations in all"
            )
        return value

    def _translate(self, text: str) -> Program | NDArray[np.object_]:
        outlined, operands = outline(text, "not" in self.indices)
        stack: list[_Value] = []
        for step in postfix(outlined):
            if isinstance(step, int):
                stack.append(self._operand(operands[step]))
                continue
            arity = OPERATIONS[step].arity if step in OPERATIONS else DERIVED.get(step, 1)
            values = stack[-arity:]
            if step in DERIVED or Complex in map(type, values):
                _require_numbers(values)
                stack[-arity:] = [_DERIVED.call(step, *values)]
            else:
                stack[-arity:] = [_reduced(step, *values) if step in REDUCTIONS else _combined(step, values)]
        _require_numbers(stack)
        if isinstance(stack[0], Complex):
            raise ExpressionError(f"is complex, but must be a real number: {COMPLEX_ADVICE}")
        return stack[0]  # type: ignore[no-any-return]

    def _operand(self, operand: Operand) -> _Value:
        if isinstance(operand, float):
            return _constant(operand)
        if isinstance(operand, complex):
            return Complex(_constant(0.0), _constant(operand.imag))
        if isinstance(operand, Quoted):
            return _Option(operand.text)
        if isinstance(operand, Subscripted):
            return self._entries(operand.name.strip("`"), operand.subscripts)
        name = operand.strip("`")
        if name in self.arrays:
            return self._entries(name, ())
        index = self.indices.get(name)
        if index is None and name.isidentifier():
            index = self._lookalikes.get(unicodedata.normalize("NFKC", name))
        if index is not None and name in self._imaginary:
            return Complex([("VARIABLE", index)], [("VARIABLE", index + 1)])
        if index is not None:
            return (
                _Choice(name, index, self.options[index]) if index in self.options else [("VARIABLE", index)]
            )
        if name in _CONSTANTS:
            return _constant(_CONSTANTS[name])
        if name == "None":
            return _Option(None)
        if name in FUNCTIONS:
            raise ExpressionError(f"uses the function {name} without brackets; write {name}(...)")
        if name.lower() in ("inf", "infinity", "nan", "none"):
            raise ExpressionError(f"uses {name!r}, but must be finite")
        raise _UnknownNameError(name)

    def _entries(self, name: str, subscripts: Sequence[str]) -> _Value:
        if name not in self.arrays:
            raise ExpressionError(f"indexes {show(name)}, which is not an array")
        indices = self.arrays[name]
        try:
            for subscript in subscripts:
                indices = indices[tuple(map(_index, subscript.split(",")))]
        except (IndexError, TypeError, ValueError, OverflowError):
            shape = self.arrays[name].shape
            raise ExpressionError(f"asks for [{subscript}] of {name!r}, whose shape is {shape}") from None
        variables = np.frompyfunc(lambda index: [("VARIABLE", int(index))], 1, 1)
        if name in self._imaginary:
            return Complex(variables(indices), variables(indices + self._imaginary[name]))
        return variables(indices)

    @cached_property
    def _lookalikes(self) -> dict[str, int]:
        """The variables by the form in which Python compares names: the micro sign is the letter mu."""
        return {
            unicodedata.normalize("NFKC", name): index
            for name, index in self.indices.items()
            if name.isidentifier()
        }

    def _explain(self, text: str, what: str, error: ExpressionError) -> str:
        names = dict.fromkeys([*self.arrays, *self.indices])
        meant = next(filter(self._compiles, respellings(text, names)), None)
        advice = _LANGUAGE
        if isinstance(error, _UnknownNameError):
            quoted = [repr(option) for options in self.options.values() for option in options[:100]]
            meant = meant or nearest(error.name, [*_CONSTANTS, *names, *quoted])
            advice = f"The variables are {show([*names])}."
        if meant:
            advice = f"Did you mean {meant!r}?"
        return f"{what} {error}. {advice} Got {show(text)}"

    def _compiles(self, text: str) -> bool:
        try:
            self._translate(text)
        except ExpressionError:
            return False
        return True


def evaluate(program: Program, values: Sequence[float] | NDArray[np.float64]) -> float:
    """Return a program's value at one point, as Python computes it; NaN where Python would raise."""
    stack: list[float] = []
    for name, operand in program:
        if name in OPERATIONS:
            arity = OPERATIONS[name].arity
            stack[-arity:] = [_computed(name, stack[-arity:])]
        else:
            stack.append(float(values[operand]) if name == "VARIABLE" else operand)
    return stack[0]


class _UnknownNameError(ExpressionError):
    def __init__(self, name: str) -> None:
        super().__init__(f"uses {show(name)}, which is not a variable")
        self.name = name


def _index(text: str) -> int | slice:
    return (
        slice(*(int(end) if end.strip() else None for end in text.split(":"))) if ":" in text else int(text)
    )


def _size(value: _Value) -> int:
    return sum(map(len, value.flat)) if isinstance(value, np.ndarray) else len(value)


def _constant(value: float) -> Program:
    if not math.isfinite(value):
        raise ExpressionError("has a constant part that is not a finite number")
    return [("CONSTANT", value)]


def _computed(name: str, arguments: Sequence[float]) -> float:
    if any(map(math.isnan, arguments[:1] if name in ("WHERE", "AND", "OR") else arguments)):
        return math.nan
    try:
        return float(OPERATIONS[name].on_numbers(*arguments))
    except (ArithmeticError, ValueError):
        return math.nan


def _applied(name: str, first: Program, *others: Program) -> Program:
    """Return an operation on programs, of which the first is used up. Constants are worked out now."""
    if first[-1][0] == "CONSTANT" and all(other[-1][0] == "CONSTANT" for other in others):
        return _constant(_computed(name, [program[0][1] for program in (first, *others)]))
    if (name == "POWER" and others[0] == [("CONSTANT", 2.0)]) or (name == "MULTIPLY" and others[0] == first):
        name, others = "SQUARE", ()  # Interval arithmetic knows that a square is never negative.
    for other in others:
        first += other
    first.append((name, 0))
    return first


def _combined(name: str, values: list[_Value]) -> _Value:
    if type(values[0]) is type(values[-1]) is type(values[len(values) // 2]) is list:
        return _applied(name, *values)
    if name in ("EQUAL", "NOT_EQUAL") and isinstance(values[0], _Choice) != isinstance(values[1], _Choice):
        choice, option = values if isinstance(values[0], _Choice) else values[::-1]
        return _applied(name, [("VARIABLE", choice.variable)], _constant(_position(choice, option)))
    _require_numbers(values)
    arrays = [value if isinstance(value, np.ndarray) else _boxed(value) for value in values]
    try:
        count = np.broadcast(*arrays).size
    except ValueError:
        raise ExpressionError(f"combines the shapes {[array.shape for array in arrays]}") from None
    if sum(_size(array) * count // max(array.size, 1) for array in arrays) > MAX_INSTRUCTIONS:
        raise ExpressionError("is too large once its arrays are written out")
    return np.frompyfunc(partial(_applied_to_copy, name), len(arrays), 1)(*arrays)


def _applied_to_copy(name: str, first: Program, *others: Program) -> Program:
    return _applied(name, first.copy(), *others)


def _boxed(program: Program) -> NDArray[np.object_]:
    box = np.empty((), object)
    box[()] = program
    return box


def _reduced(function: str, value: _Value) -> Program:
    _require_numbers([value])
    if not isinstance(value, np.ndarray) or not value.size:
        wanted = "an array, or two or more numbers" if function in ("min", "max") else "an array"
        raise ExpressionError(f"calls {function}(), which takes {wanted}, with something else")
    first, *others = value.flat
    total = first.copy()
    for other in others:
        total = _applied(_FOLDS[function], total, other)
    return _applied("DIVIDE", total, _constant(float(value.size))) if function == "mean" else total


def _on_copies(name: str, *values: _Value) -> _Value:
    """Return an operation on values that may be needed again, or on floats."""
    first, *others = (_constant(value) if isinstance(value, float) else value for value in values)
    result = _combined(name, [first.copy(), *others])
    if isinstance(result, list) and len(result) > MAX_INSTRUCTIONS:
        raise ExpressionError("is too large once its functions are written out")
    return result


_DERIVED = Derived(_on_copies, _reduced)


def _position(choice: _Choice, value: _Value) -> float:
    """Return the index of the option that is meant. Quoted text may also be an object's name."""
    if isinstance(value, _Option):
        wanted = value.value
    elif isinstance(value, list) and value[-1][0] == "CONSTANT":
        wanted = value[0][1]
    else:
        raise ExpressionError(f"compares {choice.name!r} with something other than one of its options")
    for index, option in enumerate(choice.options):
        if option is wanted or (np.isscalar(option) and option == wanted):
            return float(index)
    for index, option in enumerate(choice.options):
        if getattr(option, "name", getattr(option, "__name__", choice)) == wanted:
            return float(index)
    raise ExpressionError(
        f"compares {choice.name!r} with {show(wanted)}, which is not one of {show(list(choice.options))}"
    )


def _require_numbers(values: list[_Value]) -> None:
    for value in values:
        if isinstance(value, _Choice):
            raise ExpressionError(
                f"uses {value.name!r}, a Choice whose options are not all numbers, without ==, != or in"
            )
    for value in values:
        if isinstance(value, _Option) and value.value is None:
            raise ExpressionError("uses 'None', but must be finite")
        if isinstance(value, _Option):
            raise ExpressionError(f"uses the text {show(value.value)} other than to compare a Choice with it")
