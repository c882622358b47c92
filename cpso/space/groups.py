"""Ready-made groups of dependent variables, to merge into a dict of bounds with `|`."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable
from itertools import accumulate
from typing import Any

from cpso._checks import show
from cpso.space.units import refuse_units
from cpso.space.variables import Limit, checked_names

MAX_SIMPLEX = 2_000


def ordered(names: Iterable[str], low: Limit, high: Limit, gap: float = 0) -> dict[str, Any]:
    """Return variables that rise from `low` to `high`, each at least `gap` above the one before.

    `low` and `high` may be expressions over other variables. Each upper limit leaves room for the gaps that
    follow, so no interval is empty.
    """
    listed = _distinct(names, "ordered")
    gap = _number(gap, "the gap of ordered()", least=0)
    low = low if isinstance(low, str) else _number(low, "the lower limit of ordered()")
    lows = [low, *(f"{_quote(name)} + {gap!r}" if gap else _quote(name) for name in listed[:-1])]
    highs: list[Any]
    if isinstance(high, str):
        highs = [f"({high}) - {k * gap!r}" if k * gap else high for k in reversed(range(len(listed)))]
    else:
        highs = _leave_room(low, _number(high, "the upper limit of ordered()"), gap, len(listed))
    return dict(zip(listed, zip(lows, highs, strict=True), strict=True))


def simplex(names: Iterable[str], total: Limit = 1) -> dict[str, Any]:
    """Return variables that are never negative and sum to `total`, which may be an expression.

    Each takes a part of what the earlier ones have left, and the last takes the rest.
    """
    listed = _distinct(names, "simplex")
    if len(listed) > MAX_SIMPLEX:
        raise ValueError(f"simplex() takes at most {MAX_SIMPLEX:,} names; got {len(listed):,}")
    whole = (
        f"({total})" if isinstance(total, str) else repr(_number(total, "the total of simplex()", least=0))
    )
    # Subtracting one at a time, always in this order, never leaves less than zero in spite of rounding.
    left = list(accumulate(map(_quote, listed[:-1]), "{} - {}".format, initial=whole))
    variables: dict[str, Any] = {name: (0, rest) for name, rest in zip(listed, left, strict=True)}
    variables[listed[-1]] = (f"max(0, {left[-1]})", left[-1])
    return variables


def _leave_room(low: float | str, high: float, gap: float, count: int) -> list[float]:
    """Return the upper limits of ordered values, so that adding `gap` to one never passes the next."""
    least = list(accumulate([gap] * (count - 1), initial=-math.inf if isinstance(low, str) else low))
    if least[-1] > high:
        raise ValueError(
            f"ordered() cannot fit {count} values with gap={gap!r} between {low!r} and {high!r}: "
            f"the upper limit must be at least {least[-1]!r}"
        )
    highs = [high]
    for floor in reversed(least[:-1]):
        limit = highs[-1] - gap
        if limit + gap > highs[-1]:
            limit = math.nextafter(limit, -math.inf)
        highs.append(max(limit, floor))
    return highs[::-1]


def _distinct(names: Iterable[str], caller: str) -> tuple[str, ...]:
    if not isinstance(names, Iterable) or isinstance(names, set | frozenset):
        raise TypeError(f"{caller}() takes a list of names, such as ['a', 'b', 'c']; got {show(names)}")
    listed = checked_names(names)
    if not listed:
        raise ValueError(f"{caller}() needs at least one name")
    name, count = Counter(listed).most_common(1)[0]
    if count > 1:
        raise ValueError(f"{caller}() takes a list of different names; {name!r} occurs {count} times")
    return listed


def _number(value: Any, what: str, least: float = -math.inf) -> float:
    refuse_units(what, value)
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number) or number < least:
        floor = f", at least {least:g}" if math.isfinite(least) else ""
        raise ValueError(f"{what} must be a finite number{floor}; got {show(value)}")
    return number


def _quote(name: str) -> str:
    """Return a name as an expression spells it."""
    return name if name.isidentifier() and "\N{MIDDLE DOT}" not in name else f"`{name}`"
