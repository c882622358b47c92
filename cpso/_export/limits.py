"""Dependent limits as C statements. They compute what kernels/scalar.pxd does, NaN included."""

from __future__ import annotations

import math
import re
import textwrap
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

from cpso._export.text import WIDTH, listed, number
from cpso.expressions.graph import Graph
from cpso.expressions.scalars import steps

if TYPE_CHECKING:
    from cpso.space.plan import Plan

MAX_OPERATIONS = 100_000
_LONGEST_TERM = 48  # characters; a longer operand gets a line of its own
_LEAST_SHARING = 3  # variables whose limits have one form, before they share one case

_SUM, _PRODUCT, _SIGNED, _ATOM = range(4)  # how tightly a term holds together
_INFIX = {"ADD": ("+", _SUM), "SUBTRACT": ("-", _SUM), "MULTIPLY": ("*", _PRODUCT), "DIVIDE": ("/", _PRODUCT)}
_OF_MATH_H = {"ABS": "fabs", "POWER": "pow"} | {
    name: name.lower().replace("arc", "a")
    for name in (
        *("SQRT", "CBRT", "HYPOT", "COPYSIGN", "FLOOR", "CEIL", "RINT", "TRUNC"),
        *(
            "EXP",
            "EXP2",
            "EXPM1",
            "LOG",
            "LOG2",
            "LOG10",
            "LOG1P",
            "SIN",
            "COS",
            "TAN",
            "SINH",
            "COSH",
            "TANH",
        ),
        *("ARCSIN", "ARCCOS", "ARCTAN", "ARCTAN2", "ARCSINH", "ARCCOSH", "ARCTANH"),
    )
}
_COMPARED = "return isnan(a) || isnan(b) ? a + b : {};".format
# The other operations become small functions: a name, and a body over a, b and c.
_HELPERS = {
    "SQUARE": ("square", "return a * a;"),
    "MIN": ("minimum", "return isnan(a) ? a : isnan(b) || b < a ? b : a;"),
    "MAX": ("maximum", "return isnan(a) ? a : isnan(b) || b > a ? b : a;"),
    "WHERE": ("where", "return isnan(a) ? a : fabs(a) > 0 ? b : c;"),
    "AND": ("both", "return !isnan(a) && fabs(a) > 0 ? b : a;"),
    "OR": ("either", "return isnan(a) || fabs(a) > 0 ? a : b;"),
    "NOT": ("is_zero", "return isnan(a) ? a : fabs(a) <= 0;"),
    "SIGN": ("sign_of", "return isnan(a) ? a : (a > 0) - (a < 0);"),
    "LESS": ("is_less", _COMPARED("a < b")),
    "LESS_EQUAL": ("is_at_most", _COMPARED("a <= b")),
    "GREATER": ("is_greater", _COMPARED("a > b")),
    "GREATER_EQUAL": ("is_at_least", _COMPARED("a >= b")),
    "EQUAL": ("is_equal", _COMPARED("a <= b && a >= b")),
    "NOT_EQUAL": ("is_unequal", _COMPARED("a < b || a > b")),
    "REMAINDER": (
        "modulo",
        "const double rest = fmod(a, b);\n"
        "return fabs(rest) <= 0 ? copysign(0, b) : (rest < 0) != (b < 0) ? rest + b : rest;",
    ),
    "FLOOR_DIVIDE": (
        "floor_quotient",
        "const double rest = fmod(a, b);\n"
        "const double whole = (a - rest) / b - (fabs(rest) > 0 && (rest < 0) != (b < 0));\n"
        "if (fabs(b) <= 0) return a / b;\n"
        "return fabs(whole) <= 0 ? copysign(0, a / b) : floor(whole) + (whole - floor(whole) > 0.5);",
    ),
}


class Limits:
    """The body of the C function `dependent_limits`, and the helpers that it calls."""

    def __init__(self, plan: Plan, places: Sequence[str], first_options: Mapping[int, int]) -> None:
        """`places` names each variable's index. `first_options` says where a choice's options begin."""
        self._plan, self._places, self._first_options = plan, places, first_options
        self._graph = plan.graph or Graph(0)
        self._arities: dict[str, int] = {}  # of the helpers in use
        self._operations = 0
        self.body = self._switch()

    @property
    def helpers(self) -> str:
        """The definitions of the helpers."""
        texts = []
        for operation, arity in self._arities.items():
            name, body = _HELPERS[operation]
            body = "\n    " + body.replace("\n", "\n    ") + "\n" if "\n" in body else f" {body} "
            texts.append(
                f"\nstatic double {name}({', '.join(f'double {p}' for p in 'abc'[:arity])}) {{{body}}}\n"
            )
        return "".join(texts)

    def _switch(self) -> str:
        """Variables of a chain share one case, which keeps the code small however long the chain is."""
        alike: dict[str, dict[int, list[str]]] = {}
        for j in sorted({*self._plan.limits, *self._plan.conditions}):
            form, constants = self._statements(j, relative=True)
            alike.setdefault(form, {})[j] = constants
        cases = []
        for form, group in alike.items():
            if len(group) >= _LEAST_SHARING and 2 * len(group) > len(_spanned(list(group))):
                cases.append(self._case(group, _shared(form, group)))
                continue
            for j in group:
                own, constants = self._statements(j, relative=False)
                cases.append(self._case([j], own.format(*constants)))
        if not cases:
            return "    (void)j, (void)x, (void)low, (void)high;"
        unread = "" if any(re.search(r"\bx\[", case) for case in cases) else "    (void)x;\n"
        return unread + "    switch (j) {\n" + "".join(cases) + "    default:\n        break;\n    }"

    def _case(self, group: Iterable[int], statements: str) -> str:
        labels = " ".join(f"case\0{self._places[j]}:" for j in group) + "\0{"
        head = textwrap.fill(labels, WIDTH, initial_indent=4 * " ", subsequent_indent=4 * " ").replace(
            "\0", " "
        )
        return f"{head}\n{textwrap.indent(statements, 8 * ' ')}\n        break;\n    }}\n"

    def _statements(self, j: int, relative: bool) -> tuple[str, list[str]]:
        """The statements that find a variable's limits, as a format, and the constants that fill it."""

        def variable(index: int) -> str:
            offset = f"j {'-' if index < j else '+'} {abs(index - j)}" if index != j else "j"
            entry = f"x[{offset if relative else self._places[index]}]"
            first = self._first_options.get(index)
            return entry if first is None else f"options[{first} + (int){entry}]"

        low, high = self._results(j)
        found = steps(self._graph, [low, high])
        self._operations += len(found) if relative else 0
        if self._operations > MAX_OPERATIONS:
            raise ValueError(
                f"limits with over {MAX_OPERATIONS:,} operands and operations cannot be exported"
            )
        uses = Counter(
            [low, high, *(k for *_, operands in found if type(operands) is tuple for k in operands)]
        )
        lines: list[str] = []
        constants: list[str] = []
        terms: dict[int, tuple[str, int]] = {}
        for result, operation, operands in found:
            if operation == "VARIABLE":
                terms[result] = variable(operands), _ATOM
            elif operation == "CONSTANT":
                terms[result] = f"{{{len(constants)}}}", _SIGNED
                constants.append(number(operands))
            else:
                text, _ = terms[result] = self._term(operation, [terms[each] for each in operands])
                if uses[result] > 1 or (len(text) > _LONGEST_TERM and result not in (low, high)):
                    terms[result] = f"t{len(lines)}", _ATOM
                    lines.append(f"const double t{len(lines)} = {text};")
        return "\n".join([*lines, f"*low = {terms[low][0]};", f"*high = {terms[high][0]};"]), constants

    def _results(self, j: int) -> tuple[int, int]:
        """The ids of the two limits. Both are the resting value where the variable's `when` is false."""
        plan, graph = self._plan, self._graph
        low, high = plan.limits.get(j) or map(graph.number, plan.box[j].tolist())
        if j in plan.conditions:
            rest = graph.number(plan.resting[j])
            low, high = (graph.apply("WHERE", plan.conditions[j], limit, rest) for limit in (low, high))
        return low, high

    def _term(self, operation: str, operands: list[tuple[str, int]]) -> tuple[str, int]:
        def operand(place: int, binding: int) -> str:
            text, holds = operands[place]
            return text if holds >= binding else f"({text})"

        if operation == "NEGATE":
            return f"-{operand(0, _ATOM)}", _SIGNED
        if operation in _INFIX:
            sign, binding = _INFIX[operation]
            return f"{operand(0, binding)} {sign} {operand(1, binding + 1)}", binding
        if operation in _HELPERS:
            self._arities[operation] = len(operands)
        elif operation not in _OF_MATH_H:
            raise ValueError(f"a limit uses the operation {operation.lower()}, which cannot be exported")
        name = _OF_MATH_H.get(operation) or _HELPERS[operation][0]
        return f"{name}({', '.join(text for text, _ in operands)})", _ATOM


def _spanned(indices: list[int]) -> range:
    """The shortest range that holds several rising indices."""
    return range(indices[0], indices[-1] + 1, math.gcd(*(j - indices[0] for j in indices)))


def _shared(form: str, group: Mapping[int, list[str]]) -> str:
    """Fill the statements of several variables. A constant that differs among them is read from a table."""
    span, tables, constants = _spanned(list(group)), list[str](), []
    row = f"j - {span.start}" if span.step == 1 else f"(j - {span.start}) / {span.step}"
    for k, first in enumerate(group[span.start]):
        if all(own[k] == first for own in group.values()):
            constants.append(first)
        else:
            entries = listed(group[j][k] if j in group else "0" for j in span)
            constants.append(f"c{len(tables)}[{row}]")
            tables.append(f"static const double c{len(tables)}[] = {{\n     {entries}}};\n")
    return "".join(tables) + form.format(*constants)
