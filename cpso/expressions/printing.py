"""A function of variables as text. A limit is kept in that form, which any file can hold."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping, Sequence
from types import BuiltinFunctionType
from typing import Any

import numpy as np

from cpso._checks import show, suggestion
from cpso.expressions.compiler import Compiler
from cpso.expressions.graph import Graph, ids_of
from cpso.expressions.operations import OPERATIONS
from cpso.expressions.syntax import BINDING, KEYWORDS, MAX_LENGTH, PREFIX
from cpso.expressions.tracing import Option, Trace

_ATOM = 10  # Binds more tightly than any sign
_Text = tuple[str, int]  # With how tightly its outermost sign binds


def as_texts(
    fun: Callable[..., Any], what: str, compiler: Compiler, shape: tuple[int, ...] = ()
) -> list[str]:
    """Return a text for each entry of `shape`, from a function whose parameters name variables."""
    names, options, arrays = compiler.names, compiler.options, compiler.arrays
    trace, words = Trace(len(names), literal=True), dict[int, str]()
    args, named = [], {}
    for name, parameter in _parameters(fun, what).items():
        symbol: Any
        if name in arrays or (
            name == "x" and name not in compiler.indices and parameter.default is parameter.empty
        ):
            symbol = trace.symbol(arrays.get(name, np.arange(len(names))))
        elif name in compiler.indices:
            index = compiler.indices[name]
            symbol = (
                Option(name, trace.symbol(index), options[index]) if index in options else trace.symbol(index)
            )
        elif parameter.default is parameter.empty:
            known = [*arrays, *names]
            hint = suggestion(name, known) or f" The variables are {show(known)}."
            raise ValueError(f"{what} is a function of {name!r}, which is not a variable.{hint}")
        else:
            continue
        if parameter.kind == parameter.POSITIONAL_ONLY:
            args.append(symbol)
        else:
            named[name] = symbol
    result = trace.run(fun, args, named)
    try:
        results = np.ravel(np.broadcast_to(np.squeeze(result.ids) if not shape else result.ids, shape))
    except ValueError:
        wanted = f"the shape {shape}" if shape else "one number"
        raise ValueError(f"{what} must give {wanted}; got shape {result.shape}") from None
    for name in arrays.keys() & _parameters(fun, what).keys():
        words |= {int(index): f"{_quoted(name)}{list(at)}" for at, index in np.ndenumerate(arrays[name])}
    printer = _Printer(trace.graph, lambda index: words.get(index) or _quoted(names[index]), options, what)
    return [printer.text(number) for number in results.tolist()]


def _parameters(fun: Callable[..., Any], what: str) -> dict[str, inspect.Parameter]:
    if isinstance(fun, type | BuiltinFunctionType | np.ufunc):
        raise ValueError(f"{what} must name its variables, as lambda a, b: a * b does; got {show(fun)}")
    gathering = (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD)
    parameters = inspect.signature(fun).parameters.items()
    return {name: each for name, each in parameters if each.kind not in gathering}


def _quoted(name: str) -> str:
    return name if name.isidentifier() and name not in KEYWORDS else f"`{name}`"


def _bracketed(part: _Text, binding: int) -> str:
    return part[0] if part[1] >= binding else f"({part[0]})"


class _Printer:
    def __init__(
        self, graph: Graph, word: Callable[[int], str], options: Mapping[int, Sequence[Any]], what: str
    ) -> None:
        self.graph, self.word, self.options, self.what = graph, word, options, what
        self.texts: dict[int, _Text] = {}

    def text(self, result: int) -> str:
        pending = [result]
        while pending:
            number = pending[-1]
            operation, operands = self.parts(number)
            if missing := [operand for operand in operands if operand not in self.texts]:
                pending += missing
                continue
            self.texts[pending.pop()] = text = (
                self.joined(operation, operands) if operands else self.leaf(number)
            )
            if len(text[0]) > MAX_LENGTH:
                raise ValueError(
                    f"{self.what} has more than {MAX_LENGTH:,} characters when it is written out"
                )
        return self.texts[result][0]

    def parts(self, number: int) -> tuple[str, list[int]]:
        if number < self.graph.nodes[0].size:
            return "", []
        node = self.graph.nodes[self.graph.node_of(number)]
        at = number - node.first
        return node.operation, [
            each if isinstance(each, int) else int(ids_of(each)[at]) for each in node.arguments
        ]

    def leaf(self, number: int) -> _Text:
        if number >= 0:
            return self.word(number), _ATOM
        text = repr(float(self.graph.values(number))).removesuffix(".0")
        return text, PREFIX if text[0] == "-" else _ATOM

    def joined(self, operation: str, operands: list[int]) -> _Text:
        parts = [self.texts[operand] for operand in operands]
        if not operation:  # A copy
            return parts[0]
        if operation == "EQUAL" and operands[0] in self.options:
            return self.comparison(
                parts[0][0], self.options[operands[0]], int(self.graph.values(operands[1]))
            )
        if operation == "WHERE":
            condition, then, otherwise = (_bracketed(part, BINDING["or"]) for part in parts)
            return f"{then} if {condition} else {otherwise}", BINDING["if"]
        if operation == "NEGATE":
            return f"-{_bracketed(parts[0], _ATOM)}", PREFIX
        if operation == "NOT":
            return f"not {_bracketed(parts[0], _ATOM)}", BINDING["and"]
        sign = OPERATIONS[operation].spellings.split()[0]
        if sign not in BINDING:
            return f"{sign}({', '.join(text for text, _ in parts)})", _ATOM
        binding = BINDING[sign]
        chains = sign != "**" and binding != BINDING["<"]
        return (
            f"{_bracketed(parts[0], binding + (not chains))} {sign} {_bracketed(parts[1], binding + 1)}",
            binding,
        )

    def comparison(self, name: str, options: Sequence[Any], position: int) -> _Text:
        if position < 0:
            raise ValueError(
                f"{self.what} compares {name} with something that is not one of {show(list(options))}"
            )
        option = options[position]
        if option is not None and not np.isscalar(option):
            option = getattr(option, "name", getattr(option, "__name__", ""))
        return f"{name} == {repr(str(option)) if isinstance(option, str) else option}", BINDING["=="]
