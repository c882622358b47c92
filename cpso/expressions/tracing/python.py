"""Python's built-in functions, for symbols. The real ones would ask a symbol whether it is true."""

from __future__ import annotations

from functools import partial, reduce
from typing import Any

import numpy as np

from cpso.expressions.tracing.symbols import HANDLERS, Symbol, SymbolArray, has_symbols, lift, operate


def _isinstance(value: Any, kinds: Any) -> bool:
    if isinstance(value, Symbol):
        value = (
            np.zeros(value.shape, value.dtype)[()].item()
            if value.plain
            else np.zeros(value.shape, value.dtype)[()]
        )
    return isinstance(value, kinds)


def _sum(values: Any, /, start: Any = 0) -> Any:
    if not isinstance(values, SymbolArray) or not len(values) or hasattr(values, "iloc"):
        return sum(values, start)
    total = np.sum(values, axis=0)
    return total if type(start) is int and not start else start + total


def _extreme(builtin: Any, operation: str, beats: str, *args: Any, **options: Any) -> Any:
    if len(args) == 1 and isinstance(args[0], SymbolArray) and args[0].ndim == 1 and not options:
        return HANDLERS[operation.lower()](args[0]) if args[0].known() is None else builtin(args[0])
    values = list(args[0]) if len(args) == 1 else args
    if "key" in options or not has_symbols(values) or any(np.ndim(value) for value in values):
        return builtin(values, **options)

    def pick(
        best: Any, other: Any
    ) -> Any:  # Unlike np.maximum, it keeps the first unless the other beats it.
        symbol = best if isinstance(best, Symbol) else other
        if not isinstance(symbol, Symbol):
            return builtin(best, other)
        if symbol.graph.literal:
            return operate(operation, best, other)
        return np.where(operate(beats, other, best), other, lift(symbol.graph, best))

    return reduce(pick, values)


def _truth_of(builtin: Any, join: np.ufunc, values: Any) -> Any:
    found: Any = builtin(())
    for value in values:
        if isinstance(value, Symbol) and not value.ndim:
            found = join(found, value)
        elif builtin([value]) != builtin(()):
            return builtin([value])
    return Symbol(found.graph, found.ids, "b", plain=True) if isinstance(found, Symbol) else bool(found)


BUILTINS = {
    "isinstance": _isinstance,
    "sum": _sum,
    "min": partial(_extreme, min, "MIN", "LESS"),
    "max": partial(_extreme, max, "MAX", "GREATER"),
    "any": partial(_truth_of, any, np.logical_or),
    "all": partial(_truth_of, all, np.logical_and),
}
