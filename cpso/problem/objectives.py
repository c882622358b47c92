"""`objectives=`, checked."""

from __future__ import annotations

from collections.abc import Mapping
from numbers import Integral
from typing import Any, NamedTuple

from cpso._checks import one_of, show, whole_number
from cpso._core.solvers.pareto.smpso import MOST_OBJECTIVES
from cpso.problem.returns import VALUE

_SIGNS = {"min": 1.0, "max": -1.0, "minimize": 1.0, "maximize": -1.0}
_LARGEST_SIZE = 10_000


class Objectives(NamedTuple):
    """Without `expressions`, they are all that the function returns. Without `signs`, all are minimized."""

    expressions: tuple[str, ...] | None
    signs: tuple[float, ...] | None
    size: int

    @classmethod
    def checked(cls, given: Any, size: Any) -> Objectives:
        """Read senses by expression, a list of expressions or of senses, a count, or None."""
        size = whole_number("size", size, 1)
        if size > _LARGEST_SIZE:
            raise ValueError(f"size must be at most {_LARGEST_SIZE:,}; got {size:,}")
        if given is None or given is ...:
            return cls(None, None, size)
        if isinstance(given, Integral):
            check_count(int(given))
            given = ["min"] * int(given)
        if not isinstance(given, Mapping | list | tuple) or not all(isinstance(n, str) and n for n in given):
            raise TypeError(
                "objectives must say what to do with each output, as in {'mass': 'min', 'power': 'max'}; "
                f"got {show(given)}"
            )
        check_count(len(given))
        if not isinstance(given, Mapping):
            if all(word.lower() in _SIGNS for word in given):
                return cls(None, tuple(_SIGNS[word.lower()] for word in given), size)
            if len(set(given)) < len(given):
                raise ValueError(f"objectives must differ; got {show(given)}")
            given = dict.fromkeys(given, "min")
        signs = [_SIGNS[one_of(f"the sense of {name!r}", word, _SIGNS)] for name, word in given.items()]
        return cls(tuple(given), tuple(signs), size)

    def as_given(self) -> Any:
        """Return the plain data that `checked` reads as these."""
        words = None if self.signs is None else ["min" if sign > 0 else "max" for sign in self.signs]
        return words if self.expressions is None else dict(zip(self.expressions, words or (), strict=True))


def check_count(count: int) -> None:
    """Refuse too few objectives, or too many."""
    if count < 2:
        raise ValueError(f"a front needs at least 2 objectives; got {count}. For one, use minimize")
    if count > MOST_OBJECTIVES:
        raise ValueError(f"a front may have {MOST_OBJECTIVES} objectives at most; got {count:,}")


def positional_names(count: int) -> tuple[str, ...]:
    """Return what the values of a sequence are called, as in a log."""
    return tuple(f"{VALUE}[{j}]" for j in range(count))
