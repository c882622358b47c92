"""Which variables limit which."""

from __future__ import annotations

import textwrap
from collections import defaultdict
from collections.abc import Sequence
from typing import TYPE_CHECKING, TypeAlias

from cpso.plot.canvas import BLUE, INK, ORANGE, PALE, axes
from cpso.space import Bounds, Choice, Integer, Real, Space, as_space
from cpso.space.declaration import Entry
from cpso.space.graph import components

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_Places: TypeAlias = dict[int, tuple[float, float]]
_Arrows: TypeAlias = dict[tuple[int, int], tuple[str, str]]  # the colour and line style of each

_MOST_LABELLED = 9  # columns, or rows. Past that, variables are dots
_WIDEST_LABEL = 27


def dependencies(bounds: Bounds, *, ax: Axes | None = None) -> Axes:
    """Draw each variable with its limits, and an arrow to it from each that they use.

    The arrows of a `when` are dashed, and those of a cycle orange. An array is drawn as one variable.
    """
    space = as_space(bounds)
    plan, entries = space._plan, space._plan.declared.all_entries()
    limited, switched = _between(entries, plan.limited_by), _between(entries, plan.switched_by)
    uses = {user: sorted({*limited.get(user, ()), *switched.get(user, ())}) for user in limited | switched}
    groups = list(components(len(entries), uses))
    group_of = {index: number for number, members in enumerate(groups) for index in members}
    places = _places(groups, uses)
    columns, rows = 1 + max(x for x, _ in places.values()), 1 + 2 * max(y for _, y in places.values())
    ax = axes(ax, (min(1 + 2 * columns, 16), min(0.8 + 0.95 * rows, 9)))
    arrows = {
        (used, user): (
            ORANGE if group_of[used] == group_of[user] else BLUE,
            "--" if used in switched.get(user, ()) else "-",
        )
        for user, all_used in uses.items()
        for used in all_used
    }
    draw = _draw_dots if max(columns, rows) > _MOST_LABELLED else _draw_boxes
    draw(ax, space, places, arrows)
    ax.set(xlim=(-0.55, columns - 0.45), ylim=(rows / 2 + 0.1, -rows / 2 - 0.1))
    ax.set_axis_off()
    return ax


def _between(entries: Sequence[Entry], uses: dict[int, list[int]]) -> dict[int, set[int]]:
    """Return the uses with each array as one variable, leaving out those among its own elements."""
    owner = [number for number, entry in enumerate(entries) for _ in entry.indices]
    merged = defaultdict[int, set[int]](set)
    for user, all_used in uses.items():
        merged[owner[user]] |= {
            owner[used] for used in all_used if owner[used] != owner[user] or used == user
        }
    return dict(merged)


def _places(groups: list[list[int]], uses: dict[int, list[int]]) -> _Places:
    """Put each variable right of those it uses, and as level with them as its column allows."""
    depth: dict[int, int] = {}
    columns = defaultdict[int, list[int]](list)
    for members in groups:
        column = 1 + max(
            (depth.get(used, -1) for index in members for used in uses.get(index, ())), default=-1
        )
        depth |= dict.fromkeys(members, column)
        columns[column] += members
    places: _Places = {}

    def level(index: int) -> float:
        heights = [places[used][1] for used in uses.get(index, ()) if used in places]
        return sum(heights) / max(len(heights), 1)

    for column, members in sorted(columns.items()):
        ranked = enumerate(sorted(members, key=level))
        places |= {index: (column, row - (len(members) - 1) / 2) for row, index in ranked}
    return places


def _draw_boxes(ax: Axes, space: Space, places: _Places, arrows: _Arrows) -> None:
    box = {"boxstyle": "round,pad=0.5", "facecolor": PALE, "edgecolor": BLUE}
    labels = {
        index: ax.text(*place, _label(space, index), ha="center", va="center", color=INK, size=9, bbox=box)
        for index, place in places.items()
    }
    for (used, user), (colour, dashes) in arrows.items():
        bend = 0 if places[user][0] - places[used][0] == 1 else -0.35  # around whatever stands between
        style = {"arrowstyle": "-|>", "color": colour, "connectionstyle": f"arc3,rad={bend}", "shrinkB": 3}
        ends = {"patchA": labels[used].get_bbox_patch(), "patchB": labels[user].get_bbox_patch()}
        ax.annotate("", places[user], places[used], arrowprops=style | ends | {"ls": dashes}, zorder=4)


def _draw_dots(ax: Axes, space: Space, places: _Places, arrows: _Arrows) -> None:
    from matplotlib.collections import LineCollection

    lines = [(places[used], places[user]) for used, user in arrows]
    colours, dashes = ([style[part] for style in arrows.values()] for part in (0, 1))
    ax.add_collection(LineCollection(lines, colors=colours, linestyles=dashes or "-", linewidth=0.7))
    ax.plot(*zip(*places.values(), strict=True), "o", color=INK, markersize=3)
    for index in list(places)[:: 1 + len(places) // 30]:
        ax.annotate(
            space.variables[index], places[index], (2, 5), textcoords="offset points", size=8, color=INK
        )


def _label(space: Space, index: int) -> str:
    def shown(limit: object) -> str:
        if isinstance(limit, tuple):
            return f"[{', '.join(map(shown, limit[:_WIDEST_LABEL]))}]"
        return f"{limit:g}" if isinstance(limit, float) else str(limit)

    entry = space._entries[index]
    variable = space._plan.declared.variable(entry)
    variable = Real(*variable) if isinstance(variable, tuple) else variable
    if isinstance(variable, Choice):
        text = "one of " + ", ".join(map(shown, variable.options[:_WIDEST_LABEL]))
    else:
        low = ("0" if variable.log else "-∞") if variable.low is None else shown(variable.low)
        text = f"{low} to {'∞' if variable.high is None else shown(variable.high)}"
        if isinstance(variable, Integer):
            text = f"whole, {text}" + f", step {variable.step}" * (variable.step > 1)
        text += ", log" * variable.log
    lines = [entry.name + (f" ({' x '.join(map(str, entry.shape))})" if entry.shape else "")]
    for part in (text, f"when {variable.when}" if variable.when else ""):
        lines += textwrap.wrap(part, _WIDEST_LABEL, max_lines=2, placeholder=" …")
    return "\n".join(lines).replace("$", r"\$")
