"""Which variables limit which."""

from __future__ import annotations

import textwrap
from collections import defaultdict
from typing import TYPE_CHECKING, TypeAlias

from cpso.plot.canvas import BLUE, INK, ORANGE, PALE, axes
from cpso.space import Bounds, Choice, Integer, Space, as_space
from cpso.space.graph import components

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_Places: TypeAlias = dict[int, tuple[float, float]]
_Arrows: TypeAlias = dict[tuple[int, int], str]  # the colour of each

_MOST_LABELLED = 9  # columns, or rows. Past that, variables are dots
_WIDEST_LABEL = 27


def dependencies(bounds: Bounds, *, ax: Axes | None = None) -> Axes:
    """Draw each variable with its limits, and an arrow to it from each that they use. Cycles are orange."""
    space = as_space(bounds)
    uses = _uses(space)
    groups = list(components(len(space), uses))
    group_of = {index: number for number, members in enumerate(groups) for index in members}
    places = _places(groups, uses)
    columns, rows = 1 + max(x for x, _ in places.values()), 1 + 2 * max(y for _, y in places.values())
    ax = axes(ax, (min(1 + 2 * columns, 16), min(0.8 + 0.95 * rows, 9)))
    arrows = {
        (used, user): ORANGE if group_of[used] == group_of[user] else BLUE
        for user, all_used in uses.items()
        for used in all_used
    }
    draw = _draw_dots if max(columns, rows) > _MOST_LABELLED else _draw_boxes
    draw(ax, space, places, arrows)
    ax.set(xlim=(-0.55, columns - 0.45), ylim=(rows / 2 + 0.1, -rows / 2 - 0.1))
    ax.set_axis_off()
    return ax


def _uses(space: Space) -> dict[int, list[int]]:
    compiler, uses = space._plan.compiler(), defaultdict[int, set[int]](set)
    for (index, _), text in space._plan.declared.texts.items():
        uses[index] |= {int(operand) for name, operand in compiler.compile(text, "") if name == "VARIABLE"}
    return {index: sorted(used) for index, used in uses.items()}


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
    for (used, user), colour in arrows.items():
        bend = 0 if places[user][0] - places[used][0] == 1 else -0.35  # around whatever stands between
        style = {"arrowstyle": "-|>", "color": colour, "connectionstyle": f"arc3,rad={bend}", "shrinkB": 3}
        ends = {"patchA": labels[used].get_bbox_patch(), "patchB": labels[user].get_bbox_patch()}
        ax.annotate("", places[user], places[used], arrowprops=style | ends, zorder=4)


def _draw_dots(ax: Axes, space: Space, places: _Places, arrows: _Arrows) -> None:
    from matplotlib.collections import LineCollection

    ax.add_collection(
        LineCollection(
            [(places[a], places[b]) for a, b in arrows], colors=list(arrows.values()), linewidth=0.7
        )
    )
    ax.plot(*zip(*places.values(), strict=True), "o", color=INK, markersize=3)
    for index in list(places)[:: 1 + len(places) // 30]:
        ax.annotate(space.names[index], places[index], (2, 5), textcoords="offset points", size=8, color=INK)


def _label(space: Space, index: int) -> str:
    def shown(limit: object) -> str:
        return f"{limit:g}" if isinstance(limit, float) else str(limit)

    match space._plan.declared.variable(space._entries[index]):
        case Choice(options=options):
            text = "one of " + ", ".join(map(shown, options[:_WIDEST_LABEL]))
        case Integer(low=low, high=high):
            text = f"whole, {shown(low)} to {shown(high)}"
        case variable:
            text = " to ".join(map(shown, variable))
    lines = [space.names[index], *textwrap.wrap(text, _WIDEST_LABEL, max_lines=2, placeholder=" …")]
    return "\n".join(lines).replace("$", r"\$")
