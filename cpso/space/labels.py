"""Read a pandas Series or DataFrame by its labels, without importing pandas."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import Any

from cpso._checks import show

_SIDES = dict.fromkeys(["low", "lower", "lo", "lb", "min", "minimum", "left"], 0) | dict.fromkeys(
    ["high", "upper", "hi", "ub", "max", "maximum", "right", "up"], 1
)


def is_labelled(value: Any) -> bool:
    """Tell whether this is a Series or a DataFrame."""
    return hasattr(value, "iloc")


def labelled_bounds(table: Any) -> Any:
    """Return the variables of a Series or DataFrame: a dict if its labels name them, or else in order."""
    if table.ndim == 1:
        entries = table.tolist()
    else:
        sides = set().union(*map(_sides, table.columns))
        wide = len(table) == 2 and table.shape[1] != 2 and _are_names(table.columns) and len(sides) < 2
        if _side_order(table.columns) is None and (wide or _side_order(table.index)):
            table = table.T
        if table.shape[1] != 2:
            raise ValueError(
                "a DataFrame of bounds must have two columns, with the variables' names as its index, as in "
                f"frame.set_index('name')[['low', 'high']]; got the columns {show(list(table.columns))}"
            )
        entries = _cells(table)[:, _side_order(table.columns) or [0, 1]]
    return _by_label(table.index, entries, "bounds") if _are_names(table.index) else entries


def aligned(lower: Any, upper: Any) -> tuple[list[str] | None, Any, Any]:
    """Return the names that one or two Series of limits give, and the limits in the order of those names."""
    if is_labelled(lower) and is_labelled(upper) and not lower.index.equals(upper.index):
        lows, highs = _by_label(lower.index, lower, "lower"), _by_label(upper.index, upper, "upper")
        if lone := [label for label in lows | highs if label not in lows or label not in highs]:
            raise ValueError(f"lower and upper must have the same labels; only one has {show(lone)[1:-1]}")
        upper = upper.loc[lower.index]
    index = next((side.index for side in (lower, upper) if is_labelled(side)), ())
    return list(_by_label(index, index, "bounds")) if _are_names(index) else None, lower, upper


def labelled_points(table: Any, names: Sequence[str] | None, size: int, what: str) -> Any:
    """Return a dict for a Series, a list of them for a DataFrame, or an array if there are no names to match.

    `names` is None for variables that were given none.
    """
    axis = table.index if table.ndim == 1 else table.columns
    labels = list(axis)
    if len(labels) == size and set(labels) == set(range(size)):
        return table.to_numpy()[..., axis.argsort()]
    if labels == list(range(len(labels))) or (
        names is None and set(labels) != {f"x{j}" for j in range(size)}
    ):
        return table.to_numpy()
    cells = _cells(table)
    return (
        _by_label(labels, cells, what) if table.ndim == 1 else [_by_label(labels, row, what) for row in cells]
    )


def _cells(table: Any) -> Any:
    """Return the values, with None for each of pandas' ways to mark a gap."""
    return table.astype(object).where(table.notna(), None).to_numpy()


def _by_label(labels: Any, entries: Any, what: str) -> dict[Any, Any]:
    by_label = dict(zip(labels, entries, strict=True))
    if len(by_label) < len(labels):
        label, count = Counter(labels).most_common(1)[0]
        raise ValueError(f"{what} must have each label once; {show(label)} occurs {count} times")
    return by_label


def _are_names(labels: Any) -> bool:
    return len(labels) > 0 and all(isinstance(label, str) for label in labels)


def _sides(label: Any) -> set[int]:
    words = "".join(letter if letter.isalpha() else " " for letter in str(label).lower()).split()
    return {_SIDES[word] for word in words if word in _SIDES}


def _side_order(labels: Any) -> list[int] | None:
    """Return where the lower and the upper limit stand, if two labels say so, as "min" and "max" do."""
    sides = list(map(_sides, labels)) if len(labels) == 2 else []
    return [0, 1] if sides == [{0}, {1}] else [1, 0] if sides == [{1}, {0}] else None
