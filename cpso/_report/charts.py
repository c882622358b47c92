"""Charts as inline SVG. Places are percentages, so a chart takes any width and its text keeps its size."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from html import escape
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpso._report.calls import counted
from cpso._report.scales import Scale

_Array = NDArray[np.float64]

_MOST_MARKS = 600  # of one kind in one chart
_CHARACTERS = 36  # that the labels under a narrow chart may have in all
_RADII = {"valid": 2.8, "invalid": 2.8, "best": 5.5, "front": 4}
_LEGEND = {
    "valid": "valid call",
    "invalid": "violates a constraint",
    "failed": "failed",
    "best": "best design",
    "front": "on the front",
}


class Axis(NamedTuple):
    """A scale with a name."""

    title: str
    scale: Scale


def chart(
    across: Axis, up: Axis, marks: Mapping[str, tuple[_Array, _Array]], steps: _Array | None = None
) -> str:
    """Return a figure with points of the kinds in the legend, and a line through `steps`, one for each call.

    Failed calls have no height, and are ticks under the others.
    """
    parts, notes, levels = [], [], up.scale.ticks()
    for share, text in levels:
        y = _up(share)
        parts.append(f'<line class="grid" x2="100%" y1="{y}" y2="{y}"/>')
        parts.append(f'<text x="-6" y="{y}" dy="4" text-anchor="end">{escape(text)}</text>')
    parts += _ticks_across(across.scale)
    if steps is not None:
        parts.append(_steps(across.scale, up.scale, steps))
    beyond, thinned = 0, False
    for kind, (xs, ys) in marks.items():
        shown = np.flatnonzero(~np.isnan(xs) & ((kind == "failed") | ~np.isnan(ys)))
        outside = across.scale.beyond(xs) | up.scale.beyond(ys)
        beyond += int(outside[shown].sum()) * (kind != "best")
        if len(shown) > _MOST_MARKS:
            shown, thinned = shown[np.linspace(0, len(shown) - 1, _MOST_MARKS).astype(int)], True
        places = zip(across.scale.shares(xs[shown]), up.scale.shares(ys[shown]), outside[shown], strict=True)
        parts.append(f'<g class="{kind}">{"".join(_mark(kind, *place) for place in places)}</g>')
    if beyond:
        notes.append(f"× at the edge: {counted(beyond, 'call')} beyond the scale.")
    if thinned:
        notes.append("An even sample of the calls is shown.")
    titles = [escape(axis.title) + " (log scale)" * axis.scale.log for axis in (across, up)]
    indent = 7.5 * max((len(text) for _, text in levels), default=0) + 10
    return (
        f'<figure><div class="title">{titles[1]}</div><div class="plot" style="margin-left:{indent:.0f}px">'
        f'<svg role="img" aria-label="{titles[1]} against {titles[0]}">{"".join(parts)}</svg></div>'
        f"<figcaption>{titles[0]}<small>{' '.join(notes)}</small></figcaption></figure>"
    )


def legend(*kinds: str) -> str:
    """Return a line that explains these kinds of points."""
    entries = (f'<span><i class="{kind}"></i>{_LEGEND[kind]}</span>' for kind in kinds)
    return f'<p class="legend">{" ".join(entries)}</p>'


def _across(share: float) -> str:
    return f"{2 + 96 * share:.1f}%"


def _up(share: float) -> str:
    return f"{91 - 87 * share:.1f}%"


def _ticks_across(scale: Scale) -> Iterator[str]:
    ticks = scale.ticks()
    longest = max((len(text) for _, text in ticks), default=1)
    if not scale.labels:
        ticks = ticks[:: 1 + len(ticks) * (longest + 1) // _CHARACTERS]
    yield '<line class="axis" x2="100%" y1="100%" y2="100%"/>'
    for share, text in ticks:
        x, room = _across(share), max(_CHARACTERS // len(ticks), 3)
        brief = f"{text[: room - 1]}…" if scale.labels and len(text) > room else text
        anchor = "end" if share > 0.9 and len(brief) > 4 else "middle"
        yield f'<line class="grid" x1="{x}" x2="{x}" y2="100%"/>'
        yield (
            f'<text x="{x}" y="100%" dy="16" text-anchor="{anchor}">'
            f"<title>{escape(text)}</title>{escape(brief)}</text>"
        )


def _mark(kind: str, across: float, up: float, outside: bool) -> str:
    x = _across(across)
    if kind == "failed":
        return f'<line x1="{x}" x2="{x}" y1="95%" y2="100%"/>'
    if outside:
        return f'<text x="{x}" y="{_up(up)}" dy="4" text-anchor="middle">×</text>'
    return f'<circle cx="{x}" cy="{_up(up)}" r="{_RADII[kind]}"/>'


def _steps(across: Scale, up: Scale, values: _Array) -> str:
    known = np.flatnonzero(~np.isnan(values))
    if not len(known):
        return ""
    heights = up.shares(values[known]).round(3)
    corners = np.append(np.flatnonzero(np.diff(heights, prepend=np.nan) != 0), len(known) - 1)
    places = zip(across.shares(known[corners] + 1.0), heights[corners], strict=True)
    first, *others = ((_across(x)[:-1], _up(y)[:-1]) for x, y in places)
    path = f"M{first[0]} {first[1]}" + "".join(f"H{x}V{y}" for x, y in others)
    return f'<svg viewBox="0 0 100 100" preserveAspectRatio="none"><path class="steps" d="{path}"/></svg>'
