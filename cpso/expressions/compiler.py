"""Turn the text of an expression, or the listing of a function, into nodes of a graph."""

from __future__ import annotations

import math
import unicodedata
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from cpso._checks import show
from cpso.expressions.building import Builder
from cpso.expressions.derived import COMPLEX_ADVICE, Complex, Derived
from cpso.expressions.graph import Graph, Ids
from cpso.expressions.listing import Listing
from cpso.expressions.operations import OPERATIONS, TRUTHS
from cpso.expressions.spelling import nearest, respellings
from cpso.expressions.syntax import (
    DERIVED,
    FUNCTIONS,
    ExpressionError,
    Operand,
    Quoted,
    Subscripted,
    outline,
    postfix,
)

# While compiling: an id, an array of them, a Complex, a _Choice, an _Option.
_Value: TypeAlias = Any

MAX_INSTRUCTIONS = 5_000_000

_CONSTANTS = {"pi": math.pi, "\N{GREEK SMALL LETTER PI}": math.pi, "e": math.e, "True": 1.0, "False": 0.0}
_TRUTHS = TRUTHS | {"AND", "OR"}
_LANGUAGE = (
    "It may use numbers, variables, + - * / ** // %, comparisons, and, or, not, a if c else b, pi, e, "
    "and functions such as min, max, abs, sqrt, exp, log, sin and floor."
)


class _Choice(NamedTuple):
    """A variable whose options are not all numbers. Its value in a graph is the index of one."""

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
        self.traced: dict[str | Listing, int] = {}  # functions that are in `graph`, by their kept form

    @cached_property
    def graph(self) -> Graph:
        """The literal graph that expressions go into, unless another is given."""
        return Graph(self._size, literal=True)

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

    def compile(self, text: str | Listing, what: str) -> int:
        """Return the id of a single number, or raise a ValueError that starts with `what`."""
        ids = self.compile_array(text, what)
        if type(ids) is not int:
            raise ValueError(
                f"{what} gives an array of shape {ids.shape}, but must give one number: take an entry, "
                f"as in w[0], or use sum, mean, prod, min or max. Got {show(text)}"
            )
        return ids

    def compile_array(self, text: str | Listing, what: str) -> Ids:
        """Return an id, or an array of them if the expression's value is an array."""
        if text in self.traced:
            return self.traced[text]
        if isinstance(text, Listing):
            return self._listed(text, what)
        return self.parse(text, what, self.graph)[0]

    def parse(self, text: str, what: str, graph: Graph) -> tuple[Ids, bool]:
        """Add a text to any graph over the variables. Return its ids, and whether they are truths."""
        builder = Builder(graph, MAX_INSTRUCTIONS)
        try:
            found = self._translate(text, builder)
        except ExpressionError as error:
            if text not in self.indices or self.indices[text] in self.options or text in self._imaginary:
                raise ValueError(self._explain(text, what, error)) from None
            found = self.indices[text], False  # A name such as "wall thickness", on its own.
        self._count(builder.count, what)
        return found

    def copied(self, graph: Graph, results: Sequence[int], what: str) -> list[int]:
        """Return the ids in this compiler's graph of the results of another literal one."""
        builder = Builder(self.graph, MAX_INSTRUCTIONS, finite=False)
        ids = builder.copied(graph, results)
        self._count(builder.count, what)
        return ids

    def means(self, text: str, number: int) -> bool:
        """Tell whether a text compiles, and to this very id."""
        try:
            ids, _ = self._translate(text, Builder(self.graph, MAX_INSTRUCTIONS))
        except ExpressionError:
            return False
        return type(ids) is int and ids == number

    def _count(self, instructions: int, what: str) -> None:
        self._instructions += instructions
        if self._instructions > MAX_INSTRUCTIONS:
            raise ValueError(
                f"{what} takes the space past {MAX_INSTRUCTIONS:,} operands and operations in all"
            )

    def _listed(self, listing: Listing, what: str) -> int:
        self._count(len(listing.steps), what)
        builder, ids = Builder(self.graph, MAX_INSTRUCTIONS, finite=False), list[int]()
        for name, *operands in listing.steps:
            if name in OPERATIONS:
                ids.append(builder.applied(name, *[ids[position] for position in operands]))
            elif name == "CONSTANT":
                ids.append(builder.constant(float(operands[0])))
            elif operands[0] in self.indices:
                ids.append(self.indices[operands[0]])
            else:
                raise ValueError(f"{what} is a function of {show(operands[0])}, which is not a variable")
        return ids[-1]

    def _translate(self, text: str, builder: Builder) -> tuple[Ids, bool]:
        outlined, operands = outline(text, "not" in self.indices)
        stack: list[_Value] = []
        steps = postfix(outlined)
        builder.spend(len(steps))
        for step in steps:
            if isinstance(step, int):
                stack.append(self._operand(operands[step], builder))
                continue
            arity = OPERATIONS[step].arity if step in OPERATIONS else DERIVED.get(step, 1)
            stack[-arity:] = [_combined(builder, step, stack[-arity:])]
        value = stack[0]
        if type(value) is not int:
            _require_numbers(stack)
            if isinstance(value, Complex):
                raise ExpressionError(f"is complex, but must be a real number: {COMPLEX_ADVICE}")
            value = value if value.ndim else int(value)
        return value, steps[-1] in _TRUTHS and not (type(value) is int and value < 0)

    def _operand(self, operand: Operand, builder: Builder) -> _Value:
        if isinstance(operand, float):
            return builder.constant(operand)
        if isinstance(operand, complex):
            return Complex(builder.constant(0.0), builder.constant(operand.imag))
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
            return Complex(index, index + 1)
        if index is not None:
            return _Choice(name, index, self.options[index]) if index in self.options else index
        if name in _CONSTANTS:
            return builder.constant(_CONSTANTS[name])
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
        ids = indices.astype(np.int64) if indices.ndim else int(indices)
        return Complex(ids, ids + self._imaginary[name]) if name in self._imaginary else ids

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
            self._translate(text, Builder(Graph(self._size), MAX_INSTRUCTIONS))
        except ExpressionError:
            return False
        return True


class _UnknownNameError(ExpressionError):
    def __init__(self, name: str) -> None:
        super().__init__(f"uses {show(name)}, which is not a variable")
        self.name = name


def _index(text: str) -> int | slice:
    return (
        slice(*(int(end) if end.strip() else None for end in text.split(":"))) if ":" in text else int(text)
    )


def _combined(builder: Builder, name: str, values: list[_Value]) -> _Value:
    if name in OPERATIONS and type(values[0]) is type(values[-1]) is type(values[len(values) // 2]) is int:
        return builder.applied(name, *values)
    if name in ("EQUAL", "NOT_EQUAL") and isinstance(values[0], _Choice) != isinstance(values[1], _Choice):
        choice, option = values if isinstance(values[0], _Choice) else values[::-1]
        return builder.applied(name, choice.variable, builder.constant(_position(choice, option, builder)))
    _require_numbers(values)
    return Derived(builder).call(name, *values)


def _position(choice: _Choice, value: _Value, builder: Builder) -> float:
    """Return the index of the option that is meant. Quoted text may also be an object's name."""
    if isinstance(value, _Option):
        wanted: Any = value.value
    elif type(value) is int and value < 0:
        wanted = builder.known(value)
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
