"""The grammar of expressions: tokens, and the order of their operations. It is a part of Python's.

The parser sees only an outline, in which every name, number and quoted text is a blank. So a variable may be
called `lambda`, and the many like limits of a chain are parsed once.
"""

from __future__ import annotations

import re
from functools import lru_cache
from typing import NamedTuple, TypeAlias

from cpso.expressions.operations import OPERATIONS, SPELLINGS

MAX_LENGTH = 100_000
MAX_BRACKETS = 100
MAX_DEPTH = 200
MAX_STEPS = 1_000_000

REDUCTIONS = ("sum", "prod", "mean", "min", "max")
KEYWORDS = frozenset(["if", "else", "and", "or", "not", "in"])
# The functions of `derived.py`, and how many arguments each takes.
DERIVED = dict.fromkeys(["std", "var", "median", "norm", "rms", "ptp", "diff", "len"], 1)
DERIVED |= dict.fromkeys(["real", "imag", "angle", "phase", "conj"], 1) | {"quantile": 2, "percentile": 2}
FUNCTIONS = (
    *(word for word in SPELLINGS if word.isidentifier() and word not in KEYWORDS),
    *REDUCTIONS[:3],
    *DERIVED,
)
BLANK = "_"

# Signs as a word processor or a paper prints them.
PRINTED = {
    "\N{MINUS SIGN}": "-",
    "\N{EN DASH}": "-",
    "\N{HYPHEN}": "-",
    "\N{NON-BREAKING HYPHEN}": "-",
    "\N{MULTIPLICATION SIGN}": "*",
    "\N{MIDDLE DOT}": "*",
    "\N{DOT OPERATOR}": "*",
    "\N{ASTERISK OPERATOR}": "*",
    "\N{DIVISION SIGN}": "/",
    "\N{DIVISION SLASH}": "/",
    "\N{LESS-THAN OR EQUAL TO}": "<=",
    "\N{GREATER-THAN OR EQUAL TO}": ">=",
    "\N{NOT EQUAL TO}": "!=",
}
_DIGITS = "[0-9]+(?:_[0-9]+)*"
# A name is whatever lies between spaces and punctuation, so the marks of any script belong to it.
TOKEN = re.compile(
    rf"(?P<number>(?:{_DIGITS}(?:\.(?:{_DIGITS})?)?|\.{_DIGITS})(?:[eE][-+\N{{MINUS SIGN}}]?[0-9]+)?(?:j\b)?)"
    rf"|(?P<name>`[^`]+`|[^\s!-/:-@\[-^`{{-~{''.join(PRINTED)}]+)"
    r"""|(?P<quoted>'[^']*'|"[^"]*")"""
    r"|(?P<subscript>(?<=[^\s!-/:-@\[\\^{-~])(?<!\bin)\[[-0-9 ,:]+\])"
    r"|(?P<sign>\*\*|//|[<>=!]=|\S)"
)

# How tightly each sign binds.
_CONDITIONAL, _NOT, _COMPARISON, _SUM, PREFIX = 1, 4, 5, 6, 8
BINDING = {"if": _CONDITIONAL, "or": 2, "and": 3, "+": _SUM, "-": _SUM, "**": 9}
BINDING |= dict.fromkeys(["<", "<=", ">", ">=", "==", "!=", "in", "not"], _COMPARISON)
BINDING |= dict.fromkeys(["*", "/", "//", "%"], 7)
_SIGNS = frozenset([*BINDING, *"(),"])
_CLOSING = {"(": ")", "[": "]"}
_MALFORMED = "is not a well-formed expression"
_TOO_DEEP = f"nests more than {MAX_DEPTH} operations"


class ExpressionError(ValueError):
    """What is wrong with an expression, worded to follow "the upper limit of 'x'"."""


class Quoted(NamedTuple):
    """Text in quotes, which names an option of a Choice."""

    text: str


class Subscripted(NamedTuple):
    """A name and what follows it in square brackets, as in `w[1][2:]`."""

    name: str
    subscripts: tuple[str, ...]


Operand: TypeAlias = str | float | complex | Quoted | Subscripted
Step: TypeAlias = int | str  # The number of a blank, a key of OPERATIONS, or one of REDUCTIONS or DERIVED


def outline(text: str, not_is_a_name: bool = False) -> tuple[str, list[Operand]]:
    """Return an expression with a blank for each operand, and those operands in order."""
    if len(text) > MAX_LENGTH:
        raise ExpressionError(f"has {len(text):,} characters; at most {MAX_LENGTH:,} are accepted")
    parts: list[str] = []
    operands: list[Operand] = []
    brackets = 0
    for number, name, quoted, subscript, printed in TOKEN.findall(text):
        previous = parts[-1] if parts else ""
        if name in KEYWORDS and (
            previous in (BLANK, ")", "]")
            or (previous, name) == ("not", "in")
            or (name == "not" and not not_is_a_name)
        ):
            parts.append(name)
        elif subscript:
            operands.append(_subscripted(operands.pop() if previous == BLANK else 0.0, subscript))
        elif not printed:
            parts.append(BLANK)
            operands.append(Quoted(quoted[1:-1]) if quoted else name or _number(number.replace("−", "-")))
        else:
            sign = PRINTED.get(printed, printed)
            if sign not in _SIGNS and (previous, sign) != ("in", "[") and not (sign == "]" and brackets):
                raise ExpressionError(f"uses {sign!r}, which is not allowed")
            if sign == "(" and previous == BLANK and isinstance(function := operands[-1], str):
                if function not in FUNCTIONS:
                    raise ExpressionError(f"calls {function[:60]!r}, which is not a function")
                parts[-1] = function
                operands.pop()
            brackets += (sign in "([") - (sign in ")]")
            if brackets > MAX_BRACKETS:
                raise ExpressionError(f"nests more than {MAX_BRACKETS} brackets")
            parts.append(sign)
    if brackets:
        raise ExpressionError("has brackets that do not match")
    return " ".join(parts), operands


def _number(text: str) -> float | complex:
    return complex(text) if text.endswith("j") else float(text)


def _subscripted(operand: Operand, subscript: str) -> Subscripted:
    if isinstance(operand, Subscripted):
        return Subscripted(operand.name, (*operand.subscripts, subscript[1:-1]))
    if not isinstance(operand, str):
        raise ExpressionError("uses '[', which may only follow the name of an array")
    return Subscripted(operand, (subscript[1:-1],))


def split_comparisons(text: str) -> list[tuple[str, str, str]]:
    """Return the left side, the sign and the right side of each comparison that a text requires.

    They may be chained, or joined by `and`. Any other text has none.
    """
    brackets, start, sides, signs = 0, 0, [], []
    for token in TOKEN.finditer(text):
        part = PRINTED.get(token[0], token[0])
        brackets += (part == "(") - (part == ")")
        if not brackets and BINDING.get(part, _SUM) <= _COMPARISON:
            sides.append(text[start : token.start()].strip())
            signs.append(part)
            start = token.end()
    sides.append(text[start:].strip())
    bare = "and and" in " ".join(["and", *signs, "and"])  # a part that compares nothing
    if bare or KEYWORDS.intersection(signs) - {"and"}:
        return []
    return [link for link in zip(sides, signs, sides[1:], strict=False) if link[1] != "and"]


@lru_cache(maxsize=32)
def postfix(outlined: str) -> tuple[Step, ...]:
    """Return the blanks and operations of an outline in the order in which a stack machine runs them."""
    parser = _Parser(outlined)
    tree = parser.expression(0, 0)
    parser.expect("")
    return tuple(tree.steps)


class _Tree(NamedTuple):
    steps: list[Step]
    depth: int


def _joined(step: str, first: _Tree, *others: _Tree, chained: bool = False) -> _Tree:
    """Return an operation on trees, of which the first is used up. A chain, such as a sum, counts as one."""
    depth = max([first.depth + (not chained), *(other.depth + 1 for other in others)])
    if depth > MAX_DEPTH:
        raise ExpressionError(_TOO_DEEP)
    for other in others:
        first.steps.extend(other.steps)
    first.steps.append(step)
    if len(first.steps) > MAX_STEPS:
        raise ExpressionError("is too large once its comparisons are written out")
    return _Tree(first.steps, depth)


class _Parser:
    """Precedence climbing. `level` counts the calls under way, so that no text can exhaust Python's stack."""

    def __init__(self, outlined: str) -> None:
        self.parts = ["", *reversed(outlined.split())]
        self.blanks = 0

    def accept(self, part: str) -> bool:
        found = self.parts[-1] == part
        if found:
            self.parts.pop()
        return found

    def expect(self, part: str) -> None:
        if not self.accept(part):
            raise ExpressionError(_MALFORMED)

    def expression(self, binding: int, level: int) -> _Tree:
        """Read on for as long as the signs bind more tightly than `binding`."""
        if level > MAX_DEPTH + MAX_BRACKETS:
            raise ExpressionError(_TOO_DEEP)
        tree, previous = self.operand(binding, level + 1), 0
        while (own := BINDING.get(self.parts[-1], 0)) > binding:
            if own == _COMPARISON:
                tree = self.comparisons(tree, level + 1)
            elif (sign := self.parts.pop()) == "if":
                condition = self.expression(own, level + 1)
                self.expect("else")
                tree = _joined("WHERE", condition, tree, self.expression(0, level + 1))
            else:
                right = self.expression(PREFIX if sign == "**" else own, level + 1)
                tree = _joined(SPELLINGS[sign], tree, right, chained=own == previous <= _SUM)
            previous = own
        return tree

    def operand(self, binding: int, level: int) -> _Tree:
        part = self.parts.pop()
        if part == BLANK:
            self.blanks += 1
            return _Tree([self.blanks - 1], 0)
        if part == "(":
            tree = self.expression(0, level)
            self.expect(")")
            return tree
        if part in ("+", "-"):
            tree = self.expression(PREFIX, level)
            return _joined("NEGATE", tree) if part == "-" else tree
        if part == "not" and binding <= _NOT:
            return _joined("NOT", self.expression(_NOT, level))
        if part in FUNCTIONS:
            return _call(part, self.listed(level))
        raise ExpressionError(_MALFORMED)

    def listed(self, level: int) -> list[_Tree]:
        if self.parts[-1] not in _CLOSING:
            raise ExpressionError(_MALFORMED)
        closing, trees = _CLOSING[self.parts.pop()], []
        while not self.accept(closing):
            trees.append(self.expression(0, level + 1))
            if self.parts[-1] != closing:
                self.expect(",")
        return trees

    def comparisons(self, left: _Tree, level: int) -> _Tree:
        """Read `a < b <= c` as `a < b and b <= c`, and `a in (b, c)` as `a == b or a == c`."""
        links = []
        while BINDING.get(self.parts[-1]) == _COMPARISON:
            denied = self.accept("not")
            if self.accept("in"):
                options = self.listed(level + 1)
                if len(options) * len(left.steps) > MAX_STEPS or BINDING.get(self.parts[-1]) == _COMPARISON:
                    raise ExpressionError(_MALFORMED)
                found = _chain("OR", [_compared("EQUAL", left, option) for option in options])
                links.append(_joined("NOT", found) if denied else found)
            elif denied:
                raise ExpressionError(_MALFORMED)
            else:
                sign, right = self.parts.pop(), self.expression(_COMPARISON, level + 1)
                links.append(_compared(SPELLINGS[sign], left, right))
                left = right
        return _chain("AND", links)


def _compared(step: str, left: _Tree, right: _Tree) -> _Tree:
    return _joined(step, _Tree(left.steps.copy(), left.depth), right)


def _chain(step: str, trees: list[_Tree]) -> _Tree:
    if not trees:
        raise ExpressionError(_MALFORMED)
    tree = trees[0]
    for index, other in enumerate(trees[1:]):
        tree = _joined(step, tree, other, chained=index > 0)
    return tree


def _call(name: str, arguments: list[_Tree]) -> _Tree:
    if name in REDUCTIONS and len(arguments) == 1:
        return _joined(name, arguments[0])
    if name in ("min", "max"):
        return _chain(SPELLINGS[name], arguments)
    arity = OPERATIONS[SPELLINGS[name]].arity if name in SPELLINGS else DERIVED.get(name, 1)
    if len(arguments) != arity:
        wanted = ("one argument", "two arguments", "three arguments")[arity - 1]
        raise ExpressionError(f"calls {name}(), which takes {wanted}, with {len(arguments)}")
    return _joined(SPELLINGS.get(name, name), *arguments)
