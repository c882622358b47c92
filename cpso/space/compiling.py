"""From the expressions of a declaration to a graph, and from that to the kernel's code."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpso._checks import show
from cpso.expressions.compiler import MAX_INSTRUCTIONS, Compiler
from cpso.expressions.graph import Graph
from cpso.expressions.listing import Listing
from cpso.expressions.scalars import StackCode, size_of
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


def trace_functions(declared: Declaration, compiler: Compiler) -> None:
    """Compile each limit and `when` that is a function, and put the form in which it is kept in its place."""
    if not any(map(callable, [*declared.texts.values(), *declared.conditions.values()])):
        return
    from cpso.expressions.functions import traced

    for entry in declared.all_entries():
        when: Any = declared.conditions.get(entry.start)
        if callable(when):
            (form,) = traced(when, f"the `when` of {entry.name!r}", compiler)
            declared.conditions.update(dict.fromkeys(entry.indices, form))
        for side, name in enumerate(SIDES):
            what, forms = f"the {name} limit of {entry.name!r}", dict[int, list[str | Listing]]()
            for index in entry.indices:
                limit: Any = declared.texts.get((index, side))
                if callable(limit):
                    if id(limit) not in forms:
                        forms[id(limit)] = traced(limit, what, compiler, entry.shape or ())
                    declared.texts[index, side] = forms[id(limit)][index - entry.start]


def compile_limits(
    declared: Declaration, compiler: Compiler
) -> tuple[Declaration, dict[int, tuple[int, int]]]:
    """Return the declaration without its constant expressions, and the ids of the dependent limits."""
    arrays = {index: entry for entry in declared.entries or () if entry.shape for index in entry.indices}

    @cache
    def elements(entry: Entry, side: int, text: str | Listing) -> Sequence[int]:
        return _for_each_element(compiler, entry, text, f"the {SIDES[side]} limit of {entry.name!r}")

    limits = declared.limits.copy()
    compiled = {}
    for (index, side), text in declared.texts.items():
        if index in arrays:
            number = elements(arrays[index], side, text)[index - arrays[index].start]
        else:
            number = compiler.compile(text, f"the {SIDES[side]} limit of {declared.name(index)!r}")
        if number < 0:
            limits[index, side] = compiler.graph.values(number)
        else:
            compiled[index, side] = number
    _check_size(compiler.graph, compiled.values())

    declared = replace(declared, limits=limits, texts={key: declared.texts[key] for key in compiled})
    limits = declared.constant_limits()

    def limit(index: int, side: int) -> int:
        return (
            compiled[index, side] if (index, side) in compiled else compiler.graph.number(limits[index, side])
        )

    return declared, {index: (limit(index, 0), limit(index, 1)) for index, _ in compiled}


def _for_each_element(compiler: Compiler, entry: Entry, text: str | Listing, what: str) -> Sequence[int]:
    ids = compiler.compile_array(text, what)
    if type(ids) is int:
        return [ids] * len(entry.indices)
    try:
        return list(map(int, np.broadcast_to(ids, entry.shape or ()).flat))
    except ValueError:
        raise ValueError(
            f"{what} gives the shape {ids.shape}, which does not fit {entry.shape}. Got {show(text)}"
        ) from None


def compile_conditions(declared: Declaration, compiler: Compiler) -> dict[int, int]:
    """Return the id of each `when`, as it was written."""
    written: dict[int, int] = {}
    for entry in declared.all_entries() if declared.conditions else ():
        if entry.start in declared.conditions:
            number = compiler.compile(declared.conditions[entry.start], f"the `when` of {entry.name!r}")
            written |= dict.fromkeys(entry.indices, number)
    _check_size(compiler.graph, written.values())
    return written


def _check_size(graph: Graph, ids: Iterable[int]) -> None:
    total = 0
    for number, count in Counter(ids).items():
        if (total := total + count * size_of(graph, number)) > MAX_INSTRUCTIONS:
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
    graph: Graph,
    limits: Mapping[int, tuple[int, int]],
    order: Sequence[int],
    tables: NDArray[np.int32],
    constants: list[float],
) -> tuple[NDArray[np.int32], list[list[int]]]:
    """Return the code, and where each pair in `order` starts, divides and ends in it. `constants` grows."""
    code, marks = StackCode(graph, tables.tolist(), constants), []
    for index in order:
        marks.append([len(code)] * 3)
        for side, number in enumerate(limits.get(index, ())):
            code.add(number)
            marks[-1][side + 1] = len(code)
    return code.array(), marks
