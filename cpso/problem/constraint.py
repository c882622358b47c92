"""`Constraint`: limits on the values of a function."""

from __future__ import annotations

import math
import re
import reprlib
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cpso._checks import checked_jac, flag, function, real_number
from cpso.space.units import refuse_units

SIGNS = (
    "write cpso.Constraint(fun, lower=0) for fun(x) >= 0, or cpso.Constraint(fun, upper=0) for fun(x) <= 0. "
    "Libraries disagree on the sign, so cpso does not guess"
)

_NUMBER = re.compile(r"-?[0-9]+\.?[0-9]*(e[-+]?[0-9]+)?")
_SIDES = {"<=": ["upper"], ">=": ["lower"], "==": ["lower", "upper"]}
_MIRRORED = {"<=": ">=", ">=": "<=", "==": "=="}


@dataclass(frozen=True)
class Constraint:
    """Requires `lower <= fun(x) <= upper`. Inequalities hold exactly wherever the objective is called.

    fun:        returns a number, or a fixed count of them. NaN is a violation. A text, such as "a * b", or a
                `cpso.formula` is compiled. A text such as "a * b <= 4" or "1 <= a * b <= 4" needs no
                further limit
    lower:      one limit, or one for each value; None or an infinity for none
    upper:      likewise. Where it equals `lower`, the value is an equality
    tol:        the largest violation of an equality that counts as none, in the units of `fun`.
                None: 1e-8, but at most a millionth of the values' size, and at least 1e-12 of the limit
    jac:        a function that gives the (m, d) derivatives and is called as `fun` is, or True if `fun`
                returns its values and those. A text or a formula needs none
    args:       further arguments of `fun`. The objective's `args` are not passed on
    vectorized: `fun` takes an (n, d) array and returns shape (n,) or (n, m). None: as the objective does
    keywords:   `fun` takes the variables by name. None: as the objective does, if `fun` has those names
    """

    fun: Callable[..., Any] | str
    lower: ArrayLike | None = None
    upper: ArrayLike | None = None
    _: KW_ONLY
    tol: float | None = None
    jac: Callable[..., Any] | bool | None = None
    args: Any = ()
    vectorized: bool | None = None
    keywords: bool | None = None

    def __post_init__(self) -> None:
        """Check the fields, and store the limits as floats or tuples of them."""
        if not isinstance(self.fun, str):
            function("a constraint's fun", self.fun)
        elif self.lower is None and self.upper is None:
            vars(self).update(_read_comparison(self.fun))
        if self.lower is None and self.upper is None:
            raise ValueError(f"a constraint needs a limit: {SIGNS}")
        jac = checked_jac(self.jac, "a constraint's jac") or None
        if jac and isinstance(self.fun, str):
            raise TypeError("a text has exact derivatives of its own, so leave out jac")
        lower, upper = _limit("lower", self.lower, -math.inf), _limit("upper", self.upper, math.inf)
        got = f"got lower={reprlib.repr(lower)}, upper={reprlib.repr(upper)}"
        if isinstance(lower, tuple) and isinstance(upper, tuple) and len(lower) != len(upper):
            raise ValueError(f"a constraint needs as many lower limits as upper ones; {got}")
        if np.greater(lower, upper).any():
            raise ValueError(f"a constraint's lower limit must not lie above its upper one; {got}")
        vars(self).update(
            lower=lower,
            upper=upper,
            tol=None if self.tol is None else real_number("a constraint's tol", self.tol, 0),
            jac=jac,
            args=self.args if isinstance(self.args, tuple) else (self.args,),
            vectorized=None if self.vectorized is None else flag("vectorized", self.vectorized),
            keywords=None if self.keywords is None else flag("keywords", self.keywords),
        )

    def _rows(self, what: str, width: int, truth: bool = False) -> NDArray[np.float64]:
        """Return the lower limit, the upper one and the tolerance of each value. NaN stands for the default.

        A `truth`, as from `x[0] > 1`, is refused under limits that its True and its False both meet.
        """
        rows = np.full((3, width), np.nan if self.tol is None else self.tol)
        for row, limit in zip(rows, (self.lower, self.upper), strict=False):
            if isinstance(limit, tuple) and len(limit) != width:
                raise ValueError(f"{what} has {len(limit)} limits, but returned {width} values for a point")
            row[:] = limit
        if truth and (rows[0] <= 0).all() and (rows[1] >= 1).all():
            raise TypeError(
                f"{what} returned True or False, and both lie within its limits. Return a number that "
                "shows how far a point is from valid, as x[0] - 1 does for x[0] >= 1; or pass lower=1"
            )
        return rows

    def _separated(self) -> list[Constraint]:
        """Return a constraint for each comparison in its text, so that each shows how far a point is off."""
        return [replace(self, **fields) for fields in vars(self).get("_comparisons", ())] or [self]


def _read_comparison(text: str) -> dict[str, Any]:
    """Return the fields that a text such as "a + b <= 4" stands for, or none if it is no comparison."""
    from cpso.expressions.syntax import split_comparisons

    links = split_comparisons(text)
    if any(sign not in _SIDES for _, sign, _ in links):
        raise ValueError(
            f"a constraint compares with <=, >= or ==, since its limit is valid too; got {text!r}"
        )
    if len(links) < 2:
        return _fields(*links[0]) if links else {}
    found: list[dict[str, Any]] = []
    for left, sign, right in links:
        fields = (
            _fields(right, _MIRRORED[sign], left) if _NUMBER.fullmatch(left) else _fields(left, sign, right)
        )
        if found and found[-1].keys() & fields.keys() == {"fun"} and found[-1]["fun"] == fields["fun"]:
            found[-1] |= fields  # the two ends of a range
        else:
            found.append(fields)
    if len(found) == 1:
        return found[0]
    return {"lower": 1.0, "_comparisons": [{"lower": None, "upper": None} | fields for fields in found]}


def _fields(left: str, sign: str, right: str) -> dict[str, Any]:
    if _NUMBER.fullmatch(right):
        return {"fun": left, **dict.fromkeys(_SIDES[sign], float(right))}
    return {"fun": f"{left} - ({right})", **dict.fromkeys(_SIDES[sign], 0.0)}


def _limit(side: str, value: Any, none: float) -> float | tuple[float, ...]:
    refuse_units(f"a constraint's {side} limit", value)
    wanted = (
        f"a constraint's {side} limit must be a number or a sequence of numbers, with None or {none} for no "
        f"limit; got {reprlib.repr(value)}"
    )
    try:
        entries = np.ravel(np.array(value, object)).tolist()
        limits = tuple(none if entry is None else float(entry) for entry in entries)
    except (TypeError, ValueError):
        raise TypeError(wanted) from None
    if any(math.isnan(limit) or limit == -none for limit in limits):
        raise ValueError(wanted)
    return limits[0] if len(limits) == 1 else limits
