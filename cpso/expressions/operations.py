"""The table of operations, from which the parser, the tracer and the interval arithmetic all work."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from typing import NamedTuple

from cpso._core.kernels.program import Op
from cpso.expressions import intervals
from cpso.expressions.intervals import EVERYTHING, POSITIVE, Interval, deny, equal, less, rising, where


class Operation(NamedTuple):
    """One instruction of the kernels."""

    arity: int
    on_numbers: Callable[..., float]
    on_intervals: Callable[..., Interval]
    spellings: str = ""  # In text; the first is the usual one
    ufunc: str = ""  # NumPy's name for it


def _rising(function: Callable[[float], float], spellings: str, domain: Interval = EVERYTHING) -> Operation:
    return Operation(1, function, rising(function, domain), spellings, spellings.split()[0])


def _whole(function: Callable[[float], int]) -> Callable[[float], float]:
    return lambda x: float(function(x)) if math.isfinite(x) else x


_UNIT = (-1.0, 1.0)

# The keys are the names of the kernels' `Op`.
OPERATIONS = {
    "WHERE": Operation(3, lambda condition, a, b: a if condition else b, where, "where"),
    "ADD": Operation(2, operator.add, intervals.add, "+", "add"),
    "SUBTRACT": Operation(
        2, operator.sub, lambda a, b: intervals.add(a, intervals.negate(b)), "-", "subtract"
    ),
    "MULTIPLY": Operation(2, operator.mul, intervals.multiply, "*", "multiply"),
    "DIVIDE": Operation(2, operator.truediv, intervals.divide, "/", "divide"),
    "MIN": Operation(2, min, lambda a, b: (min(a[0], b[0]), min(a[1], b[1])), "min minimum", "minimum"),
    "MAX": Operation(2, max, lambda a, b: (max(a[0], b[0]), max(a[1], b[1])), "max maximum", "maximum"),
    "LESS": Operation(2, operator.lt, less, "<", "less"),
    "LESS_EQUAL": Operation(2, operator.le, lambda a, b: deny(less(b, a)), "<=", "less_equal"),
    "GREATER": Operation(2, operator.gt, lambda a, b: less(b, a), ">", "greater"),
    "GREATER_EQUAL": Operation(2, operator.ge, lambda a, b: deny(less(a, b)), ">=", "greater_equal"),
    "EQUAL": Operation(2, operator.eq, equal, "==", "equal"),
    "NOT_EQUAL": Operation(2, operator.ne, lambda a, b: deny(equal(a, b)), "!=", "not_equal"),
    "AND": Operation(2, lambda a, b: a and b, lambda a, b: where(a, b, (0.0, 0.0)), "and"),
    "OR": Operation(2, lambda a, b: a or b, lambda a, b: where(a, a, b), "or"),
    "REMAINDER": Operation(2, operator.mod, intervals.remainder, "%", "remainder"),
    "FLOOR_DIVIDE": Operation(2, operator.floordiv, intervals.floor_divide, "//", "floor_divide"),
    "COPYSIGN": Operation(2, math.copysign, intervals.copysign, "copysign", "copysign"),
    # The product of the chain rule. It is 0 if either factor is, so a branch not taken spreads no NaN.
    "CHAIN": Operation(2, lambda a, b: a * b if a and b else 0.0, intervals.multiply),
    "POWER": Operation(2, math.pow, intervals.power, "** pow", "power"),
    "ARCTAN2": Operation(2, math.atan2, lambda a, b: (-math.pi, math.pi), "arctan2 atan2", "arctan2"),
    "HYPOT": Operation(2, math.hypot, intervals.hypot, "hypot", "hypot"),
    "NEGATE": Operation(1, operator.neg, intervals.negate, "", "negative"),
    "SQUARE": Operation(1, lambda x: x * x, intervals.square, "square", "square"),
    "ABS": Operation(1, abs, intervals.magnitude, "abs fabs", "absolute"),
    "SQRT": _rising(math.sqrt, "sqrt", POSITIVE),
    "NOT": Operation(1, operator.not_, deny, "not", "logical_not"),
    "SIGN": _rising(lambda x: math.copysign(1.0, x) if x else 0.0, "sign"),
    "FLOOR": _rising(intervals.floor, "floor"),
    "CEIL": _rising(intervals.ceil, "ceil"),
    "RINT": _rising(_whole(round), "rint round"),
    "TRUNC": _rising(_whole(math.trunc), "trunc"),
    "EXP": _rising(math.exp, "exp"),
    "EXP2": _rising(math.exp2, "exp2"),
    "EXPM1": _rising(math.expm1, "expm1"),
    "LOG": _rising(math.log, "log", POSITIVE),
    "LOG2": _rising(math.log2, "log2", POSITIVE),
    "LOG10": _rising(math.log10, "log10", POSITIVE),
    "LOG1P": _rising(math.log1p, "log1p", (-1.0, math.inf)),
    "SIN": Operation(1, math.sin, intervals.wave(math.sin, math.pi / 2), "sin", "sin"),
    "COS": Operation(1, math.cos, intervals.wave(math.cos, 0.0), "cos", "cos"),
    "TAN": Operation(1, math.tan, intervals.tangent, "tan", "tan"),
    "ARCSIN": _rising(math.asin, "arcsin asin", _UNIT),
    "ARCCOS": Operation(1, math.acos, intervals.arccos, "arccos acos", "arccos"),
    "ARCTAN": _rising(math.atan, "arctan atan"),
    "SINH": _rising(math.sinh, "sinh"),
    "COSH": Operation(1, math.cosh, lambda a: rising(math.cosh)(intervals.magnitude(a)), "cosh", "cosh"),
    "TANH": _rising(math.tanh, "tanh"),
    "ARCSINH": _rising(math.asinh, "arcsinh asinh"),
    "ARCCOSH": _rising(math.acosh, "arccosh acosh", (1.0, math.inf)),
    "ARCTANH": _rising(math.atanh, "arctanh atanh", _UNIT),
    "CBRT": _rising(math.cbrt, "cbrt"),
}

# The operations that give truths, and whole numbers, whatever they are given. They have no derivative.
TRUTHS = frozenset(["LESS", "LESS_EQUAL", "GREATER", "GREATER_EQUAL", "EQUAL", "NOT_EQUAL", "NOT"])
WHOLES = frozenset(["FLOOR", "CEIL", "RINT", "TRUNC", "SIGN", "FLOOR_DIVIDE"])
# Those that give truths if they are given truths, and those that at least keep whole numbers whole
KEEP_TRUTHS = frozenset(["WHERE", "AND", "OR", "MIN", "MAX", "MULTIPLY", "SQUARE", "ABS"])
KEEP_WHOLES = frozenset(["ADD", "SUBTRACT", "NEGATE", "REMAINDER"])

# Rough processor cycles for a band of eight numbers. A node without an operation counts as "".
CYCLES = {name: 30 if Op[name] >= Op.EXP else 2 for name in OPERATIONS} | {"": 8}
CYCLES |= {"DIVIDE": 10, "SQRT": 16, "POWER": 100, "ARCTAN2": 50, "REMAINDER": 200, "FLOOR_DIVIDE": 200}

SPELLINGS = {word: name for name, operation in OPERATIONS.items() for word in operation.spellings.split()}
