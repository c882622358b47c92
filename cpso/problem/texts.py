"""The names in an expression over outputs and variables."""

from __future__ import annotations

import re

import numpy as np

from cpso._checks import show
from cpso.expressions.graph import Graph
from cpso.expressions.syntax import ExpressionError, Subscripted, outline, postfix
from cpso.problem.constraint import Constraint
from cpso.space import Space

POINT = "x"  # all variables as an array, unless a variable or an output has that name


def names_in(text: str, what: str) -> list[str]:
    """Return the names that an expression uses. Words with nothing but spaces between them are one name."""
    try:
        outlined, operands = outline(text)
        postfix(outlined)
    except ExpressionError as error:
        if re.fullmatch(r"\w[\w ]*", text.strip()):
            return [text.strip()]
        advice = "A name with signs in it goes in backticks, as in `mass [kg]`"
        raise ValueError(f"{what} {error}. {advice}. Got {show(text)}") from None
    named = (each.name if isinstance(each, Subscripted) else each for each in operands)
    return list(dict.fromkeys(name.strip("`") for name in named if isinstance(name, str)))


def uses_outputs(constraint: Constraint, space: Space) -> bool:
    """Tell whether a constraint has to wait for the call."""
    if not isinstance(constraint.fun, str):
        return False
    try:
        ids, _ = space._plan.compiler(POINT).parse(constraint.fun.strip(), "", Graph(len(space)))
    except ValueError:
        compiler = space._plan.compiler(POINT)
        return not all(map(compiler.knows, names_in(constraint.fun, "a constraint")))
    constant = bool(np.all(np.less(ids, 0)))
    return constant and bool(names_in(constraint.fun, "a constraint"))  # an output called e, say
