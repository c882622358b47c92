"""An id of a literal graph as the text of an expression."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from cpso._checks import show
from cpso.expressions.graph import Graph
from cpso.expressions.operations import OPERATIONS
from cpso.expressions.scalars import parts, steps
from cpso.expressions.syntax import BINDING, KEYWORDS, MAX_LENGTH, PREFIX

_ATOM = 10  # Binds more tightly than any sign
_Text = tuple[str, int]  # With how tightly its outermost sign binds


def quoted(name: str) -> str:
    """Return a name as a text must spell it."""
    return name if name.isidentifier() and name not in KEYWORDS else f"`{name}`"


def _bracketed(part: _Text, binding: int) -> str:
    return part[0] if part[1] >= binding else f"({part[0]})"


class Printer:
    """`word` gives the name of a variable, and `options` those of each Choice that is not of numbers."""

    def __init__(
        self, graph: Graph, word: Callable[[int], str], options: Mapping[int, Sequence[Any]], what: str
    ) -> None:
        self.graph, self.word, self.options, self.what = graph, word, options, what
        self.texts: dict[int, _Text | None] = {}

    def text(self, result: int) -> str | None:
        """Return None if the text would be too long, or would need a constant that is not finite."""
        for number, name, operands in steps(self.graph, [result]):
            if number not in self.texts:
                text = self._joined(name, operands) if name in OPERATIONS else self._leaf(name, operands)
                self.texts[number] = text if text and len(text[0]) <= MAX_LENGTH else None
        return found[0] if (found := self.texts[result]) else None

    def _leaf(self, name: str, operand: Any) -> _Text | None:
        if name == "VARIABLE":
            return self.word(operand), _ATOM
        text = repr(operand).removesuffix(".0")
        return (text, PREFIX if text[0] == "-" else _ATOM) if math.isfinite(operand) else None

    def _joined(self, operation: str, operands: Sequence[int]) -> _Text | None:
        texts = [text for operand in operands if (text := self.texts[operand])]
        if len(texts) < len(operands):
            return None
        if operation == "EQUAL" and operands[0] in self.options:
            name, position = parts(self.graph, operands[1])
            if name != "CONSTANT":
                return None
            return self._comparison(texts[0][0], self.options[operands[0]], int(position))
        if operation == "WHERE":
            condition, then, otherwise = (_bracketed(part, BINDING["or"]) for part in texts)
            return f"{then} if {condition} else {otherwise}", BINDING["if"]
        if operation == "NEGATE":
            return f"-{_bracketed(texts[0], _ATOM)}", PREFIX
        if operation == "NOT":
            return f"not {_bracketed(texts[0], _ATOM)}", BINDING["and"]
        sign = OPERATIONS[operation].spellings.split()[0]
        if sign not in BINDING:
            return f"{sign}({', '.join(text for text, _ in texts)})", _ATOM
        binding = BINDING[sign]
        chains = sign != "**" and binding != BINDING["<"]
        return (
            f"{_bracketed(texts[0], binding + (not chains))} {sign} {_bracketed(texts[1], binding + 1)}",
            binding,
        )

    def _comparison(self, name: str, options: Sequence[Any], position: int) -> _Text:
        if position < 0:
            raise ValueError(
                f"{self.what} compares {name} with something that is not one of {show(list(options))}"
            )
        option = options[position]
        if option is not None and not np.isscalar(option):
            option = getattr(option, "name", getattr(option, "__name__", ""))
        return f"{name} == {repr(str(option)) if isinstance(option, str) else option}", BINDING["=="]
