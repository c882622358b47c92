"""A limit or a `when` that is given as a function, whose parameters name variables."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable
from types import BuiltinFunctionType
from typing import Any

import numpy as np

from cpso._checks import show, suggestion
from cpso.expressions.compiler import Compiler
from cpso.expressions.listing import Listing
from cpso.expressions.printing import Printer, quoted
from cpso.expressions.scalars import steps
from cpso.expressions.syntax import MAX_BRACKETS
from cpso.expressions.tracing import Option, Trace


def traced(
    fun: Callable[..., Any], what: str, compiler: Compiler, shape: tuple[int, ...] = ()
) -> list[str | Listing]:
    """Add a function to the compiler's graph, and return the form in which each entry of `shape` is kept.

    That is a text if one means the same, so that the space equals one that was declared with that text.
    """
    names, options, arrays = compiler.names, compiler.options, compiler.arrays
    trace, parameters = Trace(len(names), literal=True), _parameters(fun, what)
    args, named = [], {}
    for name, parameter in parameters.items():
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
    words: dict[int, str] = {}
    for name in arrays.keys() & parameters.keys():
        words |= {int(index): f"{quoted(name)}{list(at)}" for at, index in np.ndenumerate(arrays[name])}
    printer = Printer(trace.graph, lambda index: words.get(index) or quoted(names[index]), options, what)
    forms: list[str | Listing] = []
    ids = compiler.copied(trace.graph, results.tolist(), what)
    for text, number in zip(map(printer.text, results.tolist()), ids, strict=True):
        if number < 0 and not math.isfinite(value := compiler.graph.values(number)):
            raise ValueError(f"{what} must be finite, or None for no limit; the function gives {value}")
        # A long text may nest too deeply, and two options may have one name.
        if text is None or ((len(text) > MAX_BRACKETS or options) and not compiler.means(text, number)):
            forms.append(_listing(compiler, number))
        else:
            forms.append(text)
        compiler.traced[forms[-1]] = number
    return forms


def _listing(compiler: Compiler, result: int) -> Listing:
    positions: dict[int, int] = {}
    listed: list[tuple[Any, ...]] = []
    for number, name, operands in steps(compiler.graph, [result]):
        positions[number] = len(listed)
        if isinstance(operands, tuple):
            listed.append((name, *(positions[operand] for operand in operands)))
        else:
            listed.append((name, compiler.names[operands] if name == "VARIABLE" else repr(operands)))
    return Listing(tuple(listed))


def _parameters(fun: Callable[..., Any], what: str) -> dict[str, inspect.Parameter]:
    if isinstance(fun, type | BuiltinFunctionType | np.ufunc):
        raise ValueError(f"{what} must name its variables, as lambda a, b: a * b does; got {show(fun)}")
    gathering = (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD)
    parameters = inspect.signature(fun).parameters.items()
    return {name: each for name, each in parameters if each.kind not in gathering}
