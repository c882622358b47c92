"""The grammar of limits: tokens, and the order in which their operations apply.

Python's parser sees only an outline of a limit, in which every name and number is a blank. So a variable may
be called `lambda`, no text of the user's reaches `ast`, and the many like limits of a chain are parsed once.
"""

from __future__ import annotations

import ast
import re
from functools import lru_cache

MAX_LENGTH = 100_000
MAX_BRACKETS = 100
MAX_DEPTH = 200

FUNCTIONS = ("min", "max", "abs", "sqrt", "exp", "log", "sin", "cos", "tan", "floor", "ceil")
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
}
_DIGITS = "[0-9]+(?:_[0-9]+)*"
# A name is whatever lies between spaces and punctuation, so the marks of any script belong to it.
TOKEN = re.compile(
    rf"(?P<number>(?:{_DIGITS}(?:\.(?:{_DIGITS})?)?|\.{_DIGITS})(?:[eE][-+\N{{MINUS SIGN}}]?[0-9]+)?)"
    rf"|(?P<name>`[^`]+`|[^\s!-/:-@\[-^`{{-~{''.join(PRINTED)}]+)"
    r"|(?P<sign>\*\*|\S)"
)

_SIGNS = frozenset(["+", "-", "*", "/", "**", "(", ")", ","])
# Sums are written as chains of comparisons, which `ast` keeps flat: their length then costs no recursion.
_CHAINED = {"+": "<", "-": ">"}
_BINARY: dict[type, str] = {
    ast.Lt: "ADD",
    ast.Gt: "SUBTRACT",
    ast.Mult: "MULTIPLY",
    ast.Div: "DIVIDE",
    ast.Pow: "POWER",
}
_MALFORMED = "is not a well-formed expression"
_TOO_DEEP = f"nests more than {MAX_DEPTH} operations"


class ExpressionError(ValueError):
    """What is wrong with a limit, worded to follow "the upper limit of 'x'"."""


def outline(text: str) -> tuple[str, list[str | float]]:
    """Return a limit with a blank for each name and number, and those names and numbers in order."""
    if len(text) > MAX_LENGTH:
        raise ExpressionError(f"has {len(text):,} characters; at most {MAX_LENGTH:,} are accepted")
    parts: list[str] = []
    operands: list[str | float] = []
    brackets = 0
    for number, name, printed in TOKEN.findall(text):
        if not printed:
            parts.append(BLANK)
            operands.append(name or float(number.replace("\N{MINUS SIGN}", "-")))
            continue
        sign = PRINTED.get(printed, printed)
        previous = parts[-1] if parts else ""
        if sign not in _SIGNS:
            raise ExpressionError(f"uses {sign!r}, which is not allowed")
        if sign == "(" and previous == BLANK and isinstance(function := operands[-1], str):
            if function not in FUNCTIONS:
                raise ExpressionError(f"calls {function[:60]!r}, which is not a function")
            parts[-1] = function
            operands.pop()
        brackets += (sign == "(") - (sign == ")")
        if brackets > MAX_BRACKETS:
            raise ExpressionError(f"nests more than {MAX_BRACKETS} brackets")
        parts.append(_CHAINED.get(sign, sign) if previous in (BLANK, ")") else sign)
    if brackets:
        raise ExpressionError("has brackets that do not match")
    return " ".join(parts), operands


@lru_cache(maxsize=32)
def postfix(outlined: str) -> tuple[str, ...]:
    """Return the blanks and operations of an outline in the order in which a stack machine runs them."""
    try:
        tree = ast.parse(outlined, mode="eval").body
    except SyntaxError:
        raise ExpressionError(_MALFORMED) from None
    except (RecursionError, MemoryError):  # The parser's two ways to say that its stack is full.
        raise ExpressionError(_TOO_DEEP) from None
    steps: list[str] = []
    pending: list[tuple[ast.expr | str, int]] = [(tree, 0)]
    while pending:
        node, depth = pending.pop()
        if isinstance(node, str):
            steps.append(node)
        elif isinstance(node, ast.Name):
            steps.append(BLANK)
        elif depth >= MAX_DEPTH:
            raise ExpressionError(_TOO_DEEP)
        else:
            pending += [(part, depth + 1) for part in reversed(_parts(node))]
    return tuple(steps)


def _parts(node: ast.expr) -> list[ast.expr | str]:
    """Return the arguments and operations of one node, in postfix order."""
    match node:
        case ast.Compare(first, signs, terms):
            pairs = zip(terms, signs, strict=True)
            return [first, *(part for term, sign in pairs for part in _then(term, _BINARY[type(sign)]))]
        case ast.BinOp(left, sign, right) if type(sign) in _BINARY:
            return [left, right, _BINARY[type(sign)]]
        case ast.UnaryOp(sign, operand):
            return [operand, "NEGATE"] if isinstance(sign, ast.USub) else [operand]
        case ast.Call(ast.Name("min" | "max" as name), arguments, []):
            if len(arguments) < 2:
                raise ExpressionError(f"calls {name}(), which takes two or more arguments, with fewer")
            return [arguments[0], *(part for other in arguments[1:] for part in _then(other, name.upper()))]
        case ast.Call(ast.Name(name), arguments, []) if name in FUNCTIONS:
            if len(arguments) != 1:
                raise ExpressionError(f"calls {name}(), which takes one argument, with {len(arguments)}")
            return _then(arguments[0], name.upper())
    raise ExpressionError(_MALFORMED)


def _then(argument: ast.expr, operation: str) -> list[ast.expr | str]:
    return [argument, operation]
